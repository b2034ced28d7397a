"""A file's sections: the picture header, its metadata, and one section a tile."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from bitstream.container import Entry, read_directory, read_section, write_container
from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers, pack_string

if TYPE_CHECKING:
    import numpy as np

MAX_PIXELS = 1 << 28
MAX_METADATA = 1 << 26  # bytes in all
MAX_METADATA_ENTRIES = 1024
MAX_TILES = 1 << 18
SMALLEST_TILE, LARGEST_TILE = 16, 4096

_HEADER, _METADATA, _TILE = "H", "m", "T"


class Box(NamedTuple):
    """Where a tile lies."""

    x: int
    y: int
    width: int
    height: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)


class Header(NamedTuple):
    """`bits` is how many bits the colour samples really use; `max_error` is None when lossy."""

    shape: tuple[int, ...]
    sample_bytes: int
    bits: int
    tile: int
    max_error: int | None = None
    no_data: int | None = None
    is_grey: bool = False  # red, green and blue are equal, and are coded once
    removed_blocks: int = 0  # in 64 pixels, rounded down

    @property
    def height(self) -> int:
        return self.shape[0]

    @property
    def width(self) -> int:
        return self.shape[1]

    @property
    def channels(self) -> int:
        return self.shape[2] if len(self.shape) == 3 else 1

    @property
    def colours(self) -> int:
        """The channels that are not alpha."""
        return 3 if self.channels >= 3 else 1

    @property
    def dtype(self) -> "np.dtype":
        import numpy as np  # here, as the command's help imports this module

        return np.dtype(f"u{self.sample_bytes}")

    @property
    def tile_count(self) -> int:
        return -(-self.width // self.tile) * -(-self.height // self.tile)

    def boxes(self) -> list[Box]:
        """The tiles, in raster order."""
        return [
            Box(x, y, min(self.tile, self.width - x), min(self.tile, self.height - y))
            for y in range(0, self.height, self.tile)
            for x in range(0, self.width, self.tile)
        ]


def write_file(header: Header, metadata: Mapping[str, bytes], tiles: Sequence[bytes]) -> bytes:
    """A whole `.lac` file."""
    layout = header.channels if len(header.shape) == 3 else 0
    depth = 0 if header.sample_bytes == 1 else header.bits - 7
    optional = (
        0 if number is None else number + 1 for number in (header.max_error, header.no_data)
    )
    form = layout | header.is_grey << 3
    fields = header.width, header.height, form, depth, header.tile, *optional, header.removed_blocks
    sections = [(_HEADER, pack_numbers(*fields))]
    if metadata:
        pairs = (pack_string(key.encode()) + pack_string(metadata[key]) for key in sorted(metadata))
        sections.append((_METADATA, b"".join(pairs)))
    return write_container(sections + [(_TILE, tile) for tile in tiles])


def read_header(stream: BinaryIO) -> tuple[Header, dict[str, bytes]]:
    """The header and metadata, reading no further than they go."""
    header, entries = open_file(stream)
    if not entries or entries[0].name != _METADATA:
        return header, {}
    fields = FieldReader(
        io.BytesIO(read_section(stream, entries[0], "the metadata")), "the metadata"
    )
    metadata = {}
    for _ in range(MAX_METADATA_ENTRIES):
        if fields.stream.tell() < entries[0].length:
            key = fields.string("a key").decode(errors="replace")
            metadata[key] = fields.string("a value")
    if fields.stream.read(1):
        raise FormatError(f"the metadata has more than {MAX_METADATA_ENTRIES} entries")
    return header, metadata


def open_file(stream: BinaryIO) -> tuple[Header, list[Entry]]:
    """The header, and the sections that follow it in `stream`."""
    entries = read_directory(stream, known=_HEADER + _TILE)
    names = [entry.name for entry in entries]
    if names[:1] != [_HEADER] or names.count(_HEADER) > 1:
        raise FormatError("the file does not start with its one header")
    header = _unpack_header(read_section(stream, entries[0], "the header"))
    if names.count(_TILE) != header.tile_count:
        raise FormatError(f"the file lists {names.count(_TILE)} tiles, not {header.tile_count}")
    if any(entry.name == _METADATA and entry.length > MAX_METADATA for entry in entries):
        raise FormatError(f"the metadata is longer than the limit of {MAX_METADATA} bytes")
    return header, entries[1:]


def read_tiles(
    stream: BinaryIO, entries: list[Entry], recover: bool = False
) -> Iterator[bytes | None]:
    """Each tile's payload, checking every section. To `recover` is to yield None for a bad one."""
    number = 0
    for entry in entries:
        number += entry.name == _TILE
        subjects = {_TILE: f"tile {number}", _METADATA: "the metadata"}
        try:
            payload = read_section(
                stream, entry, subjects.get(entry.name, f"section {entry.name!a}")
            )
        except FormatError:
            if not recover:
                raise
            payload = None
        if entry.name == _TILE:
            yield payload
    if stream.read(1) and not recover:
        raise FormatError("the file has stray bytes after its last section")


def as_stream(data: bytes) -> BinaryIO:
    """`data`, which may be any buffer, as a stream."""
    try:
        return io.BytesIO(data if isinstance(data, bytes) else memoryview(data).tobytes())
    except TypeError:
        raise TypeError(f"data must be the file's bytes, not {type(data).__name__}") from None


def _unpack_header(payload: bytes) -> Header:
    fields = FieldReader(io.BytesIO(payload), "the header")
    width, height = (fields.number(f"the {side}", 1, 1 << 31) for side in ("width", "height"))
    is_grey, layout = divmod(fields.number("the form", highest=12), 8)
    if layout > 4 or (is_grey and layout < 3):
        raise FormatError("the header gives a form of picture that does not exist")
    depth = fields.number("the depth", highest=9)
    tile = fields.number("the tile size", SMALLEST_TILE, LARGEST_TILE)
    values = 1 << (16 if depth else 8)
    max_error, no_data = (fields.number(name, highest=values) for name in ("the bound", "no-data"))
    removed = fields.number("the removed area", highest=width * height // 64)
    return Header(
        shape=(height, width, layout) if layout else (height, width),
        sample_bytes=2 if depth else 1,
        bits=max(depth + 7, 8),
        tile=tile,
        max_error=max_error - 1 if max_error else None,
        no_data=no_data - 1 if no_data else None,
        is_grey=bool(is_grey),
        removed_blocks=removed,
    )
