"""Hashed context counters, weighed by a small network that learns as it codes.

Each counter's state, and each feature that the caller names, picks one row of a weight table. The
rows add up to a hidden layer, so the network can learn that one context overrules another, which
a linear mixer cannot. It suits long streams, and is meant to start from trained weights.
"""

from typing import Any, NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.logistic import LOGIT_ONE, squash, stretch
from bitstream.primitive import primitive
from bitstream.range_coder import CERTAIN, EVEN, Coder, code_bit

UNITS = 32
MOST_CONTEXTS = 16
MOST_FEATURES = 40
WEIGHT_BITS = 20
HEAD_ROWS = 2  # the weights of the hidden units, then those of the counters and the prior

_COUNT_LIMIT = 127  # larger forgets slower
_COUNT_TIERS = (1, 2, 3, 5, 10, 32)
_LOGIT_TIERS = np.array([-16, -8, -3, 0, 3, 8, 16]) * (LOGIT_ONE // 4)
_COUNTER_STATES = (len(_COUNT_TIERS) + 1) * 2 * (len(_LOGIT_TIERS) + 1)
BANK_ROWS = MOST_CONTEXTS * _COUNTER_STATES

_HISTORY_ROW = np.array(
    [16 * np.searchsorted(_COUNT_TIERS, n >> 1, "right") + 8 * (n & 1) for n in range(256)], "u1"
)
_LOGIT_ROW = np.searchsorted(_LOGIT_TIERS, np.arange(-64, 64) * 64, "right").astype("u1")
_STEP = (CERTAIN // (np.arange(_COUNT_LIMIT + 1) + 2)).astype(np.int32)

_SCRAMBLE = 0x2545F4914F6CDD1D
_ACTIVATION_LIMIT = 4095
_HEAD_LIMIT = 4 << WEIGHT_BITS
_SMALL_ERROR = 256  # errors below this are learned from in batches, which saves most of the time
_BATCH = 8
RATE = 24  # of learning; larger adapts sooner and settles less

_STATE = np.dtype(
    [
        ("keys", "i8", MOST_CONTEXTS),
        ("places", "i8", MOST_CONTEXTS),
        ("counters", "i4", MOST_CONTEXTS),
        ("logits", "i4", UNITS),
        ("rows", "u4", MOST_FEATURES + MOST_CONTEXTS),
        *((name, "i8") for name in ("contexts", "features", "bank", "head", "rate", "skipped")),
    ],
    align=True,
)


class LearnedMixer(NamedTuple):
    """Before each decision the caller fills in `state`.

    `keys[:contexts]` are hashes of contexts and `rows[:features]` are rows of `weights`. `bank`
    is the first of `BANK_ROWS` rows for the counters, and `head` the first of `HEAD_ROWS`.
    """

    state: Any
    counters: np.ndarray  # from the top: probability less a half 16, count 7, last bit 1, check 8
    weights: np.ndarray


def new_learned_mixer(weights: np.ndarray, size_bits: int) -> LearnedMixer:
    """A mixer with `2 ** size_bits` counters that goes on to change `weights` in place."""
    state = np.zeros(1, _STATE)[0]
    state["rate"] = RATE
    return LearnedMixer(state, np.zeros(1 << size_bits, np.int32), weights)


@primitive
def fold(key: int, value: int) -> int:
    """The hash `key`, extended by `value`. Its high bits are the good ones."""
    return (key ^ value) * _SCRAMBLE


@primitive
def code_learned(coder: Coder, mixer: LearnedMixer, bit: int, prior: int) -> int:
    """Code one decision and learn from it. `prior` is the caller's own log-odds of a 1."""
    state, counters, weights = mixer
    contexts, features, head = state.contexts, state.features, state.head
    for i in range(contexts):
        key = fold(state.keys[i], state.bank + i)
        place, check = (key >> 40) & (len(counters) - 1), (key >> 32) & 255
        counter = counters[place] if counters[place] & 255 == check else check
        state.places[i], state.counters[i] = place, counter
    for i in range(contexts):
        counter = state.counters[i]
        logit = stretch((counter >> 16) + EVEN)
        row = _HISTORY_ROW[(counter >> 8) & 255] + _LOGIT_ROW[((logit >> 6) + 64) & 127]
        state.logits[i] = logit
        state.rows[features + i] = state.bank + i * _COUNTER_STATES + row
    state.logits[MOST_CONTEXTS] = prior

    hidden = lanes.splat(0, np.int32, UNITS)
    for i in range(features + contexts):
        hidden += lanes.load(weights, (state.rows[i], 0), UNITS)
    hidden = lanes.minimum(lanes.maximum(hidden >> 12, 0), _ACTIVATION_LIMIT)
    logits = lanes.load(state.logits, 0, UNITS)
    of_hidden = lanes.load(weights, (head, 0), UNITS)
    of_logits = lanes.load(weights, (head + 1, 0), UNITS)
    mixed = lanes.total(((of_hidden >> 8) * hidden + (of_logits >> 8) * logits) >> 4) >> 8
    probability = squash(prior + mixed)
    bit = code_bit(coder, bit, probability)

    target = EVEN - 1 if bit else -EVEN
    for i in range(contexts):
        counter = state.counters[i]
        own, count = counter >> 16, (counter >> 9) & _COUNT_LIMIT
        own += (target - own) * _STEP[count] >> 16
        history = min(count + 1, _COUNT_LIMIT) << 1 | bit
        counters[state.places[i]] = own << 16 | history << 8 | counter & 255

    error = (bit << 16) - probability
    if abs(error) < _SMALL_ERROR:
        state.skipped += 1
        if state.skipped & (_BATCH - 1):
            return bit
        error *= _BATCH
    error = error * state.rate >> 6
    change = (((of_hidden >> 8) * error + 2048) >> 12) * lanes.minimum(hidden, 1)
    for i in range(features + contexts):
        at = (state.rows[i], 0)
        lanes.store(weights, at, lanes.load(weights, at, UNITS) + change)
    of_hidden += (hidden * error + 512) >> 10
    of_logits += (logits * error + 1024) >> 11
    of_hidden = lanes.minimum(lanes.maximum(of_hidden, -_HEAD_LIMIT), _HEAD_LIMIT)
    of_logits = lanes.minimum(lanes.maximum(of_logits, -_HEAD_LIMIT), _HEAD_LIMIT)
    lanes.store(weights, (head, 0), of_hidden)
    lanes.store(weights, (head + 1, 0), of_logits)
    return bit
