"""Structural and textural blocks."""

import numpy as np

from codec.format.tree.leaves import BLOCK

_NEAR = 5  # pixels from an edge


def classify_blocks(edges: np.ndarray) -> np.ndarray:
    """True for structural blocks: more than a quarter of their pixels lie near an edge."""
    return count_by_block(_within(edges, _NEAR)) > BLOCK * BLOCK // 4


def count_by_block(mask: np.ndarray) -> np.ndarray:
    """How many pixels of each block are set."""
    bands = mask.reshape(-1, BLOCK, mask.shape[1]).sum(axis=1, dtype=np.uint8)
    return bands.reshape(len(bands), -1, BLOCK).sum(axis=2)


def dilate(mask: np.ndarray, reach: int) -> np.ndarray:
    """Grow a mask by a square. Shifts are many times quicker here than a general filter."""
    grown = mask.copy()
    for view in (grown, grown.T):
        for _ in range(reach):
            _widen(view)
    return grown


def _widen(mask: np.ndarray) -> None:
    mask[:, 1:] |= mask[:, :-1]
    mask[:, :-1] |= mask[:, 1:]


def _within(mask: np.ndarray, radius: int) -> np.ndarray:
    """Grow a mask by a disc, row of the disc by row."""
    grown, row, reach = np.zeros_like(mask), mask.copy(), 0
    for dy in range(radius, -1, -1):
        while (reach + 1) ** 2 + dy**2 <= radius**2:
            _widen(row)
            reach += 1
        grown[dy:] |= row[: len(row) - dy]
        grown[: len(row) - dy] |= row[dy:]
    return grown
