"""Salient edges: Canny's detector, with the edges inside a texture suppressed by their surround."""

import numpy as np
from scipy import ndimage

from codec.encoding.analysis.filters import enlarged
from codec.format.colour import GREY_LEVEL

_BLUR = 1.3  # pixels; more ignores finer texture, and rounds corners
_SURROUND_CELL = 4
_SURROUND_CELLS = 7  # the surround's side; wider lets an outline's own gradient count for less
_INHIBITION = 1.5  # higher drops more edges in busy areas
_WEAK, _STRONG = 1.5, 6.0  # grey levels a pixel, above the surround: to go on, and to start
_SHORTEST = 16  # pixels; a shorter edge lies wholly in the blocks that its ends keep anyway

EIGHT_CONNECTED = np.ones((3, 3), bool)


def extract_edges(luma: np.ndarray) -> np.ndarray:
    """The edges that outline things. Both sides of `luma` are multiples of 8."""
    smooth = ndimage.gaussian_filter(luma, _BLUR, output=np.float32, mode="nearest", truncate=3)
    smooth = np.pad(smooth, ((0, 1), (0, 1)), mode="edge") / (2 * GREY_LEVEL)
    falling, rising = smooth[1:, 1:] - smooth[:-1, :-1], smooth[:-1, 1:] - smooth[1:, :-1]
    down, across = falling - rising, falling + rising
    slope = np.sqrt(down * down + across * across)
    salience = slope - _INHIBITION * _surround(slope)

    y, x = np.nonzero(salience > _WEAK)
    on_crest = _is_crest(slope, y, x, down[y, x], across[y, x])
    y, x = y[on_crest], x[on_crest]
    edges = np.zeros(luma.shape, bool)
    edges[y, x] = True
    labels = ndimage.label(edges, EIGHT_CONNECTED)[0][y, x]
    started = np.bincount(labels, salience[y, x] > _STRONG) > 0
    edges[y, x] = (started & (np.bincount(labels) >= _SHORTEST))[labels]
    return edges


def _surround(slope: np.ndarray) -> np.ndarray:
    """The typical slope around each pixel: a mean of roots, on which one outline weighs little."""
    roots = np.sqrt(slope[1::2, 1::2])
    cells = (roots[::2, ::2] + roots[::2, 1::2] + roots[1::2, ::2] + roots[1::2, 1::2]) / 4
    typical = ndimage.uniform_filter(cells, _SURROUND_CELLS) ** 2
    return enlarged(typical, _SURROUND_CELL, slope.shape)


def _is_crest(
    slope: np.ndarray, y: np.ndarray, x: np.ndarray, down: np.ndarray, across: np.ndarray
) -> np.ndarray:
    """Whether the slope peaks at each point, along the axis that crosses the edge more squarely."""
    dy = (abs(down) > abs(across)).astype(np.intp)
    dx = 1 - dy
    padded, here = np.pad(slope, 1), slope[y, x]
    return (here > padded[y + 1 - dy, x + 1 - dx]) & (here >= padded[y + 1 + dy, x + 1 + dx])
