"""Progress reports, which nest without being handed from call to call."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Listener = Callable[[float], object]
Item = TypeVar("Item")

_listener: ContextVar[Listener] = ContextVar("listener", default=lambda done: None)


def report(done: float) -> None:
    """Say what fraction of the current stage is done."""
    _listener.get()(done)


def stage(start: float, stop: float) -> AbstractContextManager[None]:
    """Let the work inside span this part of the enclosing stage."""
    outer = _listener.get()
    return _listening(lambda done: outer(start + done * (stop - start)))


def steps(items: Sequence[Item]) -> Iterator[Item]:
    """Yield the items, reporting after each."""
    for count, item in enumerate(items, 1):
        yield item
        report(count / len(items))


def reporting_to(listener: Listener | None) -> AbstractContextManager[None]:
    """Pass reports to `listener`, dropping any that would not move it forward."""
    furthest = -1.0

    def forward(done: float) -> None:
        nonlocal furthest
        if listener is not None and min(done, 1.0) > furthest:
            furthest = min(float(done), 1.0)
            listener(furthest)

    return _listening(forward)


@contextmanager
def _listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
