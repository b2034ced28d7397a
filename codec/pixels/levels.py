"""Choosing the values that a layer's samples may take."""

import numpy as np

_BITS_PER_LEVEL = 12  # what listing a value must save; it also bends the picture's slopes
_LEAST_GAIN = 0.02  # bits a sample that a list must save
_DOMINANCE = 8  # a value this many times as common as those around it is a flat colour


def exact_levels(counts: np.ndarray) -> np.ndarray:
    """The values that occur if leaving out the others pays, else all from the least to the most."""
    used = np.flatnonzero(counts)
    if saving(counts) > _BITS_PER_LEVEL * len(used) + _LEAST_GAIN * counts.sum():
        return used
    return np.arange(used[0], used[-1] + 1)


def saving(counts: np.ndarray) -> float:
    """About the bits saved by never considering the values that do not occur."""
    used = np.flatnonzero(counts)
    if len(used) < 2:
        return 0.0
    gaps = np.diff(used)
    return float(
        counts[used] @ np.log2(np.minimum(np.append(gaps, gaps[-1]), np.append(gaps[0], gaps)))
    )


def covering_levels(counts: np.ndarray, bound: int) -> np.ndarray:
    """Few levels that leave no value that occurs more than `bound` from one. Flat colours stay."""
    used = np.flatnonzero(counts)
    running = np.append(0, np.cumsum(counts[used]))
    low, high = np.searchsorted(used, used - bound), np.searchsorted(used, used + bound, "right")
    around = running[high] - running[low] - counts[used]
    flat = used[counts[used] * (high - low - 1) > _DOMINANCE * around]
    covered = np.zeros(len(counts), bool)
    levels = []
    for value in flat[np.argsort(-counts[flat], kind="stable")]:
        if not covered[value]:
            levels.append(value)
            covered[max(value - bound, 0) : value + bound + 1] = True
    rest = used[~covered[used]]
    first = 0
    while first < len(rest):
        end = np.searchsorted(rest, rest[first] + 2 * bound, "right")
        group = rest[first:end]
        mean = round(float(np.average(group, weights=counts[group])))
        levels.append(min(max(mean, group[-1] - bound), group[0] + bound))
        first = int(end)
    return np.unique(levels)


def nearest_indices(levels: np.ndarray, size: int) -> np.ndarray:
    """For each value below `size`, the index of the nearest level."""
    return np.searchsorted(levels[:-1] + levels[1:], 2 * np.arange(size)).astype(np.uint16)
