"""The boxes of the ISO base media format, of which AVIF, HEIC and JPEG XL files are made."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

_HEADER = struct.Struct(">I4s")
_LONG_LENGTH_FOLLOWS, _RUNS_TO_THE_END = 1, 0


class Box(NamedTuple):
    kind: bytes
    body: bytes
    start: int = 0
    """Of the body, in the file."""

    @property
    def end(self) -> int:
        return self.start + len(self.body)

    @property
    def name(self) -> str:
        return self.kind.decode("latin-1").strip()

    def inside(self, skip: int = 0) -> list["Box"]:
        """The boxes in this one, after `skip` bytes of its own."""
        return list(split(self.body[skip:], self.start + skip))

    def find(self, *path: bytes) -> "Box | None":
        inner = next((box for box in self.inside() if box.kind == path[0]), None)
        return inner.find(*path[1:]) if inner and path[1:] else inner

    def packed(self) -> bytes:
        return make_box(self.kind, self.body)


class Cursor:
    """Reads the fields of a box that starts with a version and flags."""

    def __init__(self, box: Box) -> None:
        self._body, self.position = box.body, 0
        self.version, self.flags = self.number(1), self.number(3)

    def take(self, length: int) -> bytes:
        self.position += length
        if self.position > len(self._body):
            raise ValueError("a box is cut short")
        return self._body[self.position - length : self.position]

    def number(self, length: int) -> int:
        return int.from_bytes(self.take(length))

    def rest(self) -> bytes:
        return self.take(len(self._body) - self.position)


def split(data: bytes, base: int = 0) -> Iterator[Box]:
    """The whole boxes at the start of `data`, which lies at `base` in its file."""
    start = 0
    while start + _HEADER.size <= len(data):
        length, kind = _HEADER.unpack_from(data, start)
        body = start + _HEADER.size
        if length == _LONG_LENGTH_FOLLOWS:
            length, body = int.from_bytes(data[body : body + 8]), body + 8
        end = len(data) if length == _RUNS_TO_THE_END else start + length
        if not body <= end <= len(data) or not kind.strip(b"\0"):
            return
        yield Box(kind, data[body:end], base + body)
        start = end


def make_box(kind: bytes, *pieces: bytes) -> bytes:
    body = b"".join(pieces)
    return _HEADER.pack(len(body) + _HEADER.size, kind) + body
