"""The Gaussian window and the pyramid that MS-SSIM and SSIMULACRA 2 share."""

import numba
import numpy as np

RADIUS = 5
_SIGMA = 1.5
_TAPS = np.exp(-0.5 * (np.arange(-RADIUS, RADIUS + 1) / _SIGMA) ** 2)
_TAPS /= _TAPS.sum()


def planes_of(picture: np.ndarray) -> np.ndarray:
    """The samples as `(C, H, W)`."""
    return np.ascontiguousarray(np.atleast_3d(picture).transpose(2, 0, 1))


def halve(planes: np.ndarray) -> np.ndarray:
    """The means of 2×2 cells; an odd last row or column is its own cell."""
    _, height, width = planes.shape
    if height % 2 or width % 2:
        planes = np.pad(planes, ((0, 0), (0, height % 2), (0, width % 2)), mode="edge")
    rows = planes[:, ::2] + planes[:, 1::2]
    return (rows[:, :, ::2] + rows[:, :, 1::2]) / 4


def moments(plane: np.ndarray) -> np.ndarray:
    """The local means of `plane` and of its square, as `(2, H, W)`."""
    return _local_means(plane, plane, 2)


def joint_moments(plane: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The local means of `plane`, of its square and of its product with `reference`."""
    return _local_means(plane, reference, 3)


@numba.njit(cache=True, fastmath=True)
def _local_means(plane: np.ndarray, other: np.ndarray, count: int) -> np.ndarray:
    """Rows are mirrored beyond the border and columns are zero, as in the ssimulacra2 package."""
    height, width = plane.shape
    means = np.empty((count, height, width))
    lines = np.zeros((3, width + 2 * RADIUS))
    first, second, cross = lines[0, RADIUS:], lines[1, RADIUS:], lines[2, RADIUS:]
    for y in range(height):
        lines.fill(0.0)
        for tap in range(2 * RADIUS + 1):
            row = y + tap - RADIUS
            row = min(max(row, -1 - row), 2 * height - 1 - row)
            ours, theirs, weight = plane[row], other[row], _TAPS[tap]
            for x in range(width):
                weighted = weight * ours[x]
                first[x] += weighted
                second[x] += weighted * ours[x]
                cross[x] += weighted * theirs[x]
        for moment in range(count):
            line, out = lines[moment], means[moment, y]
            for x in range(width):
                total = 0.0
                for tap in range(2 * RADIUS + 1):
                    total += _TAPS[tap] * line[x + tap]
                out[x] = total
    return means
