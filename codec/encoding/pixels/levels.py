"""Choosing the values that a layer's samples may take, from how often each value occurs."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_BITS_PER_LEVEL = 12  # what listing a value must save
_LEAST_GAIN = 0.02  # bits a sample that a list must save, as it bends the picture's slopes
_LEAST_GAIN_APART = 0.3  # and a list for each channel, as those also bend them differently
_DOMINANCE = 6  # a value this many times as common as those around it is a flat colour
_AROUND = 4  # values on either side that it is compared with
_LARGE_AREA = 0.005  # a flat colour with this share of the samples is kept even beside another


def choose_levels(
    counts: Sequence[np.ndarray], bound: int, graphic: bool
) -> tuple[tuple[np.ndarray, ...], int]:
    """Each channel's levels, and the bound that is left for the model to spend on their indices."""
    if not bound:
        return exact_levels(counts), 0
    together = np.sum(counts, axis=0)
    if graphic or bound < 2 * (typical_gap(together) - 1):
        return (covering_levels(together, bound),) * len(counts), 0
    return (full_range(together),) * len(counts), bound


def exact_levels(counts: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
    """For each channel, levels that include every value that occurs in it."""
    if len(counts) == 1:
        return (_levels(counts[0]),)
    together = np.sum(counts, axis=0)
    gain_apart = sum(map(_net_saving, counts)) - _net_saving(together)
    if gain_apart > _LEAST_GAIN_APART * together.sum():
        return tuple(map(_levels, counts))
    return (_levels(together),) * len(counts)


def _levels(counts: np.ndarray) -> np.ndarray:
    return np.flatnonzero(counts) if _net_saving(counts) else full_range(counts)


def full_range(counts: np.ndarray) -> np.ndarray:
    used = np.flatnonzero(counts)
    return np.arange(used[0], used[-1] + 1)


def typical_gap(counts: np.ndarray) -> float:
    """The geometric mean distance from a sample to the nearest other value that occurs."""
    used = np.flatnonzero(counts)
    if len(used) < 2:
        return 1.0
    gaps = np.pad(np.diff(used), 1, "edge")
    return float(2 ** np.average(np.log2(np.minimum(gaps[1:], gaps[:-1])), weights=counts[used]))


def _net_saving(counts: np.ndarray) -> float:
    """About the bits saved by never considering the values that do not occur."""
    saving = (np.log2(typical_gap(counts)) - _LEAST_GAIN) * counts.sum()
    return max(float(saving - _BITS_PER_LEVEL * np.count_nonzero(counts)), 0.0)


def covering_levels(counts: np.ndarray, bound: int) -> np.ndarray:
    """Few levels that leave no value that occurs more than `bound` from one. Flat colours stay."""
    used = np.flatnonzero(counts)
    around = sliding_window_view(np.pad(counts[used], _AROUND, "reflect"), 2 * _AROUND + 1)
    flat = used[counts[used] > _DOMINANCE * np.median(around, axis=1)]
    covered, large = np.zeros(len(counts), bool), _LARGE_AREA * counts.sum()
    levels = []
    for value in flat[np.argsort(-counts[flat], kind="stable")]:
        if not covered[value] or counts[value] > large:
            levels.append(value)
            covered[max(value - bound, 0) : value + bound + 1] = True
    rest, first = used[~covered[used]], 0
    while first < len(rest):
        end = int(np.searchsorted(rest, rest[first] + 2 * bound, "right"))
        group = rest[first:end]
        mean = round(int(group @ counts[group]) / int(counts[group].sum()))
        levels.append(min(max(mean, group[-1] - bound), group[0] + bound))
        first = end
    return np.unique(levels)
