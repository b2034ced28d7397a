"""Between probabilities and log-odds, by tables that are built in integer arithmetic."""

from itertools import accumulate, repeat

import numpy as np

from bitstream.primitive import primitive
from bitstream.range_coder import CERTAIN

LOGIT_LIMIT = 3071  # log-odds are natural, in 256ths

_ONE = 1 << 48
_DECAY = 280377609773053  # _ONE * exp(-1 / 256)
_STRETCH_SHIFT = 4


def _squash_table() -> np.ndarray:
    odds = accumulate(repeat(_DECAY, LOGIT_LIMIT), lambda a, b: a * b // _ONE, initial=_ONE)
    upper = np.array([min(CERTAIN * _ONE // (_ONE + against), CERTAIN - 1) for against in odds])
    return np.concatenate([CERTAIN - upper[:0:-1], upper]).astype(np.int32)


_SQUASH = _squash_table()
_BIN_CENTRES = np.arange(1 << (_STRETCH_SHIFT - 1), CERTAIN, 1 << _STRETCH_SHIFT)
_STRETCH = (np.searchsorted(_SQUASH, _BIN_CENTRES) - LOGIT_LIMIT).astype(np.int16)


@primitive
def squash(logit: int) -> int:
    """The probability, fit for `code_bit`, of any log-odds."""
    return _SQUASH[min(max(logit, -LOGIT_LIMIT), LOGIT_LIMIT) + LOGIT_LIMIT]


@primitive
def stretch(probability: int) -> int:
    """The log-odds of a probability from 0 to `CERTAIN - 1`."""
    return _STRETCH[probability >> _STRETCH_SHIFT]
