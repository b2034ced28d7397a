"""TIFF's directories of tags, which EXIF uses too, with every value's type and bytes as they are.

Pillow turns values into Python objects and guesses their types back, and tifffile writes no
directory inside another, so neither can copy tags faithfully.
"""

import io
import struct
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import BinaryIO, NamedTuple

import numpy as np

EXIF, GPS, INTEROPERABILITY = 0x8769, 0x8825, 0xA005
MAKER_NOTE = 0x927C
THUMBNAIL_START, THUMBNAIL_LENGTH = 0x0201, 0x0202

_DEEPEST_NESTING = 3
# A maker note points into itself from the start of the structure, so it stays where it was if it
# lay in this range: behind any header, and within what a JPEG segment holds.
_PINNED_OFFSETS = range(16, 65000)


class Kind(IntEnum):
    BYTE = 1
    ASCII = 2
    SHORT = 3
    LONG = 4
    RATIONAL = 5
    SBYTE = 6
    UNDEFINED = 7
    SSHORT = 8
    SLONG = 9
    SRATIONAL = 10
    FLOAT = 11
    DOUBLE = 12
    IFD = 13
    LONG8 = 16
    SLONG8 = 17
    IFD8 = 18
    UTF8 = 129


_NUMBER_TYPES = {
    **dict.fromkeys((Kind.BYTE, Kind.ASCII, Kind.UNDEFINED, Kind.UTF8), "u1"),
    **dict.fromkeys((Kind.LONG, Kind.RATIONAL, Kind.IFD), "u4"),
    **dict.fromkeys((Kind.SLONG, Kind.SRATIONAL), "i4"),
    **dict.fromkeys((Kind.LONG8, Kind.IFD8), "u8"),
    Kind.SBYTE: "i1",
    Kind.SHORT: "u2",
    Kind.SSHORT: "i2",
    Kind.SLONG8: "i8",
    Kind.FLOAT: "f4",
    Kind.DOUBLE: "f8",
}


class Field(NamedTuple):
    """A tag's value."""

    kind: Kind
    numbers: np.ndarray
    """Two for each rational, and one for each byte of a text."""
    offset: int = 0
    """Where the numbers lay."""
    inner: "Directory | None" = None
    """The directory that the tag points to."""

    @classmethod
    def of(cls, kind: Kind, values: bytes | Iterable[float]) -> "Field":
        if isinstance(values, bytes):
            return cls(kind, np.frombuffer(values + b"\0" * (kind == Kind.ASCII), np.uint8))
        return cls(kind, np.array(list(values), _NUMBER_TYPES[kind]))

    @property
    def raw(self) -> bytes:
        return self.numbers.tobytes()

    @property
    def text(self) -> bytes:
        return self.raw.rstrip(b"\0")

    @property
    def first(self) -> int:
        return int(np.nan_to_num(self.numbers[0])) if len(self.numbers) else 0


Directory = dict[int, Field]


class Layout(NamedTuple):
    order: str = "<"
    big: bool = False

    @property
    def word(self) -> struct.Struct:
        """An offset, or a count of values."""
        return struct.Struct(self.order + ("Q" if self.big else "I"))

    @property
    def tally(self) -> struct.Struct:
        """The number of a directory's entries."""
        return struct.Struct(self.order + ("Q" if self.big else "H"))

    @property
    def entry(self) -> struct.Struct:
        """A tag, its kind, its count, and its value or that value's offset."""
        return struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    def header(self, first_directory: int) -> bytes:
        version = (43, 8, 0) if self.big else (42,)
        numbers = struct.pack(f"{self.order}{len(version)}H", *version)
        return (b"II" if self.order == "<" else b"MM") + numbers + self.word.pack(first_directory)


class Structure:
    """Reads directories, and tells `claim` the start and length of all that it reads."""

    def __init__(
        self, stream: BinaryIO, claim: Callable[[int, int], None] = lambda _start, _length: None
    ) -> None:
        self._stream, self._claim = stream, claim
        self._size = stream.seek(0, io.SEEK_END)
        self._allowance = 0
        mark = self._take(0, 4)
        if mark not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            raise ValueError("it is no TIFF structure")
        self.layout = Layout("<" if mark.startswith(b"II") else ">", b"+" in mark)
        word = self.layout.word
        (self.first,) = word.unpack(self._take(0, 2 * word.size)[word.size :])
        self.damaged: list[int] = []
        """The tags that could not be read."""
        self.repeated: list[tuple[int, Field]] = []
        """Each value of a tag but its first in a directory."""

    def directory(self, offset: int) -> Directory:
        # Values may overlap, so a small file could otherwise ask for any amount of memory.
        self._allowance = 2 * self._size
        return self._directory(offset, 0)

    def link(self, offset: int) -> tuple[int, int]:
        """Where the pointer from a directory to the next one lies, and its value."""
        tally, word = self.layout.tally, self.layout.word
        (count,) = tally.unpack(self._take(offset, tally.size))
        place = offset + tally.size + count * self.layout.entry.size
        is_there = place + word.size <= self._size
        return place, word.unpack(self._take(place, word.size))[0] if is_there else 0

    def _directory(self, offset: int, depth: int) -> Directory:
        tally, entry, word = self.layout.tally, self.layout.entry, self.layout.word
        start, (end, _) = offset + tally.size, self.link(offset)
        directory: Directory = {}
        for index, values in enumerate(entry.iter_unpack(self._take(start, end - start))):
            tag, kind, count, inline = values
            try:
                place = start + (index + 1) * entry.size - word.size
                field = self._field(Kind(kind), count, inline, place)
                if tag in (EXIF, GPS, INTEROPERABILITY):
                    if depth == _DEEPEST_NESTING or not field.first:
                        continue
                    field = field._replace(inner=self._directory(field.first, depth + 1))
                if directory.setdefault(tag, field) is not field:
                    self.repeated.append((tag, field))
            except ValueError:
                self.damaged.append(tag)
        return directory

    def _field(self, kind: Kind, count: int, inline: bytes, place: int) -> Field:
        dtype = np.dtype(self.layout.order + _NUMBER_TYPES[kind])
        length = count * _numbers_per_value(kind) * dtype.itemsize
        if length > len(inline):
            (place,) = self.layout.word.unpack(inline)
        if length > self._allowance:
            raise ValueError("a tag is longer than the file")
        numbers = np.frombuffer(self._take(place, length), dtype)
        self._allowance -= length + self.layout.entry.size
        return Field(kind, numbers, place)

    def _take(self, start: int, length: int) -> bytes:
        if start < 0 or start + length > self._size:
            raise ValueError("a tag points outside the file")
        self._claim(start, length)
        self._stream.seek(start)
        return self._stream.read(length)


def unpack(block: bytes) -> tuple[Directory, Layout]:
    """The first directory of a structure. Raises `ValueError` if there is none."""
    structure = Structure(io.BytesIO(block))
    return structure.directory(structure.first), structure.layout


def pack(directory: Directory, order: str) -> bytes:
    """A structure of one directory; empty if that is."""
    layout = Layout(order)
    front = pack_front(directory, layout)
    return front + pack_directory(directory, layout, len(front), first=True) if directory else b""


def maker_note(directory: Directory) -> Field | None:
    return (directory[EXIF].inner or {}).get(MAKER_NOTE) if EXIF in directory else None


def pack_front(directory: Directory, layout: Layout) -> bytes:
    """All that comes before the first directory: the header, and its maker note."""
    length = len(layout.header(0))
    note = maker_note(directory)
    pinned = bytes(note.offset - length) + note.raw if note and _is_pinned(note, layout) else b""
    pinned += bytes(len(pinned) % 2)
    return layout.header(length + len(pinned)) + pinned


def pack_directory(
    directory: Directory, layout: Layout, start: int, following: int = 0, *, first: bool = False
) -> bytes:
    """A directory that is to lie at `start`, with its values behind it."""
    tally, entry, word = layout.tally, layout.entry, layout.word
    values_start = start + tally.size + len(directory) * entry.size + word.size
    entries, values = [], b""
    for tag, field in sorted(directory.items()):
        place = values_start + len(values)
        if field.inner is not None:
            values += pack_directory(field.inner, layout, place, first=first and tag == EXIF)
            field = Field.of(Kind.LONG8 if layout.big else Kind.LONG, [place])
        raw = field.numbers.astype(layout.order + _NUMBER_TYPES[field.kind]).tobytes()
        if first and tag == MAKER_NOTE and _is_pinned(field, layout):
            raw = word.pack(field.offset)
        elif len(raw) > word.size:
            values += raw + bytes(len(raw) % 2)
            raw = word.pack(place)
        count = len(field.numbers) // _numbers_per_value(field.kind)
        entries.append(entry.pack(tag, field.kind, count, raw))
    return b"".join([tally.pack(len(entries)), *entries, word.pack(following), values])


def _is_pinned(note: Field, layout: Layout) -> bool:
    return note.offset in _PINNED_OFFSETS and note.numbers.nbytes > layout.word.size


def _numbers_per_value(kind: Kind) -> int:
    return 2 if kind in (Kind.RATIONAL, Kind.SRATIONAL) else 1
