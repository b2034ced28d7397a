"""Sneyers's SSIMULACRA 2, compiled. Its tables are read from the ssimulacra2 package."""

from collections.abc import Callable
from functools import cache

import numba
import numpy as np
import ssimulacra2
from ssimulacra2 import ssimulacra2 as package

from eval.errors import Unsupported
from eval.metrics import windows

_SMALLEST_SIDE = 8


def identity() -> str:
    return ssimulacra2.__version__


def scorer(reference: np.ndarray) -> Callable[[np.ndarray], float]:
    if min(reference.shape[:2]) < _SMALLEST_SIDE:
        raise Unsupported(f"SSIMULACRA 2 needs {_SMALLEST_SIDE} pixels a side")
    theirs = [[(plane, windows.moments(plane)) for plane in xyb] for xyb in _pyramid(reference)]

    def score(picture: np.ndarray) -> float:
        pooled = package.Msssim()
        for their_scale, xyb in zip(theirs, _pyramid(picture), strict=True):
            errors = np.array(
                [
                    _errors(their, moments, our, windows.joint_moments(our, their), package.kC2)
                    for (their, moments), our in zip(their_scale, xyb, strict=True)
                ]
            )
            scale = package.MsssimScale()
            scale.avg_ssim, scale.avg_edgediff = errors[:, :2].ravel(), errors[:, 2:].ravel()
            pooled.scales.append(scale)
        return float(pooled.score())

    return score


@cache
def _linear_light(peak: int) -> np.ndarray:
    return package.srgb_to_linear(np.arange(peak + 1) * (255 / peak))


def _pyramid(picture: np.ndarray) -> list[np.ndarray]:
    planes = windows.planes_of(picture)
    colour = planes[:3] if len(planes) >= 3 else planes[[0, 0, 0]]
    linear = _linear_light(np.iinfo(picture.dtype).max)[colour]
    scales: list[np.ndarray] = []
    while len(scales) < package.kNumScales and min(linear.shape[1:]) >= _SMALLEST_SIDE:
        scales.append(_opponent_colours(linear))
        linear = windows.halve(linear)
    return scales


def _opponent_colours(linear: np.ndarray) -> np.ndarray:
    """JPEG XL's XYB, each axis shifted and scaled to lie near 0 to 1."""
    bias = package.kOpsinAbsorbanceBias[:, None]
    cones = package.kOpsinAbsorbanceMatrix.reshape(3, 3) @ linear.reshape(3, -1)
    cones += bias
    np.cbrt(cones, out=cones)
    cones -= np.cbrt(bias)
    xyb = np.array([[7.0, -7.0, 0.0], [0.5, 0.5, 0.0], [-0.5, -0.5, 1.0]]) @ cones
    xyb += np.array([[0.42], [0.01], [0.55]])
    return xyb.reshape(linear.shape)


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _errors(
    theirs: np.ndarray,
    their_moments: np.ndarray,
    ours: np.ndarray,
    moments: np.ndarray,
    floor: float,
) -> tuple[float, float, float, float, float, float]:
    """The 1-norm and 4-norm of dissimilarity, of added edges and of lost edges."""
    unlike = unlike4 = added = added4 = lost = lost4 = 0.0
    for y in range(ours.shape[0]):
        for x in range(ours.shape[1]):
            their_mean, mean = their_moments[0, y, x], moments[0, y, x]
            variances = their_moments[1, y, x] + moments[1, y, x] - their_mean**2 - mean**2
            covariance = moments[2, y, x] - their_mean * mean
            structure = (2 * covariance + floor) / (variances + floor)
            error = max(1 - (1 - (their_mean - mean) ** 2) * structure, 0.0)
            gain = (1 + abs(ours[y, x] - mean)) / (1 + abs(theirs[y, x] - their_mean)) - 1
            unlike += error
            unlike4 += error**4
            added += max(gain, 0.0)
            added4 += max(gain, 0.0) ** 4
            lost += max(-gain, 0.0)
            lost4 += max(-gain, 0.0) ** 4
    count = ours.size
    return (
        unlike / count,
        (unlike4 / count) ** 0.25,
        added / count,
        (added4 / count) ** 0.25,
        lost / count,
        (lost4 / count) ** 0.25,
    )
