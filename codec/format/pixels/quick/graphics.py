"""The quick model of graphics and depth: runs, then a few likely colours, then the samples.

Each pixel leaves a byte of *slopes*, against its west and north neighbours. A few such bytes are a
context as they stand, and a row of zeros is a flat area.
"""

from typing import NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive, widen
from bitstream.records import Record, field
from bitstream.symbol_coder import (
    SymbolCoder,
    bit_length,
    code_number,
    code_signed,
    is_reading,
    new_shares,
)
from codec.format.pixels.header import Header
from codec.format.pixels.neighbourhood import CHANNEL_BITS, MARGIN, MISSED, channel_of, fill_margins
from codec.format.pixels.profiles import QUICK_LINKED
from codec.format.pixels.quick.counters import SCRAMBLE, Counters, decide, new_counters
from inpainting.jit import kernel

_SLOWEST = 6
_REACH = 32  # pixels that are looked at in one go
_RUN_OCTAVES = 6
_FORESIGHT = 2  # a run stops this far before the row above changes

_SLOPE_BITS = 3
_ACROSS = (1 << _SLOPE_BITS) - 1  # a byte's low bits hold that against the west
# Around a pixel are four bytes, lowest first: those of the north, the next two, and the west.
_NORTH_EAST_PLACE, _WEST_PLACE = 8, 24
_DETAIL = 0x3F073F3F
_SHAPES = 1 << (3 * _SLOPE_BITS)

# A memory is a pixel, above a check of its neighbours, above how often it has been right.
_TRUST_BITS, _CHECK_BITS = 2, 12
_MOST_TRUST = (1 << _TRUST_BITS) - 1
_RECALLS = 3
_WINDOW = 8  # columns of the rows above that lead to the first memory
_FACTORS = np.cumprod(np.full(_WINDOW, SCRAMBLE))

# Where each kind of coarse context starts.
_NEAR_CONTEXTS, _RECALL_CONTEXTS, _RUN_CONTEXTS = 0, 8 * _SHAPES, 9 * _SHAPES

_GENTLE = 8  # below this activity, a first sample's context is the shape
_ACTIVITIES, _HINTS = 20, 8
_EXACT_OCTAVES = 7  # an activity of more bits than this sends the low bits of an error raw


class Recall(Record):
    """Notes on the present pixel."""

    keys: np.ndarray = field("i8", _RECALLS)  # hashes of its neighbours, the most first
    wrong: np.ndarray = field("i8", _RECALLS)  # the colours that they gave in vain, or MISSED


class Scene(NamedTuple):
    """The contexts of a pixel."""

    shape: int  # the slopes between its four nearest neighbours
    detail: int  # those of a wider ring
    broken: int  # 1 if it has ended a run, and so differs from its west neighbour


class GraphicModel(NamedTuple):
    tops: np.ndarray  # each channel's largest index
    stride: int
    slopes: np.ndarray  # by the row's parity, and the column
    counters: Counters
    recall: Recall
    memories: np.ndarray  # none, unless the profile is linked
    run_shares: np.ndarray
    shape_shares: np.ndarray
    shares: np.ndarray


def new_graphic_model(header: Header, height: int, width: int) -> GraphicModel:
    memories = 1 << min(max((height * width).bit_length() - 3, 12), 18)
    return GraphicModel(
        np.array([len(levels) - 1 for levels in header.levels]),
        width + 2 * MARGIN,
        np.zeros((2, width + _REACH), np.int8),
        new_counters(),
        Recall.new(),
        np.zeros(memories if header.profile == QUICK_LINKED else 0, np.int64),
        new_shares(_RUN_OCTAVES),
        new_shares(_SHAPES),
        new_shares(3 * _ACTIVITIES * _HINTS),
    )


@primitive
def _slope(difference: int) -> int:
    return min(max(difference, -2), 2) & _ACROSS


@primitive
def _spread_run(
    coder: SymbolCoder, canvas: np.ndarray, where: np.ndarray, at: int, calm: int
) -> int:
    """Give a run's pixels their colour. A writer learns its length; a reader paints too many."""
    west = canvas[at - 1]
    if is_reading(coder):
        lanes.store(canvas, at, lanes.splat(west, np.int64, _REACH))
        return 0
    length = min(lanes.count_leading(lanes.load(canvas, at, _REACH), west), calm)
    while length < calm and (canvas[at + length] == west or not where[length]):
        canvas[at + length], length = west, length + 1
    return length


@primitive
def _code_run(coder: SymbolCoder, model: GraphicModel, length: int, calm: int, breaks: int) -> int:
    """Code the `length` of a run, at most `calm`. `breaks`: which of the last two fell short."""
    if not decide(coder, model.counters, _RUN_CONTEXTS + calm, breaks, length < calm):
        return calm
    octave = bit_length(calm - 1)
    short = code_number(coder, model.run_shares[octave], calm - 1 - length, 0, octave, _SLOWEST)
    return max(calm - 1 - short, 0)


@primitive
def _find_keys(keys: np.ndarray, canvas: np.ndarray, at: int, stride: int) -> None:
    up = at - stride
    columns = lanes.load(canvas, up - 3, _WINDOW)
    for rows in range(1, 3):
        columns = (columns << 5) + columns + lanes.load(canvas, up - rows * stride - 3, _WINDOW)
    two = canvas[at - 1] * _FACTORS[0] + canvas[up] * _FACTORS[1]
    six = two + canvas[up - 1] * _FACTORS[2] + canvas[up + 1] * _FACTORS[3]
    six += canvas[at - 2] * _FACTORS[4] + canvas[up - stride] * _FACTORS[5]
    many = (six + canvas[at - 3]) * SCRAMBLE
    many += lanes.total(columns * lanes.load(_FACTORS, 0, _WINDOW))
    keys[0], keys[1], keys[2] = many, six, two
    for rank in range(_RECALLS):
        key = keys[rank] + rank
        keys[rank] = ((key ^ (key >> 32)) * SCRAMBLE) >> 32


@primitive
def _is_open(model: GraphicModel, candidate: int) -> bool:
    """Whether no memory has put `candidate` forward in vain."""
    if not len(model.memories):
        return True
    wrong = model.recall.wrong
    return (wrong[0] != candidate) & (wrong[1] != candidate) & (wrong[2] != candidate)


@primitive
def _remember(model: GraphicModel, pixel: int, count: int) -> None:
    for rank in range(count):
        key = model.recall.keys[rank]
        slot = (key >> _CHECK_BITS) & (len(model.memories) - 1)
        memory = ((pixel << _CHECK_BITS) | (key & ((1 << _CHECK_BITS) - 1))) << _TRUST_BITS
        trust = model.memories[slot] ^ memory  # larger if the slot holds something else
        model.memories[slot] = memory | (min(trust + 1, _MOST_TRUST) * (trust <= _MOST_TRUST))


@primitive
def _code_recalled(
    coder: SymbolCoder, model: GraphicModel, canvas: np.ndarray, at: int, scene: Scene
) -> int:
    """The pixel if it is what followed the same neighbours last time, else `MISSED`."""
    recall, up = model.recall, at - model.stride
    west, north, north_east = canvas[at - 1], canvas[up], canvas[up + 1]
    _find_keys(recall.keys, canvas, at, model.stride)
    recall.wrong[0] = recall.wrong[1] = recall.wrong[2] = MISSED
    tries = 3 * scene.broken
    for rank in range(_RECALLS):
        key = recall.keys[rank]
        memory = model.memories[(key >> _CHECK_BITS) & (len(model.memories) - 1)]
        candidate, trust = memory >> (_TRUST_BITS + _CHECK_BITS), memory & _MOST_TRUST
        fits = (((memory >> _TRUST_BITS) ^ key) & ((1 << _CHECK_BITS) - 1)) == 0
        if not fits or not _is_open(model, candidate) or (scene.broken and candidate == west):
            continue
        likeness = (candidate == west) + 2 * (candidate == north) + 4 * (candidate == north_east)
        coarse = _RECALL_CONTEXTS + ((4 * rank + trust) * 8 + likeness) * 4 + tries
        if decide(coder, model.counters, coarse, scene.shape, canvas[at] == candidate):
            _remember(model, candidate, rank + 1)
            return candidate
        recall.wrong[rank] = candidate
        tries += tries < 2
    return MISSED


@primitive
def _carried(neighbour: int, pixel: int, channel: int) -> int:
    """A neighbour's sample, moved by as much as `pixel` differs from it in the channel before."""
    if channel == 0:
        return channel_of(neighbour, 0)
    moved = channel_of(pixel, channel - 1) - channel_of(neighbour, channel - 1)
    return channel_of(neighbour, channel) + moved


@primitive
def _code_samples(
    coder: SymbolCoder, model: GraphicModel, canvas: np.ndarray, at: int, shape: int
) -> int:
    """The pixel, each sample against the median predictor."""
    up, pixel, error = at - model.stride, widen(0), widen(0)
    for channel in range(len(model.tops)):
        west, north = _carried(canvas[at - 1], pixel, channel), _carried(canvas[up], pixel, channel)
        north_west = _carried(canvas[up - 1], pixel, channel)
        north_east = _carried(canvas[up + 1], pixel, channel)
        median = min(max(west + north - north_west, min(west, north)), max(west, north))
        predicted = min(max(median, 0), model.tops[channel])
        activity = abs(west - north_west) + abs(north - north_west) + abs(north - north_east)
        octave = bit_length(activity)
        if channel:
            hint = min(bit_length(abs(error)), _HINTS - 1)
        else:
            hint = (predicted == west) + 2 * (predicted == north) + 4 * (predicted == north_east)
        shares = model.shares[(channel * _ACTIVITIES + octave) * _HINTS + hint]
        if channel == 0 and activity < _GENTLE:
            shares = model.shape_shares[shape]
        sign = 1 - 2 * (west + north + north_east > 3 * predicted)
        shift, width = max(octave - _EXACT_OCTAVES, 0), bit_length(model.tops[channel])
        error = sign * (channel_of(canvas[at], channel) - predicted)
        error = sign * code_signed(coder, shares, error, shift, width, _SLOWEST)
        pixel |= ((predicted + error) & ((1 << width) - 1)) << (CHANNEL_BITS * channel)
    return pixel


@primitive
def _code_near(
    coder: SymbolCoder, model: GraphicModel, canvas: np.ndarray, at: int, scene: Scene
) -> int:
    """The pixel if it is its west, north or north-east neighbour, else `MISSED`."""
    up, wanted, counters = at - model.stride, canvas[at], model.counters
    west, north, north_east = canvas[at - 1], canvas[up], canvas[up + 1]
    coarse = _NEAR_CONTEXTS + 8 * scene.shape + 4 * scene.broken
    is_new = not scene.broken and _is_open(model, west)
    if is_new and decide(coder, counters, coarse, scene.detail, wanted == west):
        return west
    is_new = north != west and _is_open(model, north)
    if is_new and decide(coder, counters, coarse + 1, scene.detail, wanted == north):
        return north
    is_new = (north_east != west) & (north_east != north) and _is_open(model, north_east)
    if is_new and decide(coder, counters, coarse + 2, scene.detail, wanted == north_east):
        return north_east
    return MISSED


@primitive
def _code_pixel(
    coder: SymbolCoder, model: GraphicModel, canvas: np.ndarray, at: int, around: int, broken: int
) -> int:
    shape = ((around >> _NORTH_EAST_PLACE) & _ACROSS) << _SLOPE_BITS
    shape = (shape | (around >> (_WEST_PLACE + _SLOPE_BITS))) << _SLOPE_BITS
    shape |= _slope(canvas[at - model.stride] - canvas[at - 1])
    scene = Scene(shape, around & _DETAIL, broken)
    if len(model.memories):
        pixel = _code_recalled(coder, model, canvas, at, scene)
        if pixel != MISSED:
            return pixel
    pixel = _code_near(coder, model, canvas, at, scene)
    if pixel == MISSED:
        pixel = _code_samples(coder, model, canvas, at, shape)
    if len(model.memories):
        _remember(model, pixel, _RECALLS)
    return pixel


@primitive
def _code_row(
    coder: SymbolCoder, model: GraphicModel, canvas: np.ndarray, where: np.ndarray, row: int, y: int
) -> None:
    start, width = fill_margins(canvas, model.stride, row), len(where)
    slopes, above = model.slopes[y & 1], model.slopes[~y & 1]
    x = slope = breaks = broken = widen(0)
    while x < width:
        at, west = start + x, canvas[start + x - 1]
        around = lanes.total(lanes.reinterpret(lanes.load(above, x, 4), np.int32))
        around = (around & ((1 << _WEST_PLACE) - 1)) | (slope << _WEST_PLACE)
        if where[x] and not around and not broken:
            calm = lanes.count_leading(lanes.load(above, x, _REACH), 0) - _FORESIGHT
            calm = min(calm, width - x)
            length = _spread_run(coder, canvas, where[x:], at, calm)
            length = _code_run(coder, model, length, calm, breaks)
            lanes.store(slopes, x, lanes.splat(0, np.int8, _REACH))
            x, broken = x + length, widen(length < calm)
            breaks = (2 * breaks + broken) & 3
        else:
            pixel = _code_pixel(coder, model, canvas, at, around, broken) if where[x] else west
            slope = _slope(pixel - canvas[at - model.stride]) << _SLOPE_BITS
            slope |= _slope(pixel - west)
            canvas[at], slopes[x] = pixel, slope
            x, broken = x + 1, widen(0)


@kernel
def code_graphic_rows(
    coder: SymbolCoder, model: GraphicModel, canvas: np.ndarray, where: np.ndarray, first: int
) -> None:
    """Write or read the pixels `where` of a flat canvas that holds the rows from `first` on."""
    for row in range(len(where)):
        _code_row(coder, model, canvas, where[row], row, first + row)
