"""Extremes and sums over small squares. Shifts are many times quicker than a general filter."""

from collections.abc import Sequence

import numpy as np

from codec.format.tree.leaves import BLOCK


def spread(values: np.ndarray, extreme: np.ufunc, reach: int) -> np.ndarray:
    """The extreme of the square that reaches so far from each value."""
    values = values.copy()
    for view in (values, values.T):
        for _ in range(reach if len(view) > 1 else 0):
            pairs = extreme(view[1:], view[:-1])
            view[0], view[-1] = pairs[0], pairs[-1]
            extreme(pairs[1:], pairs[:-1], out=view[1:-1])
    return values


def dilate(mask: np.ndarray, reach: int) -> np.ndarray:
    """Grow a mask by a square."""
    return spread(mask, np.logical_or, reach)


def by_block(values: np.ndarray, combine: np.ufunc) -> np.ndarray:
    """The values of each 8×8 block, combined."""
    bands = combine.reduce(values.reshape(-1, BLOCK, values.shape[1]), axis=1)
    return combine.reduce(bands.reshape(len(bands), -1, BLOCK), axis=2)


def count_by_block(mask: np.ndarray) -> np.ndarray:
    """How many pixels of each block are set."""
    return by_block(mask, np.add)


def enlarged(cells: np.ndarray, side: int, shape: Sequence[int]) -> np.ndarray:
    """Each of `cells` as a square of `side`, cut to `shape`."""
    return cells.repeat(side, axis=1)[:, : shape[1]].repeat(side, axis=0)[: shape[0]]
