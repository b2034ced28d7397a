"""Put back the fine texture that an estimate smooths away: grain, a printer's screen, a weave.

This is a conditional simulation. Each cell of the damage has a twin, a like place that is known,
and what the same estimate misses there is what it is likely to miss here.
"""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Indices, Mask, Picture, cells_of, pixel_list
from inpainting.patches.mosaic import KNOWN, Tiles, lay_cells
from inpainting.solvers.blur import gaussian_blur
from inpainting.solvers.kriging import CELL, SOLID, krige

TILES = Tiles(size=CELL, margin=5, overlap=0, jitter=2)
# A cell tries this many twins at random, up to this far off, and those of its neighbours.
PROPOSALS, REACH = 48, 32
# How much the first estimate counts in the choice of a twin.
GUESSED = 2
# Fine detail is what the first blur takes away, and all detail what the second does.
FINE_SIGMA, BROAD_SIGMA = 1.0, 3.0
# Texture is measured under a blur of this many cells.
SPREAD = 1.0
# Made-up grain costs PSNR, so it is given only where its lack would show. That depends on the
# *fineness*, the share of the detail nearby that is fine and even. These are the finenesses between
# which grain sets in, and its full gain: in a thin scratch, and in a deep hole.
THIN_GAIN = (0.5, 0.6), (0.0, 1.1)
DEEP_GAIN = (0.2, 0.35), (0.0, 0.9)
# A hole counts as thin and as deep at these depths, the greatest within this many pixels.
DEPTHS, DEPTH_REACH = (3.0, 7.0), 4

_NORMAL_SIZE = 0.53  # the geometric mean of a standard normal's size
_TINY = 1e-4


def krige_with_grain(image: Picture, unknown: Mask, wanted: Mask, seed: int) -> Picture:
    """Fill the `wanted` part of `unknown`, and leave a rough fill in the rest."""
    cells = cells_of(wanted, CELL)
    random = np.random.default_rng(seed)
    proposals = random.integers(-REACH, REACH + 1, (np.count_nonzero(cells), PROPOSALS, 2))
    weights = np.where(unknown, np.uint8(GUESSED), np.uint8(KNOWN))

    def find_twins(guess: Picture) -> Indices:
        return lay_cells(guess, weights, ~unknown, cells, proposals, TILES)[:, :, None]

    picture, missed = krige(image, unknown, wanted, SOLID, find_twins)
    grain = missed[:, 0]
    picture[wanted] += _gains(picture, unknown, wanted, grain)[:, None] * grain
    return picture


def _gains(picture: Picture, unknown: Mask, wanted: Mask, grain: Floats) -> Floats:
    """How much of its grain each wanted pixel gets."""
    known, cell = ~unknown, tuple((pixel_list(wanted) // CELL).T)
    fine, broad = _detail(picture, FINE_SIGMA), _detail(picture, BROAD_SIGMA)
    fineness = _even_level(fine, known) / np.sqrt(_around(broad**2, known) + _TINY**2)
    depth = ndimage.maximum_filter(ndimage.distance_transform_cdt(unknown), 2 * DEPTH_REACH + 1)
    thin, deep = (np.interp(fineness[cell], *ramp) for ramp in (THIN_GAIN, DEEP_GAIN))
    gain = np.maximum(thin, deep * np.interp(depth[wanted], DEPTHS, (0, 1)))

    # A twin may hold an edge that is not here, so no cell gets more than its surroundings have.
    energy = np.zeros(wanted.shape, np.float32)
    energy[wanted] = np.mean(grain**2, axis=1)
    strength = np.sqrt(_cell_sums(energy)[cell] / _cell_sums(wanted.astype(np.float32))[cell])
    return gain * np.minimum(_even_level(broad, known)[cell] / (strength + _TINY**2), 1)


def _detail(picture: Picture, sigma: float) -> Floats:
    detail = picture - gaussian_blur(picture, sigma)
    return np.sqrt(np.einsum("ijk,ijk->ij", detail, detail) / detail.shape[2])


def _even_level(sizes: Floats, known: Mask) -> Floats:
    """For each cell, the deviation of what is all over its surroundings, which an edge is not."""
    return (np.exp(_around(np.log(sizes + _TINY), known)) - _TINY).clip(0) / _NORMAL_SIZE


def _around(values: Floats, known: Mask) -> Floats:
    """For each cell, the mean of the known values in it and near it."""
    total, count = (
        ndimage.gaussian_filter(_cell_sums(layer), SPREAD)
        for layer in (values * known, known.astype(np.float32))
    )
    return total / np.maximum(count, 1e-9)


def _cell_sums(values: Floats) -> Floats:
    for axis in (0, 1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], CELL), axis)
    return values
