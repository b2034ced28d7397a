"""Fit the geometry layer to a tile: walls that pay for themselves, then seeds between them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bitstream.chains import most_links, moves_for
from codec.encoding.geometry.arcs import inner_corners, on_grid
from codec.encoding.geometry.pruning import prune
from codec.encoding.geometry.regions import borders, merge_regions
from codec.encoding.geometry.seeding import encode_seeds, fit_seeds
from codec.encoding.geometry.straightening import straighten
from codec.format.colour import GREY_LEVEL
from codec.format.geometry.edges import encode_edges, links_of, walls_of
from codec.format.geometry.pyramid import build_pyramid

_IGNORED_WEIGHT = 1e-6  # of a pixel that does not matter; zero would leave its value undefined
_OUTLIER = 1.0  # how far from its region's mean a pixel still tells what the region's side is like

_SAMPLED_LINES = 16  # one in so many is looked at to judge a picture
_VISIBLE = GREY_LEVEL  # rounding alone bends a surface by as much
_MOST_BUSY = 0.3  # the share of pixels at which a piecewise-smooth picture bends
_LEAST_SHARP = 0.55  # the share of its steps' height that it takes in a single pixel


class _Effort(NamedTuple):
    beam: int  # paths kept while straightening; 0 for no straightening
    rounds: int  # of real-valued fitting
    sweeps: int  # of annealing


_EFFORTS = {
    1: _Effort(beam=0, rounds=2, sweeps=5),
    2: _Effort(beam=3, rounds=2, sweeps=10),
    3: _Effort(beam=4, rounds=3, sweeps=20),
    4: _Effort(beam=6, rounds=4, sweeps=50),
    5: _Effort(beam=8, rounds=5, sweeps=100),
    6: _Effort(beam=12, rounds=5, sweeps=200),
    7: _Effort(beam=16, rounds=6, sweeps=400),
    8: _Effort(beam=24, rounds=7, sweeps=800),
    9: _Effort(beam=32, rounds=8, sweeps=1600),
}


class Geometry(NamedTuple):
    """The layer's two sections, and what they decode to."""

    walls: np.ndarray
    edges: bytes
    seeds: bytes
    painted: np.ndarray


def is_piecewise_smooth(planes: np.ndarray, lagrangian: float) -> bool:
    """Whether the layer is worth a trial: few pixels are busy, and the steps are abrupt."""
    unit, busy, height, abrupt = math.sqrt(lagrangian), 0.0, 0, 0
    for lines in (planes[0, 3::_SAMPLED_LINES], planes[0, :, 3::_SAMPLED_LINES].T):
        rises = np.diff(lines)
        busy += (abs(np.diff(rises)) > max(unit / 2, 2 * _VISIBLE)).mean() / 2
        own, beside = abs(rises[:, 1:-1]), np.maximum(abs(rises[:, 2:]), abs(rises[:, :-2]))
        steps = own > unit / 2 + min(unit, _VISIBLE)
        height += own[steps].sum()
        abrupt += np.maximum(own - beside, 0)[steps].sum()
    return bool(busy < _MOST_BUSY and abrupt > _LEAST_SHARP * height)


def fit_geometry(
    planes: np.ndarray, lagrangian: float, effort: int, care: np.ndarray | None = None
) -> Geometry:
    """The layer with about the least squared error plus `lagrangian` times its bits."""
    unit = math.sqrt(max(lagrangian, 1.0))
    weights = np.ones(planes.shape[1:])
    if care is not None and not care.all():
        weights[~care] = _IGNORED_WEIGHT
        planes = _extend(planes, care)
    values = planes / unit
    settings = _EFFORTS[effort]
    grain = min(int(np.gcd.reduce(planes[0, ::_SAMPLED_LINES], axis=None)), _VISIBLE) / unit
    walls = _fit_walls(values, weights, grain, settings.beam)
    levels = build_pyramid(walls)
    flat = values.reshape(len(values), -1)
    plan = fit_seeds(levels, flat, weights.ravel(), unit, settings.rounds, settings.sweeps)
    seeds, painted = encode_seeds(levels, plan)
    return Geometry(walls, encode_edges(walls), seeds, painted.reshape(planes.shape))


def _fit_walls(values: np.ndarray, weights: np.ndarray, grain: float, beam: int) -> np.ndarray:
    height, width = weights.shape
    labels, means = merge_regions(values, weights)
    flat = means.T[:, labels]
    sides = on_grid(flat + np.clip(values - flat, -_OUTLIER, _OUTLIER))
    moves, inside = moves_for(width), inner_corners(height, width)
    links = prune(links_of(borders(labels)), moves, inside, sides, grain)
    if np.bitwise_count(links).sum() > 2 * most_links(height, width):
        return _fit_walls(values / 2, weights, grain / 2, beam)  # too many: make walls dearer
    if beam:
        counts = on_grid(weights[None])[0]
        links = straighten(links, moves, inside, on_grid(values), sides, counts, beam)
    return walls_of(links, weights.shape)


def _extend(planes: np.ndarray, care: np.ndarray) -> np.ndarray:
    """Give each pixel that does not matter the value of the nearest that does."""
    if not care.any():
        return np.zeros_like(planes)
    rows, columns = ndimage.distance_transform_edt(
        ~care, return_distances=False, return_indices=True
    )
    return planes[:, rows, columns]
