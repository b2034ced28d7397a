"""Harmonic and biharmonic fills, and the Poisson reconstruction that they lead to."""

import numpy as np

from inpainting.arrays import Floats, Mask, Picture, pad
from inpainting.options import Fraction
from inpainting.solvers.multigrid import Stencil, solve

_CROSS = [(0, 0), (-1, 0), (0, -1), (0, 1), (1, 0)]
_DIAGONALS = [(-1, -1), (-1, 1), (1, -1), (1, 1)]
_FAR_CROSS = [(-2, 0), (0, -2), (0, 2), (2, 0)]

MEMBRANE = Stencil(np.array(_CROSS), np.array([[4.0] + [-1.0] * 4]))
THIN_PLATE = Stencil(
    np.array(_CROSS + _DIAGONALS + _FAR_CROSS),
    np.array([[20.0] + [-8.0] * 4 + [2.0] * 4 + [1.0] * 4]),
)
# Enough for a fill that only starts another method off.
ROUGH = 1e-2


def harmonic(image: Picture, hole: Mask, *, tolerance: Fraction = 1e-4) -> Picture:
    """Make each hole pixel the mean of its four neighbours."""
    return solve(image, hole, MEMBRANE, tolerance=tolerance)


def biharmonic(image: Picture, hole: Mask, *, tolerance: Fraction = 1e-4) -> Picture:
    """Bend a thin plate through the rim, which continues its slope as well as its value."""
    # From zeros, nearly all the error's energy is the step at the rim, and the tolerance is met
    # while the middle of a wide hole is still wrong.
    start = harmonic(image, hole, tolerance=ROUGH)
    return solve(start, hole, THIN_PLATE, tolerance=tolerance)


def laplacian(image: Picture) -> Picture:
    wide = pad(image, 1)
    return wide[:-2, 1:-1] + wide[2:, 1:-1] + wide[1:-1, :-2] + wide[1:-1, 2:] - 4 * image


def integrate(image: Picture, hole: Mask, target_laplacian: Floats) -> Picture:
    """Solve Poisson's equation: the fill that meets the rim and has this Laplacian."""
    return solve(image, hole, MEMBRANE, -target_laplacian[hole])
