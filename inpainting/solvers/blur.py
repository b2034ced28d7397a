"""Blurs of an (H, W) or (H, W, C) picture, whose border is a mirror.

They run along whole rows in float32, which is several times as quick as SciPy's filters.
"""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, Picture
from inpainting.jit import inner, kernel


def box_blur(image: Floats | Indices, side: int) -> Picture:
    """The mean over a square. `side` is odd."""
    return _separable(image, np.ones(side))


def gaussian_blur(image: Floats | Mask, sigma: float) -> Picture:
    reach = round(3 * sigma)
    return _separable(image, np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2))


def _separable(image: Floats | Indices | Mask, taps: Floats) -> Picture:
    rows = np.ascontiguousarray(image, np.float32).reshape(len(image), -1)
    blurred = np.zeros_like(rows)
    _convolve(rows, image.shape[1], (taps / taps.sum()).astype(np.float32), blurred)
    return blurred.reshape(image.shape)


@inner
def mirror(index: int, size: int) -> int:
    while not 0 <= index < size:
        index = -1 - index if index < 0 else 2 * size - 1 - index
    return index


@inner
def _add_scaled(values: Floats, weight: float, sums: Floats) -> None:
    for i in range(len(sums)):
        sums[i] += weight * values[i]


@kernel
def _convolve(rows: Floats, width: int, taps: Floats, blurred: Floats) -> None:
    depth, reach = rows.shape[1] // width, len(taps) // 2
    line = np.empty((width + 2 * reach) * depth, np.float32)
    middle = line[reach * depth : (reach + width) * depth]
    for y in range(len(rows)):
        middle[:] = 0
        for tap in range(len(taps)):
            _add_scaled(rows[mirror(y + tap - reach, len(rows))], taps[tap], middle)
        for step in range(reach):
            for x in (-1 - step, width + step):
                for c in range(depth):
                    line[(x + reach) * depth + c] = middle[mirror(x, width) * depth + c]
        for tap in range(len(taps)):
            _add_scaled(line[tap * depth :], taps[tap], blurred[y])
