"""Running jobs on threads, reporting how far they are, and stopping them promptly."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from codec.format.cancellation import stop_when

Item = TypeVar("Item")
Result = TypeVar("Result")

_watcher: ContextVar[Callable[[float], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watch(callback: Callable[[float], None]) -> Iterator[None]:
    """Have each pass over a picture's tiles report the fraction that is done."""
    token = _watcher.set(callback)
    try:
        yield
    finally:
        _watcher.reset(token)


def count_cores() -> int:
    """Those that this process may use. `inpainting` has its own, but takes time to import."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    job: Callable[[Item], Result], items: Sequence[Item], threads: int | None
) -> list[Result]:
    """`job` of each item, in order, on `threads` threads or on every core."""
    workers = min(threads or count_cores(), len(items))
    if workers <= 1:
        return _collect(map(job, items), len(items))
    cancelled = threading.Event()
    with ThreadPoolExecutor(workers, initializer=stop_when, initargs=(cancelled,)) as pool:
        try:
            return _collect(pool.map(job, items), len(items))
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)


def _collect(results: Iterator[Result], count: int) -> list[Result]:
    report = _watcher.get()
    collected = []
    for result in results:
        collected.append(result)
        if report is not None:
            report(len(collected) / count)
    return collected
