"""The quick model of photos: a linear prediction that learns, and one symbol for its error.

A row is coded a channel at a time, in chunks. All of a prediction but the part that rests on the
pixel before is worked out for a whole chunk at once, and so is the learning.
"""

from typing import NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.aligned import aligned_zeros
from bitstream.primitive import primitive, widen
from bitstream.records import Record, field
from bitstream.symbol_coder import SymbolCoder, bit_length, code_signed, is_reading, new_shares
from codec.format.pixels.header import Header
from codec.format.pixels.neighbourhood import CHANNEL_BITS, MARGIN
from codec.format.pixels.profiles import QUICK_LINKED
from inpainting.jit import kernel

_CHUNK = 32  # columns that share their weights
_WEIGHT_BITS = 13
_FINE_BITS = 4  # predictions are in sixteenths
_ONE = 1 << _FINE_BITS
_SLOWEST = 8
_SAMPLE = (1 << CHANNEL_BITS) - 1

# What is kept of each sample: its value, that less the one to the left and less the one above, its
# error, and its coded error in sixteenths.
_KINDS = 5
_VALUE, _ACROSS, _DOWN, _ERROR, _MISS = range(_KINDS)
_ABSENT = 2  # channels of zeros that stand before the first
_GAP = 16  # zeros between two rows: a cache line of them

# (kind, channels back, rows up, columns right)
_TAPS = np.array(
    [
        *[(_DOWN, 0, 0, -1), (_ACROSS, 0, 0, -1)],
        *[(_ACROSS, 0, 1, 0), (_ACROSS, 0, 1, -1), (_ACROSS, 0, 1, 1), (_ACROSS, 0, 1, 2)],
        *[(_DOWN, 0, 1, -1), (_DOWN, 0, 1, 0), (_DOWN, 0, 1, 1), (_ERROR, 0, 1, 0)],
        *[(_ACROSS, 1, 0, 0), (_DOWN, 1, 0, 0), (_ERROR, 1, 0, 0)],
        *[(_ACROSS, 2, 0, 0), (_DOWN, 2, 0, 0), (_ERROR, 2, 0, 0)],
    ]
)
_WEST_DOWN, _WEST_ACROSS, _NORTH_ACROSS = range(3)
_SERIAL_TAPS = 2  # these rest on the sample before
_FIRST_WEIGHTS = -3072, 5120  # of `_WEST_DOWN` and `_NORTH_ACROSS`
_MOST_PULL = 16  # larger learns faster from large misses, and settles less

# The misses that tell how large the next will be, and how much say each has.
_WITNESSES = np.array(
    [
        *[(_MISS, 0, 1, right) for right in (-2, -1, 0, 1, 2)],
        *[(_MISS, 1, 0, -1), (_MISS, 1, 0, 0), (_MISS, 1, 0, 1), (_MISS, 2, 0, 0)],
    ]
)
_SAY = np.array([2, 3, 5, 3, 2, 1, 6, 1, 2])
_WEST_SAY, _FAR_WEST_SAY = 6, 3
_LEAST_DOUBT = 32
_EXACT_OCTAVES = 10  # a doubt of more bits than this sends the low bits of an error raw
_GRADES, _LEANINGS = 2 * 26, 3


class Chunk(Record):
    """What the samples of a chunk are coded with, and what comes of them."""

    samples: np.ndarray = field("i4", _CHUNK)
    greens: np.ndarray = field("i4", _CHUNK)  # a value is a sample less this
    north_wests: np.ndarray = field("i4", _CHUNK)  # values
    sums: np.ndarray = field("i4", _CHUNK)  # what the taps that are known beforehand predict
    doubts: np.ndarray = field("i4", _CHUNK)  # and what such witnesses say
    errors: np.ndarray = field("i4", _CHUNK)
    misses: np.ndarray = field("i4", _CHUNK)
    taps: np.ndarray = field("i8", len(_TAPS))  # where those of the row's first sample are
    witnesses: np.ndarray = field("i8", len(_WITNESSES))


class Trail(NamedTuple):
    """What a sample takes over from those to its left."""

    west: int  # that neighbour's value
    across: int
    size: int  # of its miss
    earlier_size: int


class PhotoModel(NamedTuple):
    tops: np.ndarray  # each channel's largest index
    bound: int
    linked: bool
    stride: int
    rows: np.ndarray  # flat; by channel, the row's parity, kind and column
    weights: np.ndarray  # by channel, chunk and tap
    chunk: Chunk
    shares: np.ndarray  # by channel and context


def new_photo_model(header: Header, width: int) -> PhotoModel:
    chunks = -(-width // _CHUNK)
    weights = np.zeros((3, chunks, len(_TAPS)), np.int32)
    weights[..., _WEST_DOWN], weights[..., _NORTH_ACROSS] = _FIRST_WEIGHTS
    stride = chunks * _CHUNK + _GAP
    return PhotoModel(
        np.array([len(levels) - 1 for levels in header.levels]),
        header.bound,
        header.profile == QUICK_LINKED,
        stride,
        aligned_zeros((_ABSENT + 3) * 2 * _KINDS * stride + _GAP, np.dtype(np.int32)),
        weights,
        Chunk.new(),
        new_shares(3 * _GRADES * _LEANINGS).reshape(3, -1),
    )


@primitive
def _place(model: PhotoModel, kind: int, channel: int, y: int) -> int:
    """Where a row starts in `model.rows`."""
    return (((_ABSENT + channel) * 2 + (y & 1)) * _KINDS + kind) * model.stride + _GAP


@primitive
def _locate(places: np.ndarray, model: PhotoModel, table: np.ndarray, channel: int, y: int) -> None:
    for i in range(len(places)):
        kind, back, up, right = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
        places[i] = _place(model, kind, channel - back, y - up) + right


@primitive
def _foresee(chunk: Chunk, rows: np.ndarray, weights: np.ndarray, left: int) -> None:
    sums, doubts = lanes.splat(0, np.int32, _CHUNK), lanes.splat(_LEAST_DOUBT, np.int32, _CHUNK)
    for tap in range(_SERIAL_TAPS, len(_TAPS)):
        sums += lanes.load(rows, chunk.taps[tap] + left, _CHUNK) * weights[tap]
    for witness in range(len(_WITNESSES)):
        misses = lanes.load(rows, chunk.witnesses[witness] + left, _CHUNK)
        doubts += lanes.maximum(misses, misses * -1) * _SAY[witness]
    lanes.store(chunk.sums, 0, sums)
    lanes.store(chunk.doubts, 0, doubts)


@primitive
def _code_chunk(
    coder: SymbolCoder,
    model: PhotoModel,
    channel: int,
    where: np.ndarray,
    down_weight: int,
    across_weight: int,
    trail: Trail,
) -> Trail:
    chunk, top, bound = model.chunk, model.tops[channel], model.bound
    width, step, contexts = bit_length(top), 2 * bound + 1, model.shares[channel]
    west, across, size, earlier_size = trail
    for i in range(min(len(where), _CHUNK)):
        green = chunk.greens[i]
        if where[i]:
            change = chunk.sums[i] + down_weight * (west - chunk.north_wests[i])
            change = (change + across_weight * across) >> (_WEIGHT_BITS - _FINE_BITS)
            fine = min(max((west + green) * _ONE + change, 0), top * _ONE)
            predicted = (fine + _ONE // 2) >> _FINE_BITS
            leaning = 0 if bound else fine - predicted * _ONE
            sign = 1 - 2 * (leaning > 0)

            doubt = chunk.doubts[i] + _FAR_WEST_SAY * earlier_size + _WEST_SAY * size
            octave = bit_length(doubt)
            grade = 2 * octave + ((doubt >> (octave - 2)) & 1)
            shares = contexts[grade * _LEANINGS + ((abs(leaning) + 1) >> 2)]
            shift = max(octave - _EXACT_OCTAVES, 0)

            error = chunk.samples[i] - predicted
            if bound and not is_reading(coder):
                error = (error + bound) // step
            error = sign * code_signed(coder, shares, sign * error, shift, width, _SLOWEST)
            if bound:
                sample = min(max(predicted + error * step, 0), top)
            else:
                sample = (predicted + error) & ((1 << width) - 1)
            miss = error * _ONE - leaning
        else:
            sample = predicted = min(max(west + green, 0), top)
            miss = 0
        if bound or is_reading(coder) or not where[i]:  # else the next need not wait for it
            chunk.samples[i] = sample
        value = chunk.samples[i] - green
        chunk.errors[i], chunk.misses[i] = sample - predicted, miss
        west, across, size, earlier_size = value, value - west, abs(miss), size
    return Trail(west, across, size, earlier_size)


@primitive
def _keep(model: PhotoModel, channel: int, y: int, left: int) -> None:
    rows, chunk, stride = model.rows, model.chunk, model.stride
    at, up = _place(model, _VALUE, channel, y) + left, _place(model, _VALUE, channel, y - 1) + left
    values = lanes.load(chunk.samples, 0, _CHUNK) - lanes.load(chunk.greens, 0, _CHUNK)
    lanes.store(rows, at, values)
    lanes.store(rows, at + _ACROSS * stride, values - lanes.load(rows, at - 1, _CHUNK))
    if y:
        lanes.store(rows, at + _DOWN * stride, values - lanes.load(rows, up, _CHUNK))
    lanes.store(rows, at + _ERROR * stride, lanes.load(chunk.errors, 0, _CHUNK))
    lanes.store(rows, at + _MISS * stride, lanes.load(chunk.misses, 0, _CHUNK))


@primitive
def _learn(chunk: Chunk, rows: np.ndarray, weights: np.ndarray, left: int) -> None:
    """Only the signs of the taps count, so one rate suits every depth and contrast."""
    pulls = lanes.minimum(
        lanes.maximum(lanes.load(chunk.misses, 0, _CHUNK), -_MOST_PULL), _MOST_PULL
    )
    for tap in range(len(_TAPS)):
        values = lanes.load(rows, chunk.taps[tap] + left, _CHUNK)
        weights[tap] += lanes.total(lanes.minimum(lanes.maximum(values, -1), 1) * pulls)


@primitive
def _code_row(
    coder: SymbolCoder,
    model: PhotoModel,
    pixels: np.ndarray,
    where: np.ndarray,
    channel: int,
    y: int,
) -> None:
    """The last chunk runs over the end of `pixels`' row, and leaves what is there as it is."""
    rows, chunk, place = model.rows, model.chunk, CHANNEL_BITS * channel
    _locate(chunk.taps, model, _TAPS, channel, y)
    _locate(chunk.witnesses, model, _WITNESSES, channel, y)
    row, above = _place(model, _VALUE, channel, y), _place(model, _VALUE, channel, y - 1)
    rows[row - 1] = rows[above - 1] = rows[above]
    trail = Trail(widen(rows[above]), widen(0), widen(0), widen(0))
    green_mask = _SAMPLE if model.linked and channel else 0
    for left in range(0, len(where), _CHUNK):
        weights, packed = model.weights[channel, left // _CHUNK], lanes.load(pixels, left, _CHUNK)
        lanes.store(chunk.samples, 0, lanes.convert(packed >> place, np.int32) & _SAMPLE)
        lanes.store(chunk.greens, 0, lanes.convert(packed, np.int32) & green_mask)
        lanes.store(chunk.north_wests, 0, lanes.load(rows, above + left - 1, _CHUNK))
        lanes.store(chunk.misses, 0, lanes.splat(0, np.int32, _CHUNK))
        _foresee(chunk, rows, weights, left)
        down_weight, across_weight = weights[_WEST_DOWN] * (y > 0), weights[_WEST_ACROSS]
        trail = _code_chunk(coder, model, channel, where[left:], down_weight, across_weight, trail)
        _keep(model, channel, y, left)
        _learn(chunk, rows, weights, left)
        samples = lanes.convert(lanes.load(chunk.samples, 0, _CHUNK), np.int64)
        lanes.store(pixels, left, (packed & ~(_SAMPLE << place)) + (samples << place))
    for kind in range(_KINDS):
        end = _place(model, kind, channel, y) + len(where)
        rows[end] = rows[end + 1] = 0


@kernel
def code_photo_rows(
    coder: SymbolCoder, model: PhotoModel, canvas: np.ndarray, where: np.ndarray, first: int
) -> None:
    """Write or read the pixels `where` of a flat canvas that holds the rows from `first` on."""
    stride = where.shape[1] + 2 * MARGIN
    for row in range(len(where)):
        pixels = canvas[(MARGIN + row) * stride + MARGIN :]
        for channel in range(len(model.tops)):
            _code_row(coder, model, pixels, where[row], channel, first + row)
