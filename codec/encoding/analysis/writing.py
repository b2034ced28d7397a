"""Where a picture holds writing: thin strokes on even paper, dark on light or light on dark."""

import numpy as np

from codec.encoding.analysis.filters import by_block, spread
from codec.format.colour import GREY_LEVEL

_STROKE = 3  # strokes up to twice this wide count; wider ones cost too much to get wrong
_FAINTEST_INK = 24 * GREY_LEVEL
_UNEVEN_PAPER = 0.3  # of the ink's contrast; more takes fur and twigs for writing


def ink_contrast(luma: np.ndarray) -> np.ndarray:
    """For each 8×8 block, how far the writing in it stands out from its paper; 0 with none."""
    return np.maximum(_dark_ink(luma), _dark_ink(-luma))


def _dark_ink(luma: np.ndarray) -> np.ndarray:
    paper = spread(spread(luma, np.maximum, _STROKE), np.minimum, _STROKE)
    ink = spread(by_block(paper - luma, np.maximum), np.maximum, 1)
    unevenness = by_block(paper, np.maximum) - by_block(paper, np.minimum)
    unevenness = spread(unevenness, np.maximum, 1)
    return ink * ((ink > _FAINTEST_INK) & (unevenness < _UNEVEN_PAPER * ink))
