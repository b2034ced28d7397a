"""Rounding a graphic to the few values that are worth their bits, before it is coded by pixel.

Neighbouring values are joined in one order, cheapest first, as far as the price of bits allows. So
a higher quality only ever splits levels, which adds bytes and takes error away. What repeats is
paid for once, and is kept more exactly.
"""

import heapq
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from codec.format.tree.leaves import CELL

_HALVINGS = 6.0  # of the number of values, after which about nothing is left of an exact bit
_BITS_A_LEVEL = 6.0  # for listing it
_CALM_SHARE = 0.02  # of the bits of a pixel beside a change, what a pixel beside none takes


class _Group(NamedTuple):
    """Samples that share a level."""

    first: int  # of the values that occur, by rank
    last: int
    samples: int
    total: int  # of their values
    paying: float  # how many of them the coder cannot foresee

    @property
    def level(self) -> int:
        return round(self.total / self.samples)

    @property
    def error(self) -> int:
        """Squared, less the sum of the squared values, which no joining changes."""
        return self.level * (self.level * self.samples - 2 * self.total)

    @property
    def bits(self) -> float:
        """Its part in the entropy of the levels, again less what no joining changes."""
        return _BITS_A_LEVEL - self.paying * math.log2(self.paying or 1)

    def joined(self, upper: "_Group") -> "_Group":
        samples, total = self.samples + upper.samples, self.total + upper.total
        return _Group(self.first, upper.last, samples, total, self.paying + upper.paying)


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
    counts = np.bincount(samples.ravel())
    channels = samples.reshape(bits.size, -1).T
    spent = np.mean([np.bincount(it, bits.ravel(), len(counts)) for it in channels], axis=0)
    values = np.flatnonzero(counts)
    facts = counts[values], counts[values] * values, spent[values] / _HALVINGS
    rows = zip(*(it.tolist() for it in facts), strict=True)
    levels = np.zeros(len(counts), samples.dtype)
    for group in _join([_Group(rank, rank, *row) for rank, row in enumerate(rows)], price):
        levels[values[group.first] : values[group.last] + 1] = group.level
    return levels[samples]


def _join(groups: list[_Group], price: float) -> list[_Group]:
    """Join neighbours while a bit that is saved adds less error than `price`."""
    by_first, by_last = dict(enumerate(groups)), dict(enumerate(groups))
    offers: list[tuple[float, _Group, _Group]] = []

    def offer(lower: _Group | None, upper: _Group | None) -> None:
        if lower and upper:
            both = lower.joined(upper)
            added = both.error - lower.error - upper.error
            heapq.heappush(offers, (added / (lower.bits + upper.bits - both.bits), lower, upper))

    for pair in pairwise(groups):
        offer(*pair)
    while offers and offers[0][0] < price:
        _, lower, upper = heapq.heappop(offers)
        if by_first.get(lower.first) is lower and by_last.get(upper.last) is upper:
            del by_last[lower.last], by_first[upper.first]
            both = by_first[lower.first] = by_last[upper.last] = lower.joined(upper)
            offer(by_last.get(both.first - 1), both)
            offer(both, by_first.get(both.last + 1))
    return list(by_first.values())
