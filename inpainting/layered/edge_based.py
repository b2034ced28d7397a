"""Edge-based inpainting (Liu, Sun and Wu), as the decoder runs it, for any picture."""

import numpy as np
from skimage.morphology import skeletonize

from inpainting import exact
from inpainting.arrays import Indices, Mask, Picture
from inpainting.continuation import continued_edges
from inpainting.exact.cells import WALL_BELOW, WALL_RIGHT
from inpainting.options import Strokes
from inpainting.solvers.colour import principal_axes

# The decoder works in integers: 0..1 becomes 0 to this, well within the range that it allows.
SCALE = 1 << 16


def edge_based(image: Picture, hole: Mask, *, edges: Strokes = None) -> Picture:
    """Interpolate along the edges, generate the pixels near them, and fill the rest with patches.

    `edges` are strokes along the outlines, known and hidden. Without them, the edges that meet
    the hole are continued across it.
    """
    curves = continued_edges(image, hole) if edges is None else skeletonize(edges)
    # The decoder matches patches by the first plane, which should hold most of the detail.
    axes = principal_axes(image[~hole])
    planes = np.rint(SCALE * (image @ axes)).astype(np.int32).transpose(2, 0, 1)
    filled = exact.restore(np.ascontiguousarray(planes), hole, _walls(curves, image, hole))
    return (filled.transpose(1, 2, 0) @ axes.T / SCALE).astype(np.float32)


def _walls(curves: Mask, image: Picture, hole: Mask) -> Indices:
    """Move curves from the pixels onto the grid between them.

    A curve pixel stands for one of its four corners, and the walls join those of neighbours.
    Which corner is decided by where the known part of the curves has the most contrast.
    """
    steps = [
        np.abs(np.diff(image, axis=axis)).sum(axis=2) * ~(before | after)
        for axis, before, after in ((1, hole[:, :-1], hole[:, 1:]), (0, hole[:-1], hole[1:]))
    ]

    def contrast(walls: Indices) -> float:
        right, below = (walls[:, :-1] & WALL_RIGHT) > 0, (walls[:-1] & WALL_BELOW) > 0
        return steps[0][right].sum() + steps[1][below].sum()

    height, width = hole.shape
    at = np.pad(curves, 1, "edge")
    corner, up, left, up_left = at[1:, 1:], at[:-1, 1:], at[1:, :-1], at[:-1, :-1]
    # A diagonal step goes down first, then across.
    slant_right = up_left & corner & ~up & ~left
    slant_left = up & left & ~corner & ~up_left
    down = (up & corner) | slant_left | np.roll(slant_right, -1, 1)
    across = (left & corner) | slant_right | slant_left
    walls = ((down * WALL_RIGHT) | (across * WALL_BELOW)).astype(np.uint8)
    shifted = (walls[y : y + height, x : x + width].copy() for y in (0, 1) for x in (0, 1))
    return max(shifted, key=contrast)
