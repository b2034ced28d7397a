"""Harmonic and biharmonic fills, and the Poisson reconstruction that they lead to."""

import numpy as np

from inpainting.arrays import Floats, Mask, Picture, pad
from inpainting.options import Fraction
from inpainting.solvers.multigrid import Stencil, solve
from inpainting.solvers.neighbours import CROSS, DIAGONALS
from inpainting.solvers.pyramid import rough_fill

_FAR_CROSS = [(-2, 0), (0, -2), (0, 2), (2, 0)]

MEMBRANE = Stencil(np.array([(0, 0), *CROSS]), np.array([[4.0] + [-1.0] * 4]))
THIN_PLATE = Stencil(
    np.array([(0, 0), *CROSS, *DIAGONALS, *_FAR_CROSS]),
    np.array([[20.0] + [-8.0] * 4 + [2.0] * 4 + [1.0] * 4]),
)


def harmonic(image: Picture, hole: Mask, *, tolerance: Fraction = 3e-3) -> Picture:
    """Make each hole pixel the mean of its four neighbours."""
    return solve(rough_fill(image, hole), hole, MEMBRANE, tolerance=tolerance)


def biharmonic(image: Picture, hole: Mask, *, tolerance: Fraction = 1e-3) -> Picture:
    """Bend a thin plate through the rim, which continues its slope as well as its value."""
    return solve(rough_fill(image, hole), hole, THIN_PLATE, tolerance=tolerance)


def laplacian(image: Picture) -> Picture:
    wide = pad(image, 1)
    return wide[:-2, 1:-1] + wide[2:, 1:-1] + wide[1:-1, :-2] + wide[1:-1, 2:] - 4 * image


def integrate(
    image: Picture, hole: Mask, target_laplacian: Floats, pull: float = 0, tolerance: float = 1e-4
) -> Picture:
    """Solve Poisson's equation: the fill that meets the rim and has this Laplacian.

    With a `pull` the equation is screened, and the fill also keeps near what `image` holds.
    """
    weights = MEMBRANE.weights.copy()
    weights[0, 0] += pull
    load = pull * image[hole] - target_laplacian[hole]
    return solve(image, hole, Stencil(MEMBRANE.offsets, weights), load, tolerance)
