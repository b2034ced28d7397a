"""Writing a file so that it appears whole or not at all."""

import contextlib
import os
import shutil
import threading
from collections.abc import Iterable
from pathlib import Path

_unfinished: set[Path] = set()
_starting = threading.RLock()  # a signal handler may run in the thread that holds it


def write_atomically(path: str | os.PathLike[str], data: bytes | Iterable[bytes]) -> None:
    """Replace `path` with `data`, whole or in pieces. On any failure, the old file stays."""
    pieces = [bytes(data)] if isinstance(data, bytes | bytearray | memoryview) else data
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as stream:  # A pipe or a device has no old content to protect.
                stream.writelines(pieces)
        else:
            _replace(Path(os.path.realpath(path)), pieces)
    except OSError as error:
        if error.errno is None:  # from the maker of the pieces
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    partial = target.with_name(f".lacuna-{os.urandom(8).hex()}.part")
    try:
        with _starting:
            _unfinished.add(partial)
            stream = partial.open("xb")
        with stream:
            stream.writelines(pieces)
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
