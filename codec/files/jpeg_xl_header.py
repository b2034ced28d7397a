"""The header of a JPEG XL codestream, which imagecodecs does not tell of."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from codec.files import signalling
from codec.files.picture import PictureError

_SIGNATURE_LENGTH = 2
_LONGEST_HEADER = 1 << 18
_RATIOS = {1: (1, 1), 2: (12, 10), 3: (4, 3), 4: (3, 2), 5: (16, 9), 6: (5, 4), 7: (2, 1)}
_GREY_SPACE, _XYB_SPACE = 1, 2
_CUSTOM = 2
D65, DCI_WHITE = 1, 11
SPACES = {
    signalling.BT709: (D65, 1),
    signalling.BT2020: (D65, 9),
    signalling.DCI_P3: (DCI_WHITE, 11),
    signalling.DISPLAY_P3: (D65, 11),
}
"""For H.273's primaries, JPEG XL's white point and primaries."""

# A number is coded as one of four choices, each an offset and a count of bits to add to it.
_Choices = tuple[tuple[int, int], ...]
_ENUM = ((0, 0), (1, 0), (2, 4), (18, 6))
_SIDE = ((1, 9), (1, 13), (1, 18), (1, 30))
_PREVIEW_EIGHTHS = ((16, 0), (32, 0), (1, 5), (33, 9))
_PREVIEW_SIDE = ((1, 6), (65, 8), (321, 10), (1345, 12))
_TICKS = ((100, 0), (1000, 0), (1, 10), (1, 30))
_SECONDS = ((1, 0), (1001, 0), (1, 8), (1, 10))
_LOOPS = ((0, 0), (0, 3), (0, 16), (0, 32))
_INTEGER_BITS = ((8, 0), (10, 0), (12, 0), (1, 6))
_FLOAT_BITS = ((32, 0), (16, 0), (24, 0), (1, 6))
_EXTRA_COUNT = ((0, 0), (1, 0), (2, 4), (1, 12))
_SHIFT = ((0, 0), (3, 0), (4, 0), (1, 3))
_NAME_LENGTH = ((0, 0), (0, 4), (16, 5), (48, 10))
_FILTER_CHANNEL = ((1, 0), (0, 2), (3, 4), (19, 8))
_COORDINATE = ((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21))


class Extra(IntEnum):
    ALPHA = 0
    SPOT_COLOUR = 2
    BLACK = 4
    COLOUR_FILTER = 5


class Depth(NamedTuple):
    bits: int = 8
    is_float: bool = False


class Channel(NamedTuple):
    kind: int = Extra.ALPHA
    depth: Depth = Depth()
    is_premultiplied: bool = False
    is_named: bool = False


class Colour(NamedTuple):
    is_grey: bool = False
    has_profile: bool = False
    codes: signalling.Codes | None = signalling.Codes()
    """None if H.273 has none for it."""


class Animation(NamedTuple):
    tick: float
    """In milliseconds."""
    loop: int


class Header(NamedTuple):
    width: int
    height: int
    orientation: int = 1
    has_preview: bool = False
    animation: Animation | None = None
    depth: Depth = Depth()
    extras: tuple[Channel, ...] = ()
    is_xyb: bool = True
    """Samples are stored in JPEG XL's own colour space, as in lossy files."""
    colour: Colour = Colour()
    peak: float | None = None
    """In nits."""

    @property
    def channels(self) -> int:
        return (1 if self.colour.is_grey else 3) + len(self.extras)


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    def take(self, count: int) -> int:
        start, skipped = divmod(self._position, 8)
        self._position += count
        if self._position > 8 * len(self._data):
            raise PictureError("the JPEG XL file is cut short")
        number = int.from_bytes(self._data[start : start + count // 8 + 2], "little")
        return (number >> skipped) & ((1 << count) - 1)

    def flag(self) -> bool:
        return bool(self.take(1))

    def number(self, choices: _Choices) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)


def read_header(codestream: bytes) -> Header:
    bits = _Bits(codestream[_SIGNATURE_LENGTH:_LONGEST_HEADER])
    header = Header(*_read_size(bits))
    if bits.flag():  # all is as by default
        return header
    if has_more := bits.flag():
        header = header._replace(orientation=1 + bits.take(3))
        if bits.flag():
            _read_size(bits)  # at which to show it
        if bits.flag():
            header = header._replace(has_preview=True)
            _skip_preview_size(bits)
        if bits.flag():
            ticks, seconds, loop = map(bits.number, (_TICKS, _SECONDS, _LOOPS))
            header = header._replace(animation=Animation(1000 * seconds / ticks, loop))
            _has_time_codes = bits.flag()
    depth, _fits_16_bits = _read_depth(bits), bits.flag()
    extras = tuple(_read_channel(bits) for _ in range(bits.number(_EXTRA_COUNT)))
    header = header._replace(depth=depth, extras=extras, is_xyb=bits.flag())
    header = header._replace(colour=_read_colour(bits))
    if has_more and not bits.flag():
        header = header._replace(peak=float(np.uint16(bits.take(16)).view(np.float16)))
    return header


def _read_size(bits: _Bits) -> tuple[int, int]:
    is_small = bits.flag()

    def side() -> int:
        return 8 * (1 + bits.take(5)) if is_small else bits.number(_SIDE)

    height, ratio = side(), bits.take(3)
    if not ratio:
        return side(), height
    wide, high = _RATIOS[ratio]
    return height * wide // high, height


def _skip_preview_size(bits: _Bits) -> None:
    choices = _PREVIEW_EIGHTHS if bits.flag() else _PREVIEW_SIDE
    bits.number(choices)
    if not bits.take(3):
        bits.number(choices)


def _read_depth(bits: _Bits) -> Depth:
    if not bits.flag():
        return Depth(bits.number(_INTEGER_BITS))
    count, _exponent_bits = bits.number(_FLOAT_BITS), bits.take(4)
    return Depth(count, is_float=True)


def _read_channel(bits: _Bits) -> Channel:
    if bits.flag():
        return Channel()
    kind, depth, _shift = bits.number(_ENUM), _read_depth(bits), bits.number(_SHIFT)
    name = bits.take(8 * bits.number(_NAME_LENGTH))
    if kind == Extra.SPOT_COLOUR:
        bits.take(4 * 16)
    elif kind == Extra.COLOUR_FILTER:
        bits.number(_FILTER_CHANNEL)
    return Channel(kind, depth, kind == Extra.ALPHA and bits.flag(), bool(name))


def _read_colour(bits: _Bits) -> Colour:
    def read_choice(custom_coordinates: int) -> int:
        if (choice := bits.number(_ENUM)) == _CUSTOM:
            for _ in range(custom_coordinates):
                bits.number(_COORDINATE)
        return choice

    if bits.flag():
        return Colour()
    has_profile, space = bits.flag(), bits.number(_ENUM)
    if has_profile:
        return Colour(space == _GREY_SPACE, has_profile, None)
    white, primaries = SPACES[signalling.BT709]
    transfer = None
    if space != _XYB_SPACE:
        white = read_choice(2)
        primaries = primaries if space == _GREY_SPACE else read_choice(6)
        if bits.flag():
            _gamma = bits.take(24)
        else:
            transfer = bits.number(_ENUM)  # numbered as in H.273
    _intent = bits.number(_ENUM)
    code = next((code for code, it in SPACES.items() if it == (white, primaries)), None)
    codes = signalling.Codes(code, transfer) if code and transfer else None
    return Colour(space == _GREY_SPACE, has_profile, codes)
