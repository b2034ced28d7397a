"""Adaptive context models, mixed in the logistic domain.

Each input is a counter that the caller picks by context. The models start from nothing, which
suits short streams of side information.
"""

from typing import NamedTuple

import numpy as np

from bitstream.logistic import squash, stretch
from bitstream.primitive import primitive
from bitstream.range_coder import CERTAIN, COUNT, EVEN, Coder, code_bit

_WEIGHT_BITS = 16
_WEIGHT_LIMIT = 1 << 20
_LEARNING_SHIFT = 15  # larger learns slower and settles closer
_COUNT_LIMIT = 255  # larger forgets slower


class Mixer(NamedTuple):
    """Before each decision the caller sets `contexts[i]`, below `size`, for every input `i`."""

    contexts: np.ndarray
    probabilities: np.ndarray
    counts: np.ndarray
    weights: np.ndarray


def new_mixer(inputs: int, size: int) -> Mixer:
    """A mixer of `inputs` models with `size` contexts each."""
    return Mixer(
        np.zeros(inputs, np.int64),
        np.full((inputs, size), EVEN, np.uint16),
        np.zeros((inputs, size), np.uint8),
        np.full(inputs, (5 << _WEIGHT_BITS) // (4 * inputs + 1), np.int32),
    )


@primitive
def code_mixed(coder: Coder, mixer: Mixer, bit: int) -> int:
    """Code one decision and, unless only counting, learn from it."""
    contexts, probabilities, counts, weights = mixer
    logit = 0
    for i in range(len(contexts)):
        logit += weights[i] * stretch(probabilities[i, contexts[i]])
    mixed = squash(logit >> _WEIGHT_BITS)
    bit = code_bit(coder, bit, mixed)
    if coder.state.mode == COUNT:
        return bit
    target = CERTAIN - 1 if bit else 0
    for i in range(len(contexts)):
        own, count = probabilities[i, contexts[i]], counts[i, contexts[i]]
        weight = weights[i] + (((target - mixed) * stretch(own)) >> _LEARNING_SHIFT)
        weights[i] = min(max(weight, -_WEIGHT_LIMIT), _WEIGHT_LIMIT)
        probabilities[i, contexts[i]] = own + (target - own) // (count + 2)
        counts[i, contexts[i]] = min(count + 1, _COUNT_LIMIT)
    return bit
