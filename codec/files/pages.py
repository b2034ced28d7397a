"""The metadata of each page of a file, within the one set that a `.lac` file has.

That set is the first page's. Its key "pages" holds how each later page differs from the one
before, and is left out when the later pages have only what they inherit.
"""

import io
import zlib
from collections.abc import Iterator, Mapping
from itertools import repeat

from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers, pack_string

_FIRST_PAGE_ONLY = (
    *("exif", "xmp", "iptc", "comment", "tiff", "geotiff", "stack", "shape", "pages"),
    "palette-twins",
)
_MAX_INFLATED = 1 << 28


def inherited(first: Mapping[str, bytes]) -> dict[str, bytes]:
    """What a later page has, unless it says otherwise."""
    return {key: value for key, value in first.items() if key not in _FIRST_PAGE_ONLY}


class PageRecorder:
    """Makes the value of "pages" from the later pages, as they go by."""

    def __init__(self, first: Mapping[str, bytes]) -> None:
        self._previous = inherited(first)
        self._packed = bytearray()
        self._differs = False

    def add(self, metadata: Mapping[str, bytes]) -> None:
        keys = sorted({*metadata, *self._previous})
        changed = [key for key in keys if metadata.get(key) != self._previous.get(key)]
        self._packed += pack_numbers(len(changed))
        for key in changed:
            self._packed += pack_string(key.encode()) + pack_string(metadata.get(key, b""))
        self._previous, self._differs = dict(metadata), self._differs or bool(changed)

    def finish(self) -> dict[str, bytes]:
        return {"pages": zlib.compress(self._packed)} if self._differs else {}


def each_page(metadata: Mapping[str, bytes]) -> Iterator[dict[str, bytes]]:
    """The metadata of the first page and of those after it, without end."""
    yield {key: value for key, value in metadata.items() if key != "pages"}
    page = inherited(metadata)
    try:
        packed = zlib.decompressobj().decompress(metadata.get("pages", b""), _MAX_INFLATED)
        fields = FieldReader(io.BytesIO(packed), "the pages' metadata")
        while fields.stream.tell() < len(packed):
            for _ in range(fields.number("a count of keys")):
                key = fields.string("a key").decode(errors="replace")
                page[key] = fields.string("a value")
            page = {key: value for key, value in page.items() if value}
            yield dict(page)
    except zlib.error as error:
        raise FormatError("the pages' metadata is damaged") from error
    yield from map(dict, repeat(page))
