"""Fill narrow damage by kriging, with a covariance learned from each neighbourhood.

The spectrum of a first guess says which directions and periods are present nearby. Under that
spectrum, the best linear estimate from the nearest known pixels is a better guess, and so on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from inpainting.arrays import Floats, Indices, Mask, Picture, cells_of, pad, pixel_list
from inpainting.progress import stage, steps
from inpainting.solvers.blur import box_blur
from inpainting.solvers.colour import principal_axes
from inpainting.solvers.kriging_tiles import (
    KNOWN,
    LANES,
    SIDE,
    UNUSED,
    WANTED,
    Cells,
    Sums,
    Tiling,
    estimate_tiles,
    workspace,
)
from inpainting.solvers.neighbours import dilate
from inpainting.solvers.pyramid import rough_fill

CELL = 8  # the tiles in one cell share a covariance
MARGIN = SIDE // 2 + CELL
# Only known pixels this close to the hole are samples: those behind them add little, and would
# crowd out the hole's far side.
RING = 2
# A tile's estimate reaches this many pixels across, fading with this spread. Wider averages
# more estimates, but poorer ones.
BLEND_SIDE, BLEND_SIGMA = 12, 3.25
# The spread of the analysis window. Wider resolves periods better, and places worse.
WINDOW_SIGMA = 10.0
# Kriging would flatten a slope, so it is given the picture less a blur of this width.
TREND_SIDE = 27
# Cells transformed at once: more is quicker, until they no longer fit the cache.
BATCH = 64


class Model(NamedTuple):
    """How far the guess and the samples are believed. Tuned for PSNR on GB82 and CLIC photos."""

    passes: tuple[tuple[int, int], ...]  # the tile size and the number of samples
    guess_weight: float  # of filled pixels in the spectrum
    corner: float  # the squared frequency below which a spectrum stops rising
    slope: float  # 1 turns the slopes' spectrum into the picture's; less doubts its low end
    generic: float  # the share of a smooth spectrum, which covers what the guess lacks
    noise: float  # of a sample at the tile's centre
    noise_growth: float  # with its squared distance, as the covariance holds only locally
    inertia: float  # the weight that one pass's result has in the next


SOLID = Model(((8, 44), (8, 60), (4, 76)), 0.7, 0.015, 1.0, 0.02, 0.001, 0.0005, 0.07)
SCATTERED = Model(((8, 28), (8, 28), (4, 28)), 0.4, 0.09, 0.7, 0.09, 0.012, 0.004, 0.2)

_SQUARED_DISTANCE = ((np.indices((SIDE, SIDE)) - (SIDE - 1) / 2) ** 2).sum(axis=0)
_WINDOW = np.exp(-_SQUARED_DISTANCE / (2 * WINDOW_SIGMA**2)).astype(np.float32)
_ANGLES = 2 * np.pi * fft.rfftfreq(SIDE * SIDE)
_SQUARED_FREQUENCY = (4 - 2 * np.cos(_ANGLES) - 2 * np.cos(SIDE * _ANGLES)).astype(np.float32)


class Estimate(NamedTuple):
    picture: Picture
    missed: Floats  # (N, twins, C): for each wanted pixel, what the estimate lacks at its twins


# From a guess, the (rows, columns, twins, 2) ways from each cell to places that are like it.
TwinFinder = Callable[[Picture], Indices]


def krige(
    image: Picture, hole: Mask, wanted: Mask, model: Model, find_twins: TwinFinder | None = None
) -> Estimate:
    """Estimate the `wanted` part of the hole, and leave a rough fill in the rest."""
    channels = image.shape[2]
    margins = (MARGIN, MARGIN), (MARGIN, MARGIN), (0, -channels % LANES)
    guess = rough_fill(image, hole)
    trend = box_blur(box_blur(guess, TREND_SIDE), TREND_SIDE)
    values = np.pad(guess - trend, margins, "edge")
    picture, depth = values[MARGIN:-MARGIN, MARGIN:-MARGIN, :channels], values.shape[2]
    roles = np.full(hole.shape, UNUSED, np.uint8)
    roles[dilate(hole, RING) & ~hole], roles[wanted] = KNOWN, WANTED
    roles = np.pad(roles, MARGIN, constant_values=UNUSED)
    trust = pad(np.where(hole, np.float32(model.guess_weight), np.float32(1)), MARGIN, "constant")
    axis = principal_axes(values[::4, ::4, :channels].reshape(-1, channels))[:, 0]
    cells = pixel_list(cells_of(wanted, CELL))
    corners, moves = CELL * cells + MARGIN, np.zeros((len(cells), 1, 2), np.int64)
    missing, flat = np.flatnonzero(roles == WANTED), values.reshape(roles.size, -1)
    under = trend[wanted]

    for count, (tile, samples) in enumerate(model.passes):
        if find_twins and count == len(model.passes) - 1:
            moves = np.hstack([moves, find_twins(picture)[*cells.T]])
        slopes = _slopes(values[..., :channels] @ axis, trust)
        tiling, work = _tiling(tile, model), workspace(samples, moves.shape[1] * depth)
        totals = np.zeros((*roles.shape, moves.shape[1] * depth), np.float32)
        sums = Sums(totals, np.zeros(roles.shape, np.float32))
        with stage(count / len(model.passes), (count + 1) / len(model.passes)):
            for first in steps(range(0, len(cells), BATCH)):
                some = slice(first, first + BATCH)
                batch = Cells(
                    corners[some], _covariances(slopes, corners[some], model), moves[some]
                )
                estimate_tiles(values, roles, batch, tiling, work, sums)
        inertia = model.inertia if count else 1e-6
        layers = totals.reshape(roles.size, -1, depth)[missing]
        layers[:, 0] += inertia * flat[missing]
        layers /= sums.weights.ravel()[missing, None, None] + inertia
        flat[missing, :channels] = layers[:, 0, :channels].clip(-under, 1 - under)
    return Estimate(picture + trend, -layers[:, 1:, :channels])


def _slopes(grey: Floats, trust: Floats) -> Floats:
    """Slopes have a flatter spectrum than values, so less of it leaks through the window."""
    slopes = np.zeros((2, *grey.shape), np.float32)
    slopes[0, :-1] = np.diff(grey, axis=0) * np.minimum(trust[1:], trust[:-1])
    slopes[1, :, :-1] = np.diff(grey, axis=1) * np.minimum(trust[:, 1:], trust[:, :-1])
    return slopes


def _covariances(slopes: Floats, cells: Indices, model: Model) -> Floats:
    areas = sliding_window_view(slopes, (SIDE, SIDE), (1, 2))[:, *(cells + (CELL - SIDE) // 2).T]
    spectra = fft.rfft((areas * _WINDOW).reshape(2, len(cells), -1))
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0)
    power /= power.mean(axis=1, keepdims=True) + 1e-12
    frequency = _SQUARED_FREQUENCY + model.corner
    power = power * frequency**-model.slope + model.generic / frequency**2
    power[:, 0] = 0  # each tile fits its own mean
    return fft.irfft(power)


def _tiling(tile: int, model: Model) -> Tiling:
    places = np.argwhere(np.sqrt(_SQUARED_DISTANCE) < SIDE / 2)
    places = places[np.argsort(_SQUARED_DISTANCE[*places.T], kind="stable")]
    noise = model.noise + model.noise_growth * _SQUARED_DISTANCE[*places.T]
    middle = slice((SIDE - BLEND_SIDE) // 2, (SIDE + BLEND_SIDE) // 2)
    blend = np.exp(-_SQUARED_DISTANCE[middle, middle] / (2 * BLEND_SIGMA**2))
    centres = tile * pixel_list(np.ones((CELL // tile,) * 2, bool)) + tile // 2
    return Tiling(centres, tile, places - SIDE // 2, noise, blend.astype(np.float32))
