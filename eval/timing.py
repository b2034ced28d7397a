"""Processor time and wall time, taken together, and peak memory."""

import contextlib
import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")


def timed(label: str, function: Callable[..., Value], *args: Any) -> tuple[Value, dict[str, float]]:
    """The function's value, and the seconds that it took as `label`_cpu and `label`_wall."""
    wall, cpu = time.perf_counter(), time.process_time()
    value = function(*args)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    return value, {f"{label}_cpu": cpu, f"{label}_wall": wall}


def in_own_process(function: Callable[..., Value], *args: Any) -> Value:
    """The function's value, from a fresh process whose peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *args).result()


def peak_memory() -> int:
    """The most bytes that this process has held."""
    import resource  # Windows has none

    # On Linux, getrusage would report the parent's peak if that was higher.
    with contextlib.suppress(OSError):
        return peak_memory_of("self")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def peak_memory_of(process: int | str) -> int:
    """The same for a running process, on Linux."""
    for line in Path(f"/proc/{process}/status").read_text().splitlines():
        if line.startswith("VmHWM:"):
            return 1024 * int(line.split()[1])
    raise OSError(f"the peak memory of process {process} is not known")
