"""The picture as the scan sees it: one int64 a pixel, 16 bits a channel, inside a margin."""

import numpy as np

from bitstream.primitive import primitive
from bitstream.records import Record, field, fields_of
from codec.format.pixels.profiles import Profile

MARGIN = 4
CHANNEL_BITS = 16

# (down, right), nearest first.
NEIGHBOURS = np.array(
    [
        *[(0, -1), (-1, 0), (-1, -1), (-1, 1), (0, -2), (-2, 0)],
        *[(-1, -2), (-2, -1), (-2, 1), (-1, 2), (-2, -2), (-2, 2)],
        *[(0, -3), (-3, 0), (-1, -3), (-3, -1), (-3, 1), (-1, 3)],
        *[(-2, -3), (-3, -2), (-3, 2), (-2, 3), (0, -4), (-1, 4)],
        *[(-4, 0), (-1, -4), (-4, -1), (-4, 1), (-3, -3), (-3, 3), (-2, -4), (-2, 4)],
    ]
)
NEAR = len(NEIGHBOURS)
W, N, NW, NE, WW, NN, WWN, NNW, NNE = range(9)

MISSED = -1  # in place of a pixel or a sample that a stage did not find
MOST_REJECTED = 16


class Site(Record):
    """What all stages know of the picture, and of the pixel that is being coded."""

    near: np.ndarray = field("i8", NEAR)  # its neighbours
    offsets: np.ndarray = field("i8", NEAR)  # and where those lie along the canvas
    rejected: np.ndarray = field("i8", MOST_REJECTED)  # colours that the pixel is known not to have
    tops: np.ndarray = field("i8", 3)  # each channel's largest index
    width: int = field("i8")
    stride: int = field("i8")
    channels: int = field("i8")
    bound: int = field("i8")
    graphic: int = field("i8")
    x: int = field("i8")
    y: int = field("i8")
    at: int = field("i8")  # its place along the canvas
    matched: int = field("i8")  # the colour that the followed match gives
    rejections: int = field("i8")
    is_guided: int = field("i8")
    to_guide: int = field("i8")  # back along the canvas; 0 without a guide, and in the guide itself
    guide: int = field("i8")  # its colour here
    guide_shape: int = field("i8")  # which of its neighbours equal it, and which equal ours
    guide_error: int = field("i8")  # how far W and N are from its own
    profile: Profile = field(fields_of(Profile))


_BIT_LENGTHS = np.searchsorted(1 << np.arange(15), np.arange(2**14 + 1), "right").astype(np.int8)


def blank_canvas(height: int, width: int) -> np.ndarray:
    return np.zeros((height + MARGIN, width + 2 * MARGIN), "<i8")


def samples_of(canvas: np.ndarray, channels: int) -> np.ndarray:
    """A writable (H, W, channels) view of the picture on `canvas`."""
    return canvas.view("<u2").reshape(*canvas.shape, 4)[MARGIN:, MARGIN:-MARGIN, :channels]


@primitive
def fill_margins(canvas: np.ndarray, stride: int, y: int) -> int:
    """Fill the margins that row `y` sees, and return the place of its first pixel."""
    start = (y + MARGIN) * stride + MARGIN
    for i in range(1, MARGIN + 1):
        canvas[start - i] = canvas[start - stride]
        canvas[start - MARGIN - i] = canvas[start - 2 * MARGIN - 1]
    return start


@primitive
def channel_of(pixel: int, channel: int) -> int:
    return (pixel >> (CHANNEL_BITS * channel)) & 0xFFFF


@primitive
def look_at_guide(site: Site, canvas: np.ndarray) -> None:
    """Compare the guide's neighbourhood with `site.near`."""
    there = site.at - site.to_guide
    site.guide, site.guide_shape, site.guide_error = canvas[there], 0, 0
    for i in range(NE + 1):
        neighbour = canvas[there + site.offsets[i]]
        site.guide_shape = 2 * site.guide_shape + (neighbour == site.guide)
        if i <= N:
            site.guide_shape = 2 * site.guide_shape + (neighbour == site.near[i])
            site.guide_error += abs(channel_of(neighbour, 0) - channel_of(site.near[i], 0))


@primitive
def before(pixel: int, channel: int) -> int:
    """`pixel` with only the channels that are coded before `channel`."""
    return pixel & ((1 << (CHANNEL_BITS * channel)) - 1)


@primitive
def tier(value: int) -> int:
    """The number of bits in `value`, which is not negative, up to 15."""
    return _BIT_LENGTHS[min(value, len(_BIT_LENGTHS) - 1)]
