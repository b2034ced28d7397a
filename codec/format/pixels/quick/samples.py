"""A pixel of graphics that is none of the likely colours, sample by sample."""

from typing import NamedTuple

import numpy as np

from bitstream.number_coder import bit_length, code_number
from bitstream.primitive import inlined, primitive, widen
from codec.format.pixels.neighbourhood import CHANNEL_BITS, channel_of
from codec.format.pixels.quick.counters import decide
from codec.format.pixels.quick.scene import SHAPES, STEP_CONTEXTS, Graphic, Scene
from codec.format.pixels.quick.streams import CONTEXTS, Streams

_ACTIVITIES, _HINTS = 8, 4
SAMPLE_CONTEXTS = _ACTIVITIES * _HINTS  # of a channel's numbers

_STEPS = np.array([0, -1, 1])  # from the prediction, that are asked about in grey
_OCTAVE_PLACE = 32  # in a fine context


class _Near(NamedTuple):
    """The neighbours of a sample."""

    west: int
    north: int
    north_west: int
    north_east: int


class _Guess(NamedTuple):
    value: int
    sign: int  # of an error, so that -1 is the side on which the neighbours lie
    octave: int  # of the steps between them


@inlined
def _guess(near: _Near, lowest: int, highest: int, top: int) -> _Guess:
    """By the plane through three neighbours, held between `lowest` and `highest`."""
    west, north, north_west, north_east = near
    value = min(max(min(max(west + north - north_west, lowest), highest), 0), top)
    activity = abs(west - north_west) + abs(north - north_west) + abs(north - north_east)
    return _Guess(value, 1 - 2 * (west + north + north_east > 3 * value), bit_length(activity))


@inlined
def _is_near(near: _Near, value: int) -> bool:
    return (value == near.west) | (value == near.north) | (value == near.north_east)


@inlined
def _code_sample(streams: Streams, context: int, guess: _Guess, wanted: int, top: int) -> int:
    """Its error is taken modulo the power of two above `top`, in the order 0, -1, 1, -2."""
    mask = (1 << bit_length(top)) - 1
    error = ((guess.sign * (wanted - guess.value) + (mask + 1) // 2) & mask) - (mask + 1) // 2
    context += min(guess.octave, (guess.octave + 3) >> 1, _ACTIVITIES - 1)
    number = code_number(streams.numbers, context, (error << 1) ^ (error >> 63))
    return min((guess.value + guess.sign * ((number >> 1) ^ -(number & 1))) & mask, top)


@primitive
def code_grey(streams: Streams, state: Graphic, canvas: np.ndarray, scene: Scene) -> int:
    """A surface mostly goes on as it was, or is one step off."""
    up, top, wanted = scene.at - state.stride, state.tops[0], canvas[scene.at]
    near = _Near(scene.west, scene.north, canvas[up - 1], canvas[up + 1])
    guess = _guess(near, 0, top, top)
    detail = scene.detail + (guess.octave << _OCTAVE_PLACE)
    for rank in range(len(_STEPS)):
        value = guess.value + guess.sign * _STEPS[rank]
        coarse = STEP_CONTEXTS + rank * SHAPES + scene.shape
        is_new = (value >= 0) & (value <= top) & (not _is_near(near, value))
        if is_new and decide(streams, state, coarse, detail, wanted == value):
            return value
    return _code_sample(streams, _ACTIVITIES * _is_near(near, guess.value), guess, wanted, top)


@inlined
def _carried(neighbour: int, pixel: int, channel: int) -> int:
    """A neighbour's sample, moved by as much as `pixel` differs from it in the channel before."""
    if channel == 0:
        return channel_of(neighbour, 0)
    moved = channel_of(pixel, channel - 1) - channel_of(neighbour, channel - 1)
    return channel_of(neighbour, channel) + moved


@primitive
def code_colour(streams: Streams, state: Graphic, canvas: np.ndarray, scene: Scene) -> int:
    up, pixel, error = scene.at - state.stride, widen(0), widen(0)
    north_west, north_east, wanted = canvas[up - 1], canvas[up + 1], canvas[scene.at]
    for channel in range(3):
        west, north = _carried(scene.west, pixel, channel), _carried(scene.north, pixel, channel)
        near = _Near(
            west, north, _carried(north_west, pixel, channel), _carried(north_east, pixel, channel)
        )
        top = state.tops[channel]
        guess = _guess(near, min(west, north), max(west, north), top)
        hint = (
            min((bit_length(error) + 1) >> 1, _HINTS - 1)
            if channel
            else widen(_is_near(near, guess.value))
        )
        context = channel * CONTEXTS + hint * _ACTIVITIES
        sample = _code_sample(streams, context, guess, channel_of(wanted, channel), top)
        pixel, error = pixel | (sample << (CHANNEL_BITS * channel)), abs(sample - guess.value)
    return pixel
