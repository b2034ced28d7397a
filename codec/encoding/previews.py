"""A picture's preview: a whole small file, of one quality, and as large as its bytes allow."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from codec.encoding.picture import Picture
from codec.encoding.span import true_span
from codec.format.header import Header
from codec.format.no_data import lacking
from codec.options import Options
from codec.reduction import USEFUL_SIDE, preview_side, reduce

_LARGE = 4_000_000  # pixels
_SHARE = 0.01  # of the file's bytes
_LISTING = 10  # the most bytes that a section adds to the directory
_QUALITY, _HIGHEST_EFFORT = 40, 3
_BOUND = 1 / 48  # of the range, where it is coded by pixel
_FIRST_GUESS = 0.07  # bytes a pixel
_SHRINKAGE = 0.62  # a smaller picture is busier, so the side must fall faster than √bytes
_MARGIN = 0.96
_SHORTFALL = 0.04  # by which a file may end up under its target size


class Preview:
    """The preview of `picture`, coded by `encode` when the size of the file is known."""

    def __init__(self, picture: Picture, encode: Callable[[Picture], bytes]) -> None:
        self._picture, self._encode = picture, encode
        header, asked = picture.header, picture.options.preview
        is_large = header.width * header.height > _LARGE
        self._is_wanted = asked or (asked is None and is_large and not picture.is_chunk)
        self._side, self._data = preview_side(header), b""
        self._least_side = min(USEFUL_SIDE, self._side)
        self._room = math.inf  # it never grows, so what was set aside stays enough

    def within(self, file_size: int) -> bytes:
        """The preview for a file of so many bytes; empty if it is not wanted or does not fit.

        One that was asked for by name is given at its least size, whatever that takes.
        """
        self._room = room = min(self._room, max(_SHARE * file_size - _LISTING, 1))
        is_forced = self._picture.options.preview
        if self._is_wanted and not self._data:
            height, width = self._picture.samples.shape[:2]
            guess = math.sqrt(room / _FIRST_GUESS / (height * width)) * max(height, width)
            if is_forced or 2 * guess >= self._least_side:
                largest = self._side
                self._code(min(guess, largest))
                if 2 * len(self._data) < room and self._side < largest:  # a calm picture
                    self._code(min(self._side * math.sqrt(room / len(self._data)), largest))
        while len(self._data) > room and self._side > self._least_side:
            self._code(_MARGIN * self._side * (room / len(self._data)) ** _SHRINKAGE)
        return self._data if is_forced or len(self._data) <= room else b""

    def room_in(self, file_size: int) -> int:
        """The bytes to set aside, in a file that may have so many."""
        data = self.within(int(file_size * (1 - _SHORTFALL)))
        return len(data) + _LISTING if data else 0

    def _code(self, side: float) -> None:
        self._side = max(int(side), self._least_side)
        header = self._picture.header
        small = reduce(self._picture.samples.reshape(header.shape), header, self._side)
        self._data = self._encode(Picture(small, _options(small, header, self._picture.options)))


def _options(small: np.ndarray, header: Header, like: Options) -> Options:
    effort = min(like.effort, _HIGHEST_EFFORT)
    options = Options(
        no_data=like.no_data, bands=like.bands, effort=effort, fast_decode=True, preview=False
    )
    if like.bound is None or not (like.fast_decode or effort == 1):
        alpha_quality = _QUALITY if header.has_alpha else None
        return replace(options, quality=_QUALITY, alpha_quality=alpha_quality)
    # The search would take longer than the quick coder does for the whole picture.
    colour = np.atleast_3d(small)[..., : header.colours]
    values = colour[~lacking(colour, header)]
    low, high = true_span(values) if len(values) else (0, 0)
    return replace(options, max_error=_BOUND * high - _BOUND * low)
