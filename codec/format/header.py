"""The header: a picture's shape and samples, and how it is cut into tiles."""

import io
from typing import TYPE_CHECKING, NamedTuple

from bitstream.container import VERSION
from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers, pack_real

if TYPE_CHECKING:
    import numpy as np

MAX_PIXELS = 1 << 28
SMALLEST_TILE, LARGEST_TILE = 16, 4096
MAX_CHANNELS = 65535
SAMPLE_TYPES = ("u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8")  # in numpy's spelling

_BANDS, _HAS_BOUND, _HAS_NO_DATA = 1, 2, 4  # a layered header's flags


class Box(NamedTuple):
    """Where a tile lies."""

    x: int
    y: int
    width: int
    height: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)

    def within(self, outer: "Box") -> "Box":
        """This box, counted from the corner of `outer`."""
        return self._replace(x=self.x - outer.x, y=self.y - outer.y)


class Header(NamedTuple):
    """`bits` is how many bits the colour samples really use; `max_error` is None when lossy.

    A plain picture has up to four channels of `uint8` or `uint16`. A layered one has any samples.
    """

    shape: tuple[int, ...]
    sample_bytes: int
    bits: int
    tile: int
    max_error: float | None = None
    no_data: float | None = None
    is_grey: bool = False  # red, green and blue are equal, and are coded once
    removed_blocks: int = 0  # in 64 pixels, rounded down
    version: int = VERSION  # of the container that it stands in
    is_layered: bool = False
    kind: str = "u"  # of a sample: unsigned, signed ("i") or float ("f")
    bands: bool = False  # every channel is plain data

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
    def has_alpha(self) -> bool:
        return self.channels in (2, 4) and not self.bands

    @property
    def colours(self) -> int:
        """The channels that are not alpha."""
        return self.channels - self.has_alpha

    @property
    def dtype(self) -> "np.dtype":
        import numpy as np  # here, as the command's help imports this module

        return np.dtype(f"{self.kind}{self.sample_bytes}")

    @property
    def counted_pixels(self) -> int:
        """What `max_pixels` limits: every four bands count as a picture."""
        return self.width * self.height * -(-self.channels // 4)

    @property
    def tile_count(self) -> int:
        return -(-self.width // self.tile) * -(-self.height // self.tile)

    @property
    def whole(self) -> Box:
        return Box(0, 0, self.width, self.height)

    def boxes(self, region: Box | None = None) -> list[Box]:
        """The tiles in raster order: all, or those that `region` touches."""
        (left, top, width, height), tile = region or self.whole, self.tile
        return [
            Box(x, y, min(tile, self.width - x), min(tile, self.height - y))
            for y in range(top - top % tile, top + height, tile)
            for x in range(left - left % tile, left + width, tile)
        ]

    def around(self, region: Box) -> Box:
        """The tiles that `region` touches, as one box."""
        (x, y, width, height), tile = region, self.tile
        right = min(x + width + -(x + width) % tile, self.width)
        bottom = min(y + height + -(y + height) % tile, self.height)
        x, y = x - x % tile, y - y % tile
        return Box(x, y, right - x, bottom - y)

    def index_of(self, box: Box) -> int:
        """A tile's place in raster order."""
        return box.y // self.tile * -(-self.width // self.tile) + box.x // self.tile


def pack_header(header: Header) -> bytes:
    """The payload of the header's section."""
    layout = header.channels if len(header.shape) == 3 else 0
    if header.is_layered:
        return _pack_layered_header(header, layout)
    depth = 0 if header.sample_bytes == 1 else header.bits - 7
    optional = (
        0 if number is None else int(number) + 1 for number in (header.max_error, header.no_data)
    )
    form = layout | (header.is_grey << 3)
    fields = header.width, header.height, form, depth, header.tile, *optional, header.removed_blocks
    return pack_numbers(*fields)


def unpack_header(payload: bytes) -> Header:
    """The plain header that `payload` holds."""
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


def _pack_layered_header(header: Header, layout: int) -> bytes:
    stated = {_HAS_BOUND: header.max_error, _HAS_NO_DATA: header.no_data}
    reals = {flag: real for flag, real in stated.items() if real is not None}
    flags = _BANDS * header.bands + sum(reals)
    sample_type = SAMPLE_TYPES.index(f"{header.kind}{header.sample_bytes}")
    fields = header.width, header.height, layout, sample_type, header.tile, header.removed_blocks
    return pack_numbers(*fields, flags) + b"".join(map(pack_real, reals.values()))


def unpack_layered_header(payload: bytes) -> Header:
    """The layered header that `payload` holds."""
    fields = FieldReader(io.BytesIO(payload), "the header")
    width, height = (fields.number(f"the {side}", 1, 1 << 31) for side in ("width", "height"))
    layout = fields.number("the channels", highest=MAX_CHANNELS)
    sample_type = SAMPLE_TYPES[fields.number("the sample type", highest=len(SAMPLE_TYPES) - 1)]
    kind, sample_bytes = sample_type[0], int(sample_type[1])
    tile = fields.number("the tile size", SMALLEST_TILE, LARGEST_TILE)
    removed = fields.number("the removed area", highest=width * height // 64)
    flags = fields.number("its flags", highest=_BANDS | _HAS_BOUND | _HAS_NO_DATA)

    def stated(flag: int, name: str) -> float | None:
        if not flags & flag:
            return None
        real = fields.real(name)
        return int(real) if kind != "f" and real.is_integer() else real

    return Header(
        shape=(height, width, layout) if layout else (height, width),
        sample_bytes=sample_bytes,
        bits=8 * sample_bytes,
        tile=tile,
        max_error=stated(_HAS_BOUND, "the bound"),
        no_data=stated(_HAS_NO_DATA, "no-data"),
        removed_blocks=removed,
        is_layered=True,
        kind=kind,
        bands=bool(flags & _BANDS) or layout > 4,
    )
