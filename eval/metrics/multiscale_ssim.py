"""Wang, Simoncelli and Bovik, "Multi-scale structural similarity for image quality assessment"."""

from collections.abc import Callable

import numpy as np

from eval.errors import Unsupported
from eval.metrics import windows

EXPONENTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
_LUMINANCE_FLOOR = 0.01**2
_CONTRAST_FLOOR = 0.03**2
_SMALLEST_SIDE = 161  # the coarsest scale must hold one whole window


def identity() -> str:
    return ""


def scorer(reference: np.ndarray) -> Callable[[np.ndarray], float]:
    if min(reference.shape[:2]) < _SMALLEST_SIDE:
        raise Unsupported(f"MS-SSIM needs {_SMALLEST_SIDE} pixels a side")
    theirs = _pyramid(reference)

    def score(picture: np.ndarray) -> float:
        product = np.ones(len(theirs[0]))
        for scale, ours in enumerate(_pyramid(picture)):
            for channel, plane in enumerate(ours):
                whole, contrast = similarity(theirs[scale][channel], plane)
                term = whole if scale == len(EXPONENTS) - 1 else contrast
                product[channel] *= max(term, 0.0) ** EXPONENTS[scale]
        return float(product.mean())

    return score


def similarity(reference: np.ndarray, plane: np.ndarray) -> tuple[float, float]:
    """SSIM of two planes that run from 0 to 1, and the same without its luminance term."""
    inside = np.s_[:, windows.RADIUS : -windows.RADIUS, windows.RADIUS : -windows.RADIUS]
    their_mean, their_square = windows.moments(reference)[inside]
    mean, square, cross = windows.joint_moments(plane, reference)[inside]
    product, energy = mean * their_mean, mean**2 + their_mean**2
    contrast = (2 * (cross - product) + _CONTRAST_FLOOR) / (
        square + their_square - energy + _CONTRAST_FLOOR
    )
    luminance = (2 * product + _LUMINANCE_FLOOR) / (energy + _LUMINANCE_FLOOR)
    return float(np.mean(luminance * contrast)), float(np.mean(contrast))


def _pyramid(picture: np.ndarray) -> list[np.ndarray]:
    scales = [windows.planes_of(picture) / np.iinfo(picture.dtype).max]
    while len(scales) < len(EXPONENTS):
        scales.append(windows.halve(scales[-1]))
    return scales
