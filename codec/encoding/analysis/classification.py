"""Structural and textural blocks."""

import numpy as np

from codec.encoding.analysis.filters import count_by_block
from codec.format.tree.leaves import BLOCK

_NEAR = 5  # pixels from an edge


def classify_blocks(edges: np.ndarray) -> np.ndarray:
    """True for structural blocks: more than a quarter of their pixels lie near an edge."""
    return count_by_block(_within(edges, _NEAR)) > BLOCK * BLOCK // 4


def _within(mask: np.ndarray, radius: int) -> np.ndarray:
    """Grow a mask by a disc, row of the disc by row."""
    grown, row, reach = np.zeros_like(mask), mask.copy(), 0
    for dy in range(radius, -1, -1):
        while (reach + 1) ** 2 + dy**2 <= radius**2:
            row[:, 1:] |= row[:, :-1]
            row[:, :-1] |= row[:, 1:]
            reach += 1
        grown[dy:] |= row[: len(row) - dy]
        grown[: len(row) - dy] |= row[dy:]
    return grown
