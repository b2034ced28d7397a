"""How much error each part of a tile can hide, and the steps that follow from it."""

import numpy as np

from codec.lossy.tuning import GREY_LEVEL
from codec.tree.canvas import LARGEST_OFFSET
from codec.tree.leaves import BLOCK
from codec.tree.parameters import STEP_CELL

_CALM = 60.0  # the variance, in squared grey levels, below which an area hides nothing
_TYPICAL = 200.0  # the variance at which error has a weight of one
_STICKINESS = 0.9  # how far, in offsets, a step may be from its ideal to repeat its neighbour's


def block_importance(planes: np.ndarray, masking: float) -> np.ndarray:
    """The weight of squared error in each 8×8 block."""
    rows, columns = (side // BLOCK for side in planes.shape[1:])
    if not masking:
        return np.ones((rows, columns))
    luma = planes[0].astype(np.float32) / (GREY_LEVEL * len(planes) ** 0.5)
    variance = np.maximum(cell_means(luma * luma, 4) - cell_means(luma, 4) ** 2, 0)
    # Weights are averaged, not variances: the calm side of an edge hides nothing.
    return cell_means(((_TYPICAL + _CALM) / (variance + _CALM)) ** masking, 2).astype(float)


def step_offsets(importance: np.ndarray) -> np.ndarray:
    """For each step cell, the quarter octaves by which its step should differ from the tile's."""
    ideal = -2 * np.log2(cell_means(importance, STEP_CELL // BLOCK))
    ideal = ideal.clip(-LARGEST_OFFSET, LARGEST_OFFSET)
    offsets = np.rint(ideal).astype(np.int8)
    for column in range(1, offsets.shape[1]):
        near = abs(ideal[:, column] - offsets[:, column - 1]) < _STICKINESS
        offsets[near, column] = offsets[near, column - 1]
    return offsets


def cell_means(values: np.ndarray, side: int) -> np.ndarray:
    """The mean of each square of `side`; the last row and column fill those that are cut."""
    padded = np.pad(values, [(0, -length % side) for length in values.shape], mode="edge")
    bands = sum(padded[at::side] for at in range(side))
    return sum(bands[:, at::side] for at in range(side)) / side**2
