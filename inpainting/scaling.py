"""Between a picture's own type and range, and the 0..1 in which methods work."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpainting.arrays import Box, Mask, Picture
from inpainting.parallel import in_parallel, spans

# Pixels sampled to learn the whole picture's range, which gives contrast options their scale.
RANGE_SAMPLES = 4096
# Pixels converted at once: few enough that the copies made on the way stay in the cache.
BAND_PIXELS = 1 << 17


class Scale(NamedTuple):
    lows: NDArray[Any]  # the least known value of each channel in the window
    highs: NDArray[Any]
    # What becomes 0, and how much becomes 1. Halves, as float64's range does not fit a float64.
    half_low: float
    half_range: float

    def to_unit(self, values: NDArray[Any], unknown: Mask) -> Picture:
        """`values` in 0..1, with zeros where they are unknown."""
        exact = np.float32 if values.dtype.itemsize <= 2 else np.float64
        window = np.empty(values.shape, np.float32)

        def convert(rows: slice) -> None:
            unit = np.multiply(_replaced(values[rows], unknown[rows], self.lows), 0.5, dtype=exact)
            unit -= self.half_low
            unit /= self.half_range
            unit.reshape(-1, unit.shape[2])[np.flatnonzero(unknown[rows])] = 0
            window[rows] = unit

        in_parallel(convert, _bands(unknown))
        return window

    def store(self, window: Picture, where: Mask, values: NDArray[Any]) -> None:
        """Write these pixels of `window` into `values`, within each channel's known range."""

        def convert(rows: slice) -> None:
            places = np.divmod(np.flatnonzero(where[rows]), where.shape[1])
            unit = window[rows][places].astype(np.float64).clip(0, 1)
            filled = 2 * (unit * self.half_range + self.half_low)
            if values.dtype.kind != "f":
                filled = np.rint(filled)
            values[rows][places] = np.clip(filled, self.lows, self.highs)

        in_parallel(convert, _bands(where))


def scale_of(picture: NDArray[Any], unknown: Mask, box: Box) -> Scale:
    """The scale for one window: its own known range, widened by a sample of the whole picture."""
    values, gap = picture[box], unknown[box]

    def extremes(rows: slice) -> list[NDArray[Any]]:
        if gap[rows].all():
            return []
        any_known = values[rows][np.unravel_index(np.argmin(gap[rows]), gap[rows].shape)]
        known = _replaced(values[rows], gap[rows], any_known)
        return [known.min(axis=0).min(axis=0), known.max(axis=0).max(axis=0)]

    found = np.array([row for pair in in_parallel(extremes, _bands(gap)) for row in pair])
    step = math.isqrt(unknown.size // RANGE_SAMPLES) + 1
    sample = picture[::step, ::step][~unknown[::step, ::step]].astype(np.float64)
    low = float(sample.min(initial=float(found.min())))
    high = float(sample.max(initial=float(found.max())))
    half_range = max(high / 2 - low / 2, np.finfo(float).tiny)
    return Scale(found.min(axis=0), found.max(axis=0), low / 2, half_range)


def _bands(mask: Mask) -> list[slice]:
    return spans(len(mask), max(BAND_PIXELS // mask.shape[1], 1))


def _replaced(values: NDArray[Any], where: Mask, pixel: NDArray[Any]) -> NDArray[Any]:
    copy = np.array(values, order="C")
    copy.reshape(where.size, -1)[np.flatnonzero(where)] = pixel
    return copy
