"""Writing a file so that it appears whole or not at all."""

import contextlib
import os
import shutil
import threading
from pathlib import Path

_unfinished: set[Path] = set()
_starting = threading.RLock()  # a signal handler may run in the thread that holds it


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace `path` with `data`. On any failure, what was there before stays."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # A pipe or a device has no old content to protect.
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def _replace(target: Path, data: bytes) -> None:
    partial = target.with_name(f".lacuna-{os.urandom(8).hex()}.part")
    try:
        with _starting:
            _unfinished.add(partial)
            stream = partial.open("xb")
        with stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, partial)
        os.replace(partial, target)
    finally:
        _discard(partial)


def abandon_writes() -> None:
    """Remove what other threads are writing and let them start nothing more, before an exit."""
    _starting.acquire()
    for partial in _unfinished.copy():
        _discard(partial)


def _discard(partial: Path) -> None:
    with contextlib.suppress(OSError):
        partial.unlink()
    _unfinished.discard(partial)
