"""Diffusion that runs along edges rather than across them."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Mask, Picture, pad, pixel_list
from inpainting.solvers.multigrid import Stencil
from inpainting.solvers.neighbours import CROSS, DIAGONALS

# The share of diffusion sent along diagonals, up to 0.5. Higher keeps slanted edges sharper, but
# at 0.5 a checkerboard no longer decays.
DIAGONAL_SHARE = 0.4


class Orientation(NamedTuple):
    """The structure tensor at the (H + 1, W + 1) corners between pixels."""

    strength: Floats  # the sum of its eigenvalues: squared contrast
    coherence: Floats  # their difference
    cos: Floats  # of twice the gradient's angle
    sin: Floats


def orientation(image: Picture, smoothing: float, integration: float = 0) -> Orientation:
    wide = pad(ndimage.gaussian_filter(image, (smoothing, smoothing, 0)), 1)
    falling, rising = wide[1:, 1:] - wide[:-1, :-1], wide[:-1, 1:] - wide[1:, :-1]
    dx, dy = (falling + rising) / 2, (falling - rising) / 2
    xx, yy, xy = (
        ndimage.gaussian_filter(np.einsum("ijk,ijk->ij", a, b) / image.shape[2], integration)
        for a, b in ((dx, dx), (dy, dy), (dx, dy))
    )
    coherence = np.hypot(xx - yy, 2 * xy)
    norm = np.maximum(coherence, 1e-20)
    return Orientation(xx + yy, coherence, (xx - yy) / norm, 2 * xy / norm)


def diffusion_stencil(
    hole: Mask, edges: Orientation, across: Floats | float, along: Floats | float
) -> Stencil:
    """-div(D grad u), where D has these diffusivities across and along the edges.

    It is the non-standard discretisation of Weickert, Welk and Wickert: each corner adds a
    non-negative energy on its four pixels, so the equations stay positive definite.
    """
    mean, half_gap = (across + along) / 2, (across - along) / 2
    xx, yy, xy = mean + half_gap * edges.cos, mean - half_gap * edges.cos, half_gap * edges.sin
    slanted = DIAGONAL_SHARE * (xx + yy) + (1 - 2 * DIAGONAL_SHARE) * np.abs(xy)
    # A corner on the border is its own mirror image, so it has no slant.
    xy[[0, -1]] = xy[:, [0, -1]] = 0
    level, upright = (xx - slanted) / 2, (yy - slanted) / 2
    falling, rising = (slanted + xy) / 2, (slanted - xy) / 2
    y, x = pixel_list(hole).T
    conductances = np.stack(
        [
            upright[y, x] + upright[y, x + 1],
            level[y, x] + level[y + 1, x],
            level[y, x + 1] + level[y + 1, x + 1],
            upright[y + 1, x] + upright[y + 1, x + 1],
            falling[y, x],
            rising[y, x + 1],
            rising[y + 1, x],
            falling[y + 1, x + 1],
        ],
        axis=1,
        dtype=np.float64,
    )
    weights = np.column_stack([conductances.sum(axis=1), -conductances])
    return Stencil(np.array([(0, 0), *CROSS, *DIAGONALS]), weights)
