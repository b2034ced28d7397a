"""A file's sections: the picture header, its metadata, and one section a tile."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import BinaryIO

from bitstream.container import Entry, read_directory, read_section, write_container
from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_string
from codec.format.header import Header, pack_header, unpack_header

MAX_METADATA = 1 << 26  # bytes in all
MAX_METADATA_ENTRIES = 1024
MAX_TILES = 1 << 18
_HEADER, _METADATA, _TILE = "H", "m", "T"


def write_file(header: Header, metadata: Mapping[str, bytes], tiles: Sequence[bytes]) -> bytes:
    """A whole `.lac` file."""
    sections = [(_HEADER, pack_header(header))]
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
    version, entries = read_directory(stream, known=_HEADER + _TILE)
    names = [entry.name for entry in entries]
    if names[:1] != [_HEADER] or names.count(_HEADER) > 1:
        raise FormatError("the file does not start with its one header")
    header = unpack_header(read_section(stream, entries[0], "the header"))
    if names.count(_TILE) != header.tile_count:
        raise FormatError(f"the file lists {names.count(_TILE)} tiles, not {header.tile_count}")
    if any(entry.name == _METADATA and entry.length > MAX_METADATA for entry in entries):
        raise FormatError(f"the metadata is longer than the limit of {MAX_METADATA} bytes")
    return header._replace(version=version), entries[1:]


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
