"""Oliveira, Bowen, McKenna and Chang, "Fast digital image inpainting"."""

import numpy as np

from inpainting.arrays import Mask, Picture
from inpainting.options import Count, Strokes
from inpainting.progress import steps
from inpainting.solvers.neighbours import (
    CROSS,
    DIAGONALS,
    nearest_true,
    neighbour_table,
    weighted_sums,
)

# The paper's kernel, whose centre is zero.
SIDE_WEIGHT, CORNER_WEIGHT = 0.176765, 0.073235
# For each diagonal neighbour, the two side neighbours that it lies between.
_FLANKS = np.array([[CROSS.index((y, 0)), CROSS.index((0, x))] for y, x in DIAGONALS])


def oliveira(
    image: Picture, hole: Mask, *, iterations: Count = 100, barriers: Strokes = None
) -> Picture:
    """Convolve the hole with a 3×3 kernel, again and again. No colour crosses `barriers`."""
    table = neighbour_table(hole, CROSS + DIAGONALS)
    weights = np.tile([SIDE_WEIGHT] * 4 + [CORNER_WEIGHT] * 4, (len(table), 1))
    if barriers is not None:
        blocked = barriers.ravel()[table]
        blocked[:, 4:] |= blocked[:, _FLANKS].all(axis=2)
        weights[blocked & ~barriers[hole][:, None]] = 0
    convolve = weighted_sums(table, weights, hole.size)

    # A last channel carries how much known colour has arrived. Dividing by it keeps a hole
    # that is too wide for these iterations from staying dark.
    state = np.dstack([image, ~hole]).reshape(hole.size, -1).astype(np.float64)
    missing = np.flatnonzero(hole)
    for _ in steps(range(iterations)):
        state[missing] = convolve @ state
    state = state.reshape(*hole.shape, -1)
    reached = state[..., -1] > 0
    if not reached.all():
        state = state[nearest_true(reached)]
    return (state[..., :-1] / state[..., -1:]).astype(np.float32)
