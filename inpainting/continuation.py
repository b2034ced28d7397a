"""Continue the edges that run into a hole, by joining their ends in pairs across it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.draw import line
from skimage.feature import canny

from inpainting.arrays import Floats, Indices, Mask, Picture
from inpainting.solvers.colour import principal_axes
from inpainting.solvers.neighbours import dilate
from inpainting.solvers.pyramid import rough_fill

# Canny's blur and thresholds. Strong enough to pass over the edges inside a texture.
SIGMA, WEAK, STRONG = 2.0, 0.08, 0.2
# Edges are ignored this close to the hole, which bends them, and read this far from it.
GUARD, REACH = 2, 14
# An arriving edge must be this many pixels long, and this many times longer than wide.
MIN_LENGTH, MIN_SLENDERNESS = 8, 4.0
# The colours on an edge's two sides are read this far from it.
SIDE = 3
# A pair's cost is its turning, in radians, plus this weight times its colours' difference.
COLOUR_WEIGHT = 4.0
# Pairs that cost more stay apart, since a wrong edge does more harm than a missing one.
MAX_COST = 1.3
# The most an edge may turn from the straight line to its partner, in radians.
MAX_TURN = 0.7
# Partners are sought among this many nearest ends.
NEAREST = 48


class End(NamedTuple):
    tip: Floats  # (y, x)
    heading: Floats  # a unit vector, into the hole
    sides: Floats  # (2, C): the colours to its left and right
    label: int  # of its stretch of edge


def continued_edges(image: Picture, hole: Mask) -> Mask:
    """Curves one pixel wide that cross the hole, with the known edges that lead to them."""
    filled = rough_fill(image, hole)
    axis = principal_axes(image[dilate(hole, REACH) & ~hole])[:, 0]
    edges = canny(filled @ axis / np.sqrt(len(axis)), SIGMA, WEAK, STRONG, mode="nearest")
    depth = ndimage.distance_transform_edt(~hole)
    labels, _ = ndimage.label(edges & (depth > GUARD) & (depth <= REACH), np.ones((3, 3)))
    smooth = ndimage.gaussian_filter(filled, (1, 1, 0))
    stretches = ndimage.value_indices(labels, ignore_value=0).items()
    found = (_end_of(np.column_stack(where), label, depth, smooth) for label, where in stretches)
    ends = [end for end in found if end is not None]

    curves, joined = np.zeros_like(hole), set[int]()
    for first, second in _pairs(ends):
        if first.label in joined or second.label in joined:
            continue
        rows, columns = _bridge(first, second, hole.shape)
        if (depth[rows, columns] <= GUARD + 2).all() and hole[rows, columns].any():
            near = curves[rows, columns] | curves[rows, np.maximum(columns - 1, 0)]
            if not near.any():
                curves[rows, columns] = True
                joined |= {first.label, second.label}
    leads, _ = ndimage.label(edges & (depth > GUARD), np.ones((3, 3)))
    return curves | np.isin(leads, leads[np.isin(labels, list(joined))])


def _end_of(points: Indices, label: int, depth: Floats, smooth: Picture) -> End | None:
    depths = depth[*points.T]
    if len(points) < MIN_LENGTH or depths.min() > GUARD + 2 or np.ptp(depths) < MIN_LENGTH / 2:
        return None
    spreads, axes = np.linalg.eigh(np.cov(points.T))
    if spreads[1] < MIN_SLENDERNESS**2 * spreads[0]:
        return None
    tip = points[depths.argmin()]
    heading = axes[:, 1] * np.sign(axes[:, 1] @ (tip - points.mean(axis=0)))
    left = np.rint(SIDE * heading[::-1] * (-1, 1)).astype(int)
    places = np.clip([points + left, points - left], 0, np.array(depth.shape) - 1)
    return End(
        tip.astype(float), heading, smooth[places[..., 0], places[..., 1]].mean(axis=1), label
    )


def _pairs(ends: list[End]) -> list[tuple[End, End]]:
    """The plausible pairs, the cheapest first."""
    if len(ends) < 2:
        return []
    tips, headings, sides, _ = (np.array(field) for field in zip(*ends, strict=True))
    lengths, others = KDTree(tips).query(tips, range(2, min(NEAREST, len(ends)) + 1))
    chords = (tips[others] - tips[:, None]) / lengths[..., None]
    leaving = np.arccos((chords * headings[:, None]).sum(axis=2).clip(-1, 1))
    arriving = np.arccos(-(chords * headings[others]).sum(axis=2).clip(-1, 1))
    colours = np.abs(sides[:, None] - sides[others][:, :, ::-1]).mean(axis=(2, 3))
    costs = leaving + arriving + COLOUR_WEIGHT * colours
    first, rank = np.nonzero((costs < MAX_COST) & (np.maximum(leaving, arriving) < MAX_TURN))
    order = np.argsort(costs[first, rank], kind="stable")
    return [(ends[first[at]], ends[others[first[at], rank[at]]]) for at in order]


def _bridge(first: End, second: End, shape: tuple[int, ...]) -> tuple[Indices, Indices]:
    """The pixels of the cubic Bézier curve that leaves each end along its heading."""
    length = np.hypot(*(second.tip - first.tip))
    handles = [end.tip + end.heading * length / 3 for end in (first, second)]
    t = np.linspace(0, 1, int(length / 4) + 2)[:, None]
    points = (1 - t) ** 3 * first.tip + t**3 * second.tip
    points += 3 * t * (1 - t) * ((1 - t) * handles[0] + t * handles[1])
    corners = np.clip(np.rint(points), 0, np.array(shape) - 1).astype(int)
    rows, columns = np.hstack([line(*a, *b) for a, b in pairwise(corners)])
    return rows, columns
