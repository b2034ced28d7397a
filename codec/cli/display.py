"""What stderr shows while work goes on."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self, TypeVar

from codec.cli.messages import say

if TYPE_CHECKING:
    from rich.progress import Progress

# Work that ends sooner shows no bar, and is spared importing rich.
_PATIENCE_SECONDS = 1.5
_REDRAW_SECONDS = 0.2

Result = TypeVar("Result")


class Display:
    """Lines from any thread, above a progress bar if stderr is a terminal."""

    def __init__(self, jobs: int, *, quiet: bool = False) -> None:
        self._jobs, self._finished = jobs, 0
        self._running: dict[int, float] = {}
        self._quiet = quiet
        self._start = time.monotonic()
        self._bar: Progress | None = None
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        if self._bar:
            self._bar.stop()

    def warn(self, line: str) -> None:
        with self._lock:
            say(f"lacuna: {line}")

    def inform(self, line: str) -> None:
        if not self._quiet:
            with self._lock:
                say(line)

    def advance(self, job: int, fraction: float) -> None:
        self._running[job] = fraction

    def finish(self, job: int) -> str:
        """Count a job as over. Returns its place, as a prefix for a line."""
        with self._lock:
            self._running.pop(job, None)
            self._finished += 1
            return f"[{self._finished}/{self._jobs}] "

    def wait_for(self, future: Future[Result]) -> Result:
        """Keep the bar moving until another thread has the result."""
        while True:
            self._draw()
            if wait([future], _REDRAW_SECONDS).done:
                return future.result()

    def _draw(self) -> None:
        with self._lock:
            if self._bar is None:
                if self._quiet or time.monotonic() - self._start < _PATIENCE_SECONDS:
                    return
                if not sys.stderr.isatty():
                    return
                self._bar = _start_bar()
            done = (self._finished + sum(self._running.copy().values())) / self._jobs
            # Until something is known to be done, the bar pulses.
            task = self._bar.task_ids[0]
            self._bar.update(task, completed=done, total=1 if done else None, refresh=True)


@contextmanager
def announce_compiling(display: Display) -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled."""

    class Announcer(logging.Handler):
        def emit(self, _record: logging.LogRecord) -> None:
            logger.removeHandler(self)
            display.inform(
                "lacuna: compiling for this machine, on first use only"
                " (`lacuna warmup` does it all ahead)"
            )

    # By name, so that work which needs no kernel never imports numba.
    logger, announcer = logging.getLogger("inpainting.jit"), Announcer()
    level = logger.level
    logger.setLevel(logging.DEBUG)
    logger.addHandler(announcer)
    try:
        yield
    finally:
        logger.removeHandler(announcer)
        logger.setLevel(level)


def _start_bar() -> "Progress":
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True, soft_wrap=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("", total=None)
    bar.start()
    return bar
