"""What precedes a layer's pixels: its model, its bound, and the values that its samples take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bitstream.errors import FormatError
from bitstream.mixing import Mixer, code_mixed, new_mixer
from bitstream.primitive import widen
from bitstream.range_coder import Coder
from codec.format.pixels.profiles import SIEVE
from inpainting.jit import kernel

CHANNEL_ORDER = (1, 0, 2)  # green is coded first; the order is its own inverse

_CONTEXTS = 1 << 12
_LONGEST = 16  # bits after the leading one of a number


class Header(NamedTuple):
    """A sample is an index into its channel's `levels`. Grey stored as RGB has one channel."""

    profile: int
    graphic: bool
    bound: int  # on the error in an index; only a photo has one
    levels: tuple[np.ndarray, ...]


BLANK = Header(0, False, 0, (np.zeros(1, np.int64),) * 3)  # what a reader passes


def code_header(coder: Coder, header: Header, channels: int, largest: int) -> Header:
    """Write or read the header of a layer whose samples are at most `largest`."""
    mixer = new_mixer(3, _CONTEXTS)

    def number(value: int) -> int:
        return int(code_list(coder, [value])[0])

    def code_levels(levels: np.ndarray) -> np.ndarray:
        if number(len(levels) == largest + 1):
            return np.arange(largest + 1)
        first, count = number(levels[0]), number(len(levels) - 1) + 1
        gaps = np.zeros(count - 1, np.int64)
        if count > 1 and number(levels[-1] - levels[0] >= len(levels)):
            gaps[: len(levels) - 1] = np.diff(levels) - 1
            _code_numbers(coder, mixer, gaps)
        levels = np.cumsum(np.append(first, gaps + 1))
        if levels[-1] > largest:
            raise FormatError(f"pixel data names the value {levels[-1]}, above {largest}")
        return levels

    profile = number(header.profile)
    if profile > SIEVE:
        raise FormatError(f"pixel data names the unknown profile {profile}")
    graphic = bool(number(header.graphic))
    bound = 0 if graphic else number(header.bound)
    if channels > 1 and number(len(header.levels) == 1):
        channels = 1
    shared = all(np.array_equal(levels, header.levels[0]) for levels in header.levels)
    if channels == 1 or number(shared):
        return Header(profile, graphic, bound, (code_levels(header.levels[0]),) * channels)
    return Header(profile, graphic, bound, tuple(map(code_levels, header.levels)))


def code_list(coder: Coder, numbers: ArrayLike) -> np.ndarray:
    """Write or read as many numbers as are given, with a mixer of their own."""
    coded = np.array(numbers, np.int64)
    _code_numbers(coder, new_mixer(3, _CONTEXTS), coded)
    return coded


@kernel
def _code_numbers(coder: Coder, mixer: Mixer, numbers: np.ndarray) -> None:
    """Exp-Golomb codes whose bits are modelled on the two numbers before."""
    last = earlier = 0
    for i in range(len(numbers)):
        wanted, width, value, node, counting = numbers[i] + 1, 0, 1, 1, True
        while counting or width:
            mixer.contexts[0] = node % _CONTEXTS
            mixer.contexts[1] = (node + last * 181) % _CONTEXTS
            mixer.contexts[2] = (node + last * 181 + earlier * 1597) % _CONTEXTS
            bit = widen((wanted >> (width + 1)) > 0) if counting else (wanted >> (width - 1)) & 1
            bit = code_mixed(coder, mixer, bit)
            node = (2 * node + bit) % 4093
            if counting:
                width += bit
                counting = bit == 1 and width < _LONGEST
            else:
                value, width = 2 * value + bit, width - 1
        numbers[i] = value - 1
        last, earlier = value - 1, last
