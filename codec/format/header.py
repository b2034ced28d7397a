"""The header: a picture's shape and samples, and how it is cut into tiles."""

import io
from typing import TYPE_CHECKING, NamedTuple

from bitstream.container import VERSION
from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers

if TYPE_CHECKING:
    import numpy as np

MAX_PIXELS = 1 << 28
SMALLEST_TILE, LARGEST_TILE = 16, 4096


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
    version: int = VERSION  # of the container that it stands in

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


def pack_header(header: Header) -> bytes:
    """The payload of the header's section."""
    layout = header.channels if len(header.shape) == 3 else 0
    depth = 0 if header.sample_bytes == 1 else header.bits - 7
    optional = (
        0 if number is None else number + 1 for number in (header.max_error, header.no_data)
    )
    form = layout | (header.is_grey << 3)
    fields = header.width, header.height, form, depth, header.tile, *optional, header.removed_blocks
    return pack_numbers(*fields)


def unpack_header(payload: bytes) -> Header:
    """The header that `payload` holds."""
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
