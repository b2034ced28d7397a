"""The quick model of graphics and depth: runs, then a few likely colours, then the samples.

Each pixel leaves a byte of *slopes*, against its west and north neighbours. A few such bytes are a
context as they stand, and a row of zeros is a flat area.
"""

import numpy as np

from bitstream import lanes
from bitstream.number_coder import bit_length, code_number, is_reading
from bitstream.primitive import inlined, primitive, widen
from bitstream.range_coder import EVEN
from codec.format.pixels.header import Header
from codec.format.pixels.neighbourhood import MARGIN, MISSED, fill_margins
from codec.format.pixels.profiles import QUICK_LINKED
from codec.format.pixels.quick.counters import decide
from codec.format.pixels.quick.recall import code_recalled, is_open, new_memories, remember
from codec.format.pixels.quick.samples import SAMPLE_CONTEXTS, code_colour, code_grey
from codec.format.pixels.quick.scene import (
    NEAR_CONTEXTS,
    RECALLS,
    RUN_CONTEXTS,
    SHAPES,
    SLOPE_BITS,
    Graphic,
    GraphicModel,
    Scene,
)
from codec.format.pixels.quick.streams import Streams
from inpainting.jit import kernel

_REACH = 32  # pixels that are looked at in one go
_FORESIGHT = 2  # a run stops this far before the row above changes

_ACROSS = (1 << SLOPE_BITS) - 1  # a byte's low bits hold the slope from the west
_BOTH = (1 << (2 * SLOPE_BITS)) - 1
# Around a pixel are four bytes, lowest first: those of the north, the next two, and the west.
_NORTH_EAST_PLACE, _WEST_PLACE = 8, 24
_EACH_BYTE = 0x01010101
_DETAIL = 0x3F073F3F


def new_graphic_model(header: Header, height: int, width: int) -> GraphicModel:
    state, is_linked = Graphic.new(), header.profile == QUICK_LINKED
    state["channels"], state["stride"] = len(header.levels), width + 2 * MARGIN
    state["tops"][: len(header.levels)] = [len(levels) - 1 for levels in header.levels]
    state["coarse"]["chance"] = EVEN
    slopes = np.zeros((2, width + _REACH), np.int8)
    return GraphicModel(
        state, slopes, new_memories(height * width * is_linked), (True,) * is_linked
    )


@inlined
def _slope(difference: int) -> int:
    return min(max(difference, -2), 2) & _ACROSS


@primitive
def _spread_run(
    streams: Streams, pixels: np.ndarray, where: np.ndarray, west: int, calm: int
) -> int:
    """Give a run's pixels their colour. A writer learns its length; a reader paints too many."""
    if is_reading(streams.numbers):
        lanes.store(pixels, 0, lanes.splat(west, np.int64, _REACH))
        return 0
    length = min(lanes.count_leading(lanes.load(pixels, 0, _REACH), west), calm)
    while length < calm and (pixels[length] == west or not where[length]):
        pixels[length], length = west, length + 1
    return length


@primitive
def _code_run(streams: Streams, state: Graphic, length: int, calm: int, breaks: int) -> int:
    """Code the `length` of a run, at most `calm`. `breaks`: which of the last two fell short."""
    if not decide(streams, state, RUN_CONTEXTS + calm, breaks, length < calm):
        return calm
    context = SAMPLE_CONTEXTS + bit_length(calm - 1)
    return max(calm - 1 - code_number(streams.numbers, context, calm - 1 - length), 0)


@primitive
def _code_near(streams: Streams, model: GraphicModel, canvas: np.ndarray, scene: Scene) -> int:
    """The pixel if it is its west, north or north-east neighbour, else `MISSED`."""
    state, wanted, west, north = model.state, canvas[scene.at], scene.west, scene.north
    coarse = NEAR_CONTEXTS + 3 * SHAPES * scene.broken + scene.shape
    is_new = not scene.broken and is_open(model, west)
    if is_new and decide(streams, state, coarse, scene.detail, wanted == west):
        return west
    is_new = north != west and is_open(model, north)
    if is_new and decide(streams, state, coarse + SHAPES, scene.detail, wanted == north):
        return north
    east = canvas[scene.at - state.stride + 1]
    is_new = (east != west) & (east != north) and is_open(model, east)
    if is_new and decide(streams, state, coarse + 2 * SHAPES, scene.detail, wanted == east):
        return east
    return MISSED


@primitive
def _code_pixel(streams: Streams, model: GraphicModel, canvas: np.ndarray, scene: Scene) -> int:
    if len(model.linked):
        pixel = code_recalled(streams, model, canvas, scene)
        if pixel != MISSED:
            return pixel
    pixel = _code_near(streams, model, canvas, scene)
    if pixel == MISSED and model.state.channels == 1:
        pixel = code_grey(streams, model.state, canvas, scene)
    elif pixel == MISSED:
        pixel = code_colour(streams, model.state, canvas, scene)
    if len(model.linked):
        remember(model, pixel, RECALLS)
    return pixel


@primitive
def _code_row(
    streams: Streams, model: GraphicModel, canvas: np.ndarray, where: np.ndarray, y: int
) -> None:
    stride, width = model.state.stride, len(where)
    start, slopes, above = (
        fill_margins(canvas, stride, y),
        model.slopes[y & 1],
        model.slopes[~y & 1],
    )
    # The slopes that must be flat for a run. In depth, those from the north foretell a contour.
    telling = _ACROSS if len(model.linked) else _BOTH
    x = slope = breaks = broken = widen(0)
    west = canvas[start - 1]
    while x < width:
        at = start + x
        around = lanes.total(lanes.reinterpret(lanes.load(above, x, 4), np.int32))
        around = (around & ((1 << _WEST_PLACE) - 1)) | (slope << _WEST_PLACE)
        if not ((around & (telling * _EACH_BYTE)) | broken) and where[x]:
            calm = lanes.count_leading(lanes.load(above, x, _REACH) & telling, 0) - _FORESIGHT
            calm = min(calm, width - x)
            length = _spread_run(streams, canvas[at:], where[x:], west, calm)
            length = _code_run(streams, model.state, length, calm, breaks)
            lanes.store(slopes, x, lanes.splat(slope, np.int8, _REACH))
            x, broken = x + length, widen(length < calm)
            breaks = (2 * breaks + broken) & 3
            continue
        north = canvas[at - stride]
        level = _slope(west - north)
        shape = ((around >> _NORTH_EAST_PLACE) & _ACROSS) << SLOPE_BITS
        shape = ((shape | (slope >> SLOPE_BITS)) << SLOPE_BITS) | level
        scene = Scene(at, west, north, shape, around & _DETAIL, broken)
        pixel = _code_pixel(streams, model, canvas, scene) if where[x] else west
        if pixel == west:
            slope = level << SLOPE_BITS
        else:
            slope = (_slope(pixel - north) << SLOPE_BITS) | _slope(pixel - west)
        canvas[at], slopes[x] = pixel, slope
        x, west, broken = x + 1, pixel, widen(0)
    lanes.store(slopes, width, lanes.splat(0, np.int8, _REACH))


@kernel
def code_graphic_rows(
    streams: Streams, model: GraphicModel, canvas: np.ndarray, where: np.ndarray
) -> None:
    """Write or read the pixels `where` of a flat canvas that starts with an even row."""
    for y in range(len(where)):
        _code_row(streams, model, canvas, where[y], y)
