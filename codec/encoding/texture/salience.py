"""Where bits are needed, as the painter cannot make up for them, and where they can be spared."""

import numpy as np
from scipy import ndimage

from codec.encoding.lossy.masking import cell_means
from codec.format.colour import GREY_LEVEL
from codec.format.tree.leaves import BLOCK

# Slopes and differences are in grey levels.
_FAINT_SLOPE = 2.8  # below this, a direction means little
_STEADYING = 0.6  # in blocks
_USUAL_COHERENCE = 0.6  # here error has a weight of one
_SURROUNDINGS = 7  # blocks a side; an area of under half of them counts as small
_CLEAR_TINT = 8.0  # a difference in chroma that earns half of the extra weight
_TINT_WEIGHT = 1.5  # more keeps eyes and teeth their colour at lower rates, and costs the rest


def salience(planes: np.ndarray) -> np.ndarray:
    """A further weight of error for each 8×8 block.

    The painter gives back texture that runs every way. It cannot know where a contour lay, nor
    that a small area had a colour of its own.
    """
    luma = planes[0].astype(np.float32) / (GREY_LEVEL * len(planes) ** 0.5)
    weights = np.exp(_coherence(luma) - _USUAL_COHERENCE)
    if len(planes) == 1:
        return weights
    chroma = np.stack([cell_means(plane, BLOCK) / GREY_LEVEL for plane in planes[1:]])
    around = ndimage.median_filter(chroma, _SURROUNDINGS, axes=(1, 2))
    tint = ((chroma - around) ** 2).sum(axis=0)
    return weights * (1 + _TINT_WEIGHT * tint / (tint + _CLEAR_TINT**2))


def _coherence(luma: np.ndarray) -> np.ndarray:
    """By the structure tensor: near 1 where a block's slopes all run one way, else near 0."""
    down, across = np.gradient(cell_means(luma, 2))
    xx, yy, xy = (
        ndimage.gaussian_filter(cell_means(product, BLOCK // 2), _STEADYING)
        for product in (across * across, down * down, across * down)
    )
    return np.hypot(xx - yy, 2 * xy) / (xx + yy + _FAINT_SLOPE**2)
