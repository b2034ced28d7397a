"""The segments of a JPEG file, and the further pictures that its index lists."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from codec.files import ifd
from codec.files.picture import PictureError

APP0, APP1, APP2, APP13, APP15 = 0xE0, 0xE1, 0xE2, 0xED, 0xEF
COMMENT, END = 0xFE, 0xD9
FRAME_STARTS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
INDEX_PREFIX = b"MPF\0"

# In coded data, 0xFF is followed by a zero or by the number of a restart.
_MARKER = re.compile(rb"\xff([^\x00\x01\xd0-\xd8\xff])")
_INDEX_TAG = 0xB002
_THUMBNAIL_CLASS = 1


class Segment(NamedTuple):
    marker: int
    start: int
    """Of its body, in the file."""
    body: bytes


class View(NamedTuple):
    start: int
    is_thumbnail: bool


def split(data: bytes, start: int) -> Iterator[Segment]:
    """The segments of the picture at `start`. The last is its end, or the end of `data`."""
    while (found := _MARKER.search(data, start)) and (marker := ord(found[1])) != END:
        body = found.end() + 2
        start = max(found.end() + int.from_bytes(data[found.end() : body]), body)
        yield Segment(marker, body, data[body:start])
    yield Segment(END, found.end() if found else len(data), b"")


def make_segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def further_views(segments: list[Segment]) -> Iterator[View]:
    """The pictures after the first that a multi-picture index lists."""
    for marker, start, body in segments:
        if marker == APP2 and body.startswith(INDEX_PREFIX):
            try:
                tags, layout = ifd.unpack(body.removeprefix(INDEX_PREFIX))
                entries = list(struct.iter_unpack(layout.order + "I4xI4x", tags[_INDEX_TAG].raw))
            except (ValueError, KeyError, struct.error):
                return  # The pictures are then reported as bytes after the first.
            for attributes, offset in entries[1:]:
                is_thumbnail = ((attributes >> 16) & 0xFF) == _THUMBNAIL_CLASS
                yield View(start + len(INDEX_PREFIX) + offset, is_thumbnail)


def frame_header(segments: list[Segment]) -> Segment:
    for segment in segments:
        if segment.marker in FRAME_STARTS:
            return segment
    raise PictureError("the JPEG file is cut short or holds no picture")
