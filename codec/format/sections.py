"""A file's sections: the header, the list of frames, the metadata, the preview, and the tiles."""

import io
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import BinaryIO, NamedTuple

from bitstream.container import Entry, read_directory, read_section, write_container
from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_string
from codec.format.frames import Frame, pack_frames, unpack_frames
from codec.format.header import Header, pack_header, unpack_header, unpack_layered_header

MAX_METADATA = 1 << 26  # bytes in all
MAX_METADATA_ENTRIES = 1024
MAX_TILES = 1 << 18  # in all frames together
_HEADER, _LAYERED_HEADER, _FRAMES, _METADATA, _PREVIEW, _TILE = "H", "R", "F", "m", "p", "T"
OPTIONAL_SECTIONS = {_METADATA: "metadata", _PREVIEW: "preview"}


def write_file(
    header: Header,
    metadata: Mapping[str, bytes],
    tiles: Sequence[bytes],
    frames: Sequence[Frame] = (),
    loop: int | None = None,
) -> bytes:
    """A whole `.lac` file. With `frames`, `header` is the first one's, and `tiles` are of all."""
    sections = [(_LAYERED_HEADER if header.is_layered else _HEADER, pack_header(header))]
    if frames:
        sections.append((_FRAMES, pack_frames(frames, loop)))
    if metadata:
        pairs = (pack_string(key.encode()) + pack_string(metadata[key]) for key in sorted(metadata))
        sections.append((_METADATA, b"".join(pairs)))
    return write_container(sections + [(_TILE, tile) for tile in tiles])


def with_preview(data: bytes, preview: bytes) -> bytes:
    """The file `data` with the small file `preview`, if there is one, just before its tiles."""
    if not preview:
        return data
    file = File(io.BytesIO(data))
    sections = [(entry.name, data[start : start + entry.length]) for entry, start in file.sections]
    sections.insert(len(sections) - len(file.tiles), (_PREVIEW, preview))
    return write_container(sections)


class Section(NamedTuple):
    entry: Entry
    offset: int  # in the stream


class File:
    """A file in a seekable stream. Opening reads the front; a section is read when asked for."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream
        version, entries = read_directory(stream, _HEADER + _LAYERED_HEADER + _FRAMES + _TILE)
        *offsets, self.end = accumulate((it.length for it in entries), initial=stream.tell())
        self.sections = sections = list(map(Section, entries, offsets))
        self.tiles = [it for it in sections if it.entry.name == _TILE]
        self.optional = [it for it in sections if it.entry.name.islower()]
        front = len(sections) - len(self.tiles) - len(self.optional)
        self.frames, self.loop = self._read_front(sections[:front])
        self.header = self.frames[0].header._replace(version=version)
        *self._first_tiles, needed = accumulate(
            (frame.header.tile_count for frame in self.frames), initial=0
        )
        if len(self.tiles) != needed:
            raise FormatError(f"the file lists {len(self.tiles)} tiles, not {needed}")
        if any(it.name == _METADATA and it.length > MAX_METADATA for it in entries):
            raise FormatError(f"the metadata is longer than the limit of {MAX_METADATA} bytes")
        self._metadata = [it for it in sections[front : front + 1] if it.entry.name == _METADATA]

    def _read_front(self, front: list[Section]) -> tuple[list[Frame], int | None]:
        names = "".join(section.entry.name for section in front)
        if names not in (_HEADER, _LAYERED_HEADER, _LAYERED_HEADER + _FRAMES):
            raise FormatError("the file does not start with its one header")
        unpack = unpack_header if names == _HEADER else unpack_layered_header
        header = unpack(self.read(front[0], "the header"))
        if _FRAMES not in names:
            return [Frame(header)], None
        return unpack_frames(self.read(front[1], "the list of frames"), header, len(self.tiles))

    def read(self, section: Section, subject: str) -> bytes:
        """A section's payload, checked."""
        self.stream.seek(min(section.offset, self.stream.seek(0, io.SEEK_END)))
        return read_section(self.stream, section.entry, subject)

    def tile(self, frame: int, index: int) -> bytes:
        """The payload of a frame's tile, counted in raster order."""
        subject = f"tile {index + 1}" + (f" of frame {frame}" if len(self.frames) > 1 else "")
        return self.read(self.tiles[self._first_tiles[frame] + index], subject)

    def metadata(self) -> dict[str, bytes]:
        payload = b"".join(self.read(section, "the metadata") for section in self._metadata)
        fields, metadata = FieldReader(io.BytesIO(payload), "the metadata"), {}
        for _ in range(MAX_METADATA_ENTRIES):
            if fields.stream.tell() < len(payload):
                key = fields.string("a key").decode(errors="replace")
                metadata[key] = fields.string("a value")
        if fields.stream.read(1):
            raise FormatError(f"the metadata has more than {MAX_METADATA_ENTRIES} entries")
        return metadata

    def preview(self) -> bytes | None:
        """The whole small file that shows the first frame, if there is one."""
        found = (it for it in self.optional if it.entry.name == _PREVIEW)
        return next((self.read(section, "the preview") for section in found), None)

    def check_outline(self) -> None:
        """Check the file's length, and every section but the tiles."""
        for section in self.optional:
            name = section.entry.name
            known = OPTIONAL_SECTIONS.get(name)
            self.read(section, f"the {known}" if known else f"section {name!a}")
        length = self.stream.seek(0, io.SEEK_END)
        if length > self.end:
            raise FormatError("the file has stray bytes after its last section")
        if length < self.end:
            self._check_tiles()  # which names the first that is cut

    def check(self) -> None:
        """Check the whole file."""
        self.check_outline()
        self._check_tiles()

    def _check_tiles(self) -> None:
        for number, frame in enumerate(self.frames):
            for index in range(frame.header.tile_count):
                self.tile(number, index)
