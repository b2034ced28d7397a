"""How much error each part of a tile can hide, and the steps that follow from it."""

from functools import reduce

import numpy as np
from scipy import ndimage

from codec.format.colour import GREY_LEVEL
from codec.format.tree.canvas import LARGEST_OFFSET
from codec.format.tree.leaves import BLOCK
from codec.format.tree.parameters import STEP_CELL

# Variances are in squared grey levels.
_CALM = 40.0  # below this an area hides nothing
_TYPICAL = 100.0  # here error has a weight of one
_SCALE_SHARES = (0.16, 0.42, 0.42)  # what the variance at full, half and quarter size counts for
_WINDOW = 5
_SHADOW_CARE = 0.2 / 128  # error weighs more in the dark, by this much a grey level
# Busy luma hides little of an error in colour, and the dark shows it more.
_CHROMA_MASKING, _CHROMA_SHADOW_CARE, _CHROMA_CARE = 0.3, 0.6 / 128, 0.91
_STICKINESS = 0.9  # how far, in offsets, a step may be from its ideal to repeat its neighbour's


def block_importance(planes: np.ndarray, masking: float) -> np.ndarray:
    """The weight of squared error in each 8×8 block."""
    visibility = np.zeros([side // BLOCK for side in planes.shape[1:]])
    if not masking:
        return visibility + 1
    luma = planes[0].astype(np.float32) / (GREY_LEVEL * len(planes) ** 0.5)
    for scale, share in enumerate(_SCALE_SHARES):
        mean, square = (
            ndimage.uniform_filter(it, _WINDOW, mode="nearest") for it in (luma, luma**2)
        )
        # Weights are averaged, not variances: the calm side of an edge hides nothing.
        weights = (_TYPICAL + _CALM) / (np.maximum(square - mean**2, 0) + _CALM)
        visibility += share * cell_means(weights, BLOCK >> scale)
        luma = cell_means(luma, 2)
    return visibility**masking * np.exp(-_SHADOW_CARE * luma)


def chroma_care(planes: np.ndarray, importance: np.ndarray) -> np.ndarray:
    """For each block, the weight of error in chroma against `importance`, that of the luma."""
    luma = cell_means(planes[0], BLOCK) / (GREY_LEVEL * len(planes) ** 0.5)
    return _CHROMA_CARE * importance ** (_CHROMA_MASKING - 1) * np.exp(-_CHROMA_SHADOW_CARE * luma)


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
    bands = reduce(np.add, (padded[at::side] for at in range(side)))
    return reduce(np.add, (bands[:, at::side] for at in range(side))) / side**2
