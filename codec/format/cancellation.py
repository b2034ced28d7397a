"""Letting long work on a thread be stopped between its steps."""

import threading
from concurrent.futures import CancelledError
from contextvars import ContextVar

_cancelled: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


def is_cancelled() -> bool:
    """Whether the job that this thread works for has been interrupted."""
    cancelled = _cancelled.get()
    return cancelled is not None and cancelled.is_set()


def checkpoint() -> None:
    """Give up here if the job is cancelled."""
    if is_cancelled():
        raise CancelledError


def stop_when(cancelled: threading.Event) -> None:
    """Have this thread give up at its next checkpoint once `cancelled` is set."""
    _cancelled.set(cancelled)
