"""Bytes, a memory map or a path as a stream, of which only what is asked for is read."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from mmap import mmap
from typing import BinaryIO, cast

Buffer = bytes | bytearray | memoryview | mmap
Source = Buffer | str | os.PathLike[str]


def as_stream(data: Buffer) -> BinaryIO:
    """`data`, which may be any buffer, as a stream with a position of its own."""
    if isinstance(data, bytes):
        return io.BytesIO(data)
    try:
        view = memoryview(data)
    except TypeError:
        kind = type(data).__name__
        raise TypeError(f"data must be the file's bytes or its path, not {kind}") from None
    with view:
        is_plain = view.c_contiguous and view.nbytes
        return cast(BinaryIO, _InPlace(data, view.nbytes) if is_plain else io.BytesIO(bytes(view)))


@contextmanager
def opened(source: Source) -> Iterator[BinaryIO]:
    """A seekable stream of a buffer, or of the file at a path."""
    if not isinstance(source, str | os.PathLike):
        yield as_stream(source)
        return
    with open(source, "rb") as file:
        yield file if file.seekable() else io.BytesIO(file.read())


class _InPlace(io.RawIOBase):
    """It holds no view between reads, as one would keep a memory map from being closed."""

    def __init__(self, data: Buffer, size: int) -> None:
        self._data, self._size, self._position = data, size, 0

    def read(self, size: int | None = -1) -> bytes:
        end = self._size if size is None or size < 0 else self._position + size
        with memoryview(self._data) as view:
            taken = view.cast("B")[self._position : end].tobytes()
        self._position += len(taken)
        return taken

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}
        self._position = max(origins[whence] + offset, 0)
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True
