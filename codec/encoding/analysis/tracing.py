"""Thinned edges as chains, and as the walls between pixels that the file carries."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from codec.encoding.analysis.edges import EIGHT_CONNECTED
from codec.encoding.analysis.filters import dilate, enlarged
from codec.encoding.analysis.thinning import neighbours
from codec.format.tree.leaves import BLOCK
from inpainting.exact.cells import WALL_BELOW, WALL_RIGHT

_RUN_OUT = 4  # pixels of wall inside kept blocks: fewer are cheaper, but let colour round the end


class Chains(NamedTuple):
    """Edges cut at their junctions. Points are `(n, 2)` arrays of row and column."""

    labels: np.ndarray  # each edge point's chain, from 1; 0 elsewhere and at junctions
    ends: np.ndarray
    junctions: np.ndarray
    loops: np.ndarray  # the labels of the chains that close on themselves


def trace_chains(edges: np.ndarray) -> Chains:
    """Split thinned edges into chains."""
    y, x = np.nonzero(edges)
    degrees = neighbours(edges, y, x).sum(axis=0)
    plain = edges.copy()
    plain[y, x] = degrees <= 2
    labels, count = ndimage.label(plain, EIGHT_CONNECTED)
    tips = neighbours(plain, y, x).sum(axis=0) < 2
    loops = np.setdiff1d(np.arange(1, count + 1), labels[y[tips], x[tips]])
    points = np.column_stack([y, x])
    return Chains(labels, points[degrees < 2], points[degrees > 2], loops)


def edge_walls(edges: np.ndarray, luma: np.ndarray) -> np.ndarray:
    """The walls that join up thinned edges. A diagonal step takes the way of more contrast."""
    corners = np.pad(edges, ((1, 0), (1, 0)))
    corners[0], corners[:, 0] = corners[1], corners[:, 1]  # edges next to the frame reach it
    # Walls are held by the corner that they leave, with room for those along the frame.
    southward, eastward = np.zeros_like(corners), np.zeros_like(corners)
    southward[:-1] = corners[:-1] & corners[1:]
    eastward[:, :-1] = corners[:, :-1] & corners[:, 1:]
    framed = np.pad(luma, 1, mode="edge")
    for dx in (1, -1):
        y, x = np.nonzero(corners[:-1] & np.roll(corners[1:], -dx, axis=1))
        inside = (x + dx >= 0) & (x + dx < corners.shape[1])
        y, x = y[inside], x[inside]
        diagonal = ~(corners[y + 1, x] | corners[y, x + dx])
        y, x = y[diagonal], x[diagonal]
        column = x + min(dx, 0)  # of the pixel that the step cuts through
        cut = framed[y + 1, column + 1]
        below = abs(cut - framed[y + 2, column + 1]) + abs(cut - framed[y + 1, column + 1 - dx])
        above = abs(cut - framed[y, column + 1]) + abs(cut - framed[y + 1, column + 1 + dx])
        south_first = below > above
        southward[y, np.where(south_first, x, x + dx)] = True
        eastward[y + south_first, column] = True
    walls = np.zeros(edges.shape, np.uint8)
    walls[:, :-1] = southward[:-1, 1:-1] * np.uint8(WALL_RIGHT)
    walls[:-1] |= eastward[1:-1, :-1] * np.uint8(WALL_BELOW)
    return walls


def needed_walls(edges: np.ndarray, luma: np.ndarray, removed_blocks: np.ndarray) -> np.ndarray:
    """The walls that cross or line removed blocks, with a run-out into the kept ones."""
    removed = enlarged(removed_blocks, BLOCK, edges.shape)
    nearby = edges & dilate(removed, _RUN_OUT + 1)
    labels, count = ndimage.label(nearby, EIGHT_CONNECTED)
    needed = np.zeros(count + 1, bool)
    needed[labels[nearby & dilate(removed, 1)]] = True
    nearby[nearby] = needed[labels[nearby]]
    return edge_walls(nearby, luma)
