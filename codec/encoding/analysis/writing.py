"""Where a picture holds writing: thin strokes on even paper, dark on light or light on dark."""

from collections.abc import Callable

import numpy as np

from codec.format.colour import GREY_LEVEL
from codec.format.tree.leaves import BLOCK

_STROKE = 3  # strokes up to twice this wide count; wider ones cost too much to get wrong
_FAINTEST_INK = 24 * GREY_LEVEL
_UNEVEN_PAPER = 0.3  # of the ink's contrast; more takes fur and twigs for writing


def ink_contrast(luma: np.ndarray) -> np.ndarray:
    """For each 8×8 block, how far the writing in it stands out from its paper; 0 with none."""
    return np.maximum(_dark_ink(luma), _dark_ink(-luma))


def _dark_ink(luma: np.ndarray) -> np.ndarray:
    paper = _spread(_spread(luma, np.maximum, _STROKE), np.minimum, _STROKE)
    ink = _spread(_by_block(paper - luma, np.maximum), np.maximum, 1)
    unevenness = _by_block(paper, np.maximum) - _by_block(paper, np.minimum)
    unevenness = _spread(unevenness, np.maximum, 1)
    return ink * ((ink > _FAINTEST_INK) & (unevenness < _UNEVEN_PAPER * ink))


def _spread(values: np.ndarray, extreme: Callable[..., np.ndarray], reach: int) -> np.ndarray:
    """The extreme of each square. Shifts are many times quicker here than a general filter."""
    values = values.copy()
    for view in (values, values.T):
        for _ in range(reach if len(view) > 1 else 0):
            pairs = extreme(view[1:], view[:-1])
            view[0], view[-1] = pairs[0], pairs[-1]
            extreme(pairs[1:], pairs[:-1], out=view[1:-1])
    return values


def _by_block(values: np.ndarray, extreme: np.ufunc) -> np.ndarray:
    bands = extreme.reduce(values.reshape(-1, BLOCK, values.shape[1]), axis=1)
    return extreme.reduce(bands.reshape(len(bands), -1, BLOCK), axis=2)
