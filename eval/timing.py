"""Processor time and wall time, taken together."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")


def timed(label: str, function: Callable[..., Value], *args: Any) -> tuple[Value, dict[str, float]]:
    """The function's value, and the seconds that it took as `label`_cpu and `label`_wall."""
    wall, cpu = time.perf_counter(), time.process_time()
    value = function(*args)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    return value, {f"{label}_cpu": cpu, f"{label}_wall": wall}
