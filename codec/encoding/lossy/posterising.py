"""Rounding a graphic to the few values that are worth their bits, before it is coded by pixel.

The values minimise squared error plus the price of bits. So the error can only shrink as bits get
cheaper, and what repeats, being paid for once, is kept more exactly.
"""

import math

import numpy as np

from codec.format.tree.leaves import CELL
from inpainting.jit import kernel

_HALVINGS = 6.0  # of the number of values, after which about nothing is left of an exact bit
_BITS_A_LEVEL = 6.0  # for listing it
_CALM_SHARE = 0.02  # of the bits of a pixel beside a change, what a pixel beside none takes
# Both in units of the error that is worth one bit. Finer and wider only take longer.
_GRAIN = 0.25  # values that are closer than this share a level
_WIDEST = 16.0  # and those that are further apart never do


def spread_bits(by_cell: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The bits of each 4×4 cell, shared among its pixels by how they differ from those before."""
    height, width = samples.shape[:2]
    cells = np.zeros((len(by_cell), CELL, by_cell.shape[1], CELL), np.float32)
    shares = cells.reshape(CELL * len(by_cell), -1)[:height, :width]
    shares += _CALM_SHARE
    shares[:, 1:] += (samples[:, 1:] != samples[:, :-1]).any(axis=2)
    shares[1:] += (samples[1:] != samples[:-1]).any(axis=2)
    cells *= (by_cell / cells.sum(axis=1).sum(axis=2))[:, None, :, None]
    return shares


def posterise(samples: np.ndarray, bits: np.ndarray, price: float) -> np.ndarray:
    """(H, W, C) `samples`, with every channel rounded to the same levels.

    `bits` is what each pixel takes to code exactly. `price` is the squared error worth a bit.
    """
    size, unit = int(samples.max()) + 1, math.sqrt(price)
    values, counts = np.arange(size), np.bincount(samples.ravel())
    channels = samples.reshape(bits.size, -1).T
    spent = np.mean([np.bincount(channel, bits.ravel(), size) for channel in channels], axis=0)
    # A power of two, so that a finer grain only adds places where a level may end.
    bins = values >> int(math.log2(max(_GRAIN * unit, 1)))
    masses, moments, costs = (np.bincount(bins, it) for it in (counts, counts * values, spent))
    used, levels = np.flatnonzero(masses), np.zeros(len(masses), samples.dtype)
    levels[used] = _best_levels(
        moments[used] / masses[used], masses[used] / price, costs[used] / _HALVINGS, _WIDEST * unit
    )
    return levels[bins][samples]


def _best_levels(
    values: np.ndarray, weights: np.ndarray, counts: np.ndarray, widest: float
) -> np.ndarray:
    """Each value's level, for the least weighted squared error plus entropy of the `counts`."""
    starts, levels = np.zeros(len(values), np.int64), np.zeros(len(values), np.int64)
    least = np.zeros(len(values) + 1)
    _group_values(values, weights, counts, counts.sum(), widest, least, starts, levels)
    last = len(values) - 1
    while last >= 0:
        levels[starts[last] : last] = levels[last]
        last = starts[last] - 1
    return levels


@kernel
def _group_values(
    values: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
    total: float,
    widest: float,
    least: np.ndarray,
    starts: np.ndarray,
    levels: np.ndarray,
) -> None:
    """For the values up to each: their `least` cost, and their last group's start and level."""
    for last in range(len(values)):
        origin, first = round(values[last]), last
        mass = moment = square = count = 0.0
        least[last + 1] = np.inf
        while first >= 0 and values[last] - values[first] <= widest:
            offset, weight = values[first] - origin, weights[first]
            mass, moment = mass + weight, moment + weight * offset
            square, count = square + weight * offset**2, count + counts[first]
            level = round(moment / mass)
            cost = least[first] + square - 2 * level * moment + level**2 * mass + _BITS_A_LEVEL
            if count > 0:
                cost += count * math.log2(total / count)
            if cost < least[last + 1]:
                least[last + 1], starts[last], levels[last] = cost, first, origin + level
            first -= 1
