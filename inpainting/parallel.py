"""Work on several cores. Callers cut it up by the picture alone, so any number gives one result."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# The pool's own threads see none, so work within work runs in place and cannot wait on itself.
_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


def count_cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Let `in_parallel` use this many threads, or every core that this process may use."""
    count = count or count_cores()
    pool = ThreadPoolExecutor(count) if count > 1 else None
    token = _pool.set(pool)
    try:
        yield
    finally:
        _pool.reset(token)
        if pool:
            pool.shutdown(cancel_futures=True)


def as_finished(job: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """`job` of each item, in order, each as soon as it is ready."""
    pool = _pool.get()
    return pool.map(job, items) if pool and len(items) > 1 else map(job, items)


def in_parallel(job: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`job` of each item, in order."""
    return list(as_finished(job, items))


def spans(length: int, size: int) -> list[slice]:
    """`range(length)` in the fewest even pieces of at most `size`."""
    count = -(-length // size)
    return [slice(length * n // count, length * (n + 1) // count) for n in range(count)]
