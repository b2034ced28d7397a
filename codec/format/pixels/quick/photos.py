"""The quick model of photos: a linear prediction that learns, and one number for its error.

A *band* of rows is coded at once, each row two pixels behind the one above. No pixel of such a
*front* needs another, so all but the coding of the numbers is done in vectors, a row to a lane.
"""

from typing import Any, NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.number_coder import NumberCoder, code_numbers, is_reading
from bitstream.primitive import primitive
from bitstream.records import Record, field
from codec.format.pixels.header import Header
from codec.format.pixels.neighbourhood import CHANNEL_BITS, MARGIN
from codec.format.pixels.profiles import QUICK_LINKED
from codec.format.pixels.quick.streams import CONTEXTS
from inpainting.jit import kernel

Vector = Any  # of `BAND` lanes of int32

BAND = 32
_LAG = 2  # pixels by which a row follows the one above
_SAMPLE = (1 << CHANNEL_BITS) - 1
_WEIGHT_BITS = 13
_FINE_BITS = 4  # predictions and misses are in sixteenths
_ONE = 1 << _FINE_BITS

# What is kept of a sample. Slopes are a pair, in the halves of a number: the step from the west
# below that from the north. A spread is the size of the misses around, and 0 if none was coded.
_KINDS = 4
_VALUE, _SLOPES, _SIGNS, _SPREAD = range(_KINDS)
_FRONTS = 4  # that are kept
_FIRST_LANE = 8  # the place before it holds the last row of the band above

# The slopes that predict a sample: fronts back, rows up, and channels back.
_TAPS = np.array([(1, 0, 0), (2, 1, 0), (1, 1, 0), (3, 1, 0), (0, 0, 1), (0, 0, 2)])
_OWN_TAPS = 4
_WEST, _NORTH, _NORTH_EAST = range(3)
_FIRST_WEIGHTS = -3072 << CHANNEL_BITS, 5120  # of the west and the north
_MOST_PULL = 12  # larger learns faster from large misses, and settles less

_LEAST_DOUBT = 16
_MOST_DOUBT = (1 << 24) - 1  # a float holds it exactly
_FIRST_GRADE = 2 * (127 + 4)  # the exponent of `_LEAST_DOUBT` as a float, and the bit after it
_LEANING_GRADES = 8  # in these, it matters how near a prediction is to a whole value


class Photo(Record):
    """What the model knows, and the front that is being coded."""

    kept: np.ndarray = field("i4", 3, _FRONTS, _KINDS, _FIRST_LANE + BAND)  # by channel
    pixels: np.ndarray = field("i8", BAND)
    coded: np.ndarray = field("i4", BAND)  # all bits set, or none
    greens: np.ndarray = field("i4", BAND)  # a value is a sample less this
    hints: np.ndarray = field("i4", BAND)  # the size of the misses in the channels before
    contexts: np.ndarray = field("i4", BAND)
    numbers: np.ndarray = field("i4", BAND)
    weights: np.ndarray = field("i4", 3, len(_TAPS))  # pairs, like slopes
    tops: np.ndarray = field("i8", 3)  # each channel's largest index
    masks: np.ndarray = field("i8", 3)  # and all the bits up to its highest
    channels: int = field("i8")
    bound: int = field("i8")
    linked: int = field("i8")


class PhotoModel(NamedTuple):
    photo: Photo
    seam: np.ndarray  # what was kept of a band's last row: by column, channel and kind


def new_photo_model(header: Header, width: int) -> PhotoModel:
    photo, tops = Photo.new(), [len(levels) - 1 for levels in header.levels]
    photo["weights"][:, [_WEST, _NORTH]] = _FIRST_WEIGHTS
    photo["tops"][: len(tops)] = tops
    photo["masks"][: len(tops)] = [(1 << top.bit_length()) - 1 for top in tops]
    photo["channels"], photo["bound"] = len(tops), header.bound
    photo["linked"] = header.profile == QUICK_LINKED
    return PhotoModel(photo, np.zeros((width + 2 * _LAG * BAND + 1, 3, _KINDS), np.int32))


@primitive
def _tap(photo: Photo, kind: int, tap: int, channel: int, front: int) -> Vector:
    channel, front = channel - _TAPS[tap, 2], (front - _TAPS[tap, 0]) & (_FRONTS - 1)
    return lanes.load(photo.kept, (channel, front, kind, _FIRST_LANE - _TAPS[tap, 1]), BAND)


@primitive
def _clamped(vector: Vector, lowest: int, highest: int) -> Vector:
    return lanes.minimum(lanes.maximum(vector, lowest), highest)


@primitive
def _is_positive(vector: Vector) -> Vector:
    return (vector * -1) >> 31


@primitive
def _sizes(vector: Vector) -> Vector:
    return lanes.maximum(vector, vector * -1)


@primitive
def _negated(vector: Vector, where: Vector) -> Vector:
    return (vector ^ where) - where


@primitive
def _change(photo: Photo, channel: int, front: int) -> Vector:
    """How far a sample is expected to lie from its west neighbour."""
    sums = lanes.splat(0, np.int32, BAND)
    for tap in range(len(_TAPS)):
        if tap < _OWN_TAPS + channel:
            slopes = _tap(photo, _SLOPES, tap, channel, front)
            weights = lanes.splat(photo.weights[channel, tap], np.int32, BAND)
            sums += lanes.dot_pairs(
                lanes.reinterpret(slopes, np.int16), lanes.reinterpret(weights, np.int16)
            )
    return sums >> (_WEIGHT_BITS - _FINE_BITS)


@primitive
def _learn(photo: Photo, channel: int, front: int, misses: Vector) -> None:
    """Only the signs of the slopes count, so one rate suits every depth and contrast."""
    pulls = _clamped(misses, -_MOST_PULL, _MOST_PULL)
    for tap in range(len(_TAPS)):
        if tap < _OWN_TAPS + channel:
            signs = _tap(photo, _SIGNS, tap, channel, front)
            photo.weights[channel, tap] += lanes.total(signs * pulls)


@primitive
def _contexts(doubts: Vector, leanings: Vector) -> Vector:
    """Two grades to an octave of doubt."""
    floats = lanes.convert(lanes.minimum(doubts, _MOST_DOUBT), np.float32)
    grades = (lanes.reinterpret(floats, np.int32) >> 22) - _FIRST_GRADE
    leans = lanes.minimum(_sizes(leanings) >> 2, 1) & ((grades - _LEANING_GRADES) >> 31)
    return (grades << 1) + leans


@primitive
def _numbers(photo: Photo, channel: int, errors: Vector) -> Vector:
    """Errors in steps of the bound, or else modulo the mask, in the order 0, -1, 1, -2."""
    if photo.bound:
        sizes = lanes.convert(_sizes(errors) + photo.bound, np.float32)
        steps = lanes.convert((sizes + 0.5) * (1 / (2 * photo.bound + 1)), np.int32)
        errors = _negated(steps, errors >> 31)
    else:
        half = (photo.masks[channel] + 1) >> 1
        errors = ((errors + half) & photo.masks[channel]) - half
    return (errors << 1) ^ (errors >> 31)


@primitive
def _code_samples(
    coder: NumberCoder, photo: Photo, channel: int, fine: Vector, doubts: Vector
) -> Vector:
    """The samples of a front, whose predictions are `fine`."""
    coded, place = lanes.load(photo.coded, 0, BAND), CHANNEL_BITS * channel
    predicted = (fine + _ONE // 2) >> _FINE_BITS
    leanings = fine - (predicted << _FINE_BITS)
    flips = _is_positive(leanings)  # so that -1 is the likelier side
    contexts = _contexts(doubts, leanings) + CONTEXTS * channel
    lanes.store(photo.contexts, 0, ((contexts + 1) & coded) - 1)
    if not is_reading(coder):
        wanted = lanes.convert(lanes.load(photo.pixels, 0, BAND) >> place, np.int32) & _SAMPLE
        lanes.store(photo.numbers, 0, _numbers(photo, channel, _negated(wanted - predicted, flips)))
    code_numbers(coder, photo.contexts, photo.numbers)
    if not is_reading(coder) and not photo.bound:
        return wanted

    numbers = lanes.load(photo.numbers, 0, BAND)
    errors = _negated((numbers >> 1) ^ ((numbers & 1) * -1), flips)
    samples = (predicted + errors * (2 * photo.bound + 1)) & (
        -1 if photo.bound else photo.masks[channel]
    )
    samples = _clamped(samples, 0, photo.tops[channel])
    others = lanes.load(photo.pixels, 0, BAND) & ~(_SAMPLE << place)
    lanes.store(photo.pixels, 0, others + (lanes.convert(samples, np.int64) << place))
    return samples


@primitive
def _code_channel(coder: NumberCoder, photo: Photo, channel: int, front: int) -> None:
    coded, greens = lanes.load(photo.coded, 0, BAND), lanes.load(photo.greens, 0, BAND)
    west, north = (
        _tap(photo, _VALUE, _WEST, channel, front),
        _tap(photo, _VALUE, _NORTH, channel, front),
    )
    west_spread = _tap(photo, _SPREAD, _WEST, channel, front)
    north_spread = _tap(photo, _SPREAD, _NORTH, channel, front)
    around = (west_spread << 1) + north_spread + _tap(photo, _SPREAD, _NORTH_EAST, channel, front)
    has_north = _is_positive(north_spread)
    base = west + ((north - west) & has_north & ((west_spread - 1) >> 31))

    fine = ((base + greens) << _FINE_BITS) + _change(photo, channel, front)
    fine, hints = _clamped(fine, 0, photo.tops[channel] * _ONE), lanes.load(photo.hints, 0, BAND)
    samples = _code_samples(coder, photo, channel, fine, (around << 2) + hints + _LEAST_DOUBT)
    misses = ((samples << _FINE_BITS) - fine) & coded
    _learn(photo, channel, front, misses)

    across, down = (samples - greens - base) & coded, (samples - greens - north) & coded & has_north
    signs = _clamped(across, -1, 1) + (_clamped(down, -1, 1) << CHANNEL_BITS)
    spreads = lanes.maximum((_sizes(misses) * 12 + around * 5) >> 5, 1) & coded
    kept = photo.kept[channel, front & (_FRONTS - 1)]
    lanes.store(kept, (_VALUE, _FIRST_LANE), base + across)
    lanes.store(kept, (_SLOPES, _FIRST_LANE), (across & _SAMPLE) + (down << CHANNEL_BITS))
    lanes.store(kept, (_SIGNS, _FIRST_LANE), signs)
    lanes.store(kept, (_SPREAD, _FIRST_LANE), spreads)
    lanes.store(photo.hints, 0, (hints >> 1) + (_sizes(misses) << 1))
    if photo.linked and not channel:
        lanes.store(photo.greens, 0, samples)


@primitive
def _pass_seam(model: PhotoModel, channel: int, front: int) -> None:
    """Keep the band's last row, and put that of the band before above its first."""
    kept = model.photo.kept[channel, front & (_FRONTS - 1)]
    for kind in range(_KINDS):
        kept[kind, _FIRST_LANE - 1] = model.seam[front + _LAG + _LAG * BAND, channel, kind]
        model.seam[front + _LAG, channel, kind] = kept[kind, _FIRST_LANE + BAND - 1]


@primitive
def _code_band(
    coder: NumberCoder, model: PhotoModel, canvas: np.ndarray, where: np.ndarray
) -> None:
    photo, (height, width) = model.photo, where.shape
    zeros, stride = lanes.splat(0, np.int32, BAND), width + 2 * MARGIN
    for front in range(-_LAG, width + _LAG * (height - 1)):  # the first two fetch from the seam
        rows = range(max((front - width) // _LAG + 1, 0), min(front // _LAG + 1, height))
        lanes.store(photo.coded, 0, zeros)
        for row in rows:
            photo.coded[row] = -1 * where[row, front - _LAG * row]
            if not is_reading(coder):
                photo.pixels[row] = canvas[front + (stride - _LAG) * row]
        lanes.store(photo.greens, 0, zeros)
        lanes.store(photo.hints, 0, zeros)
        for channel in range(photo.channels):
            _code_channel(coder, photo, channel, front)
            _pass_seam(model, channel, front)
        if is_reading(coder) or photo.bound:
            for row in rows:
                canvas[front + (stride - _LAG) * row] = photo.pixels[row]


@kernel
def code_photo_rows(
    coder: NumberCoder, model: PhotoModel, canvas: np.ndarray, where: np.ndarray
) -> None:
    """Write or read the pixels `where` of a flat canvas that starts with a band."""
    for first in range(0, len(where), BAND):
        model.photo.kept[:] = 0
        start = (MARGIN + first) * (where.shape[1] + 2 * MARGIN) + MARGIN
        _code_band(coder, model, canvas[start:], where[first : first + BAND])
