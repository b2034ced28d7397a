"""Hashed context counters, weighed by a small network that learns as it codes.

Each counter's state, and each feature that the caller names, picks one row of weights. The rows
add up to a hidden layer, so the network can learn that one context overrules another, which a
linear mixer cannot. It suits long streams, and is meant to start from trained weights.
"""

from typing import NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.logistic import squash, stretch
from bitstream.primitive import primitive
from bitstream.range_coder import CERTAIN, EVEN, Coder, code_bit
from bitstream.records import Record, field

UNITS = 32
CONTEXTS = 16
FEATURES, FEATURE_VALUES = 48, 32
HEADS = 8
ROW_BITS, HEAD_BITS = 11, 20  # of fraction
RATE = 36  # of learning; larger adapts sooner and settles less

_COUNT_LIMIT = 127  # larger forgets slower
_COUNT_TIERS = (1, 2, 3, 5, 10, 32)
_LOGIT_TIERS = (-16, -8, -3, 0, 3, 8, 16)  # in quarters
_COUNTER_STATES = 16 * (len(_COUNT_TIERS) + 1)
_FIRST_COUNTER_ROW = FEATURES * FEATURE_VALUES


class MixerWeights(Record):
    """One for each kind of decision."""

    rows: np.ndarray = field("i2", _FIRST_COUNTER_ROW + CONTEXTS * _COUNTER_STATES, UNITS)
    heads: np.ndarray = field(
        "i4", HEADS, 2, UNITS
    )  # weigh the hidden units, then the counters and the prior


_HISTORY_ROW = np.array(
    [16 * np.searchsorted(_COUNT_TIERS, n >> 1, "right") + 8 * (n & 1) for n in range(256)], "u1"
)
_LOGIT_ROW = np.searchsorted(_LOGIT_TIERS, np.arange(-64, 64), "right").astype("u1")
_STEP = (CERTAIN // (np.arange(_COUNT_LIMIT + 1) + 2)).astype(np.int32)

_SCRAMBLE = np.uint64(0x2545F4914F6CDD1D)
_ACTIVATION_LIMIT = 4095
_HEAD_LIMIT = 4 << HEAD_BITS
_SMALL_ERROR = 1024  # of errors below this only one in `_BATCH` is learned from, to save time
_BATCH = 4


class MixerState(Record):
    """The decision in hand."""

    logits: np.ndarray = field("i4", UNITS)  # of each context's counter, then the prior
    keys: np.ndarray = field("i8", CONTEXTS)
    shifts: np.ndarray = field("i8", CONTEXTS)
    places: np.ndarray = field("u4", CONTEXTS)  # where each context's counter is kept
    counters: np.ndarray = field("i4", CONTEXTS)
    rows: np.ndarray = field("u2", FEATURES + CONTEXTS)  # the rows of weights that apply
    values: np.ndarray = field("u1", FEATURES)
    contexts: int = field("i8")  # how many are in use
    features: int = field("i8")
    head: int = field("i8")
    rate: int = field("i8")
    clock: int = field("i8")  # counts the decisions


class LearnedMixer(NamedTuple):
    """Before each decision the caller sets `state.values[:features]`, `keys[:contexts]` and `head`.

    Context `i` uses the counter `shifts[i]` places on from where its key falls, so that related
    decisions can share a cache line.
    """

    state: MixerState
    counters: np.ndarray  # from the top: probability less a half 16, count 7, last bit 1, check 8


def new_learned_mixer(size_bits: int) -> LearnedMixer:
    state = MixerState.new()
    state["rate"] = RATE
    return LearnedMixer(state, np.zeros(1 << size_bits, np.int32))


@primitive
def fold(key: int, value: int) -> int:
    """The hash `key`, extended by `value`. Its high bits are the good ones."""
    # Unsigned, because the compiler may assume that a signed product never overflows.
    return np.int64(np.uint64(key ^ value) * _SCRAMBLE)  # type: ignore[return-value]


@primitive
def code_learned(
    coder: Coder, mixer: LearnedMixer, weights: MixerWeights, bit: int, prior: int
) -> int:
    """Code one decision and learn from it. `prior` is the caller's own log-odds of a 1."""
    state, counters = mixer
    lanes.store(state.logits, 0, lanes.splat(0, np.int32, CONTEXTS))
    contexts, features, head, rows = state.contexts, state.features, state.head, weights.rows
    for i in range(contexts):
        key = fold(state.keys[i], i)
        state.places[i] = ((key >> 40) + state.shifts[i]) & (len(counters) - 1)
        counter, check = counters[state.places[i]], (key >> 32) & 255
        state.counters[i] = counter if (counter & 255) == check else check
    for i in range(features):
        state.rows[i] = i * FEATURE_VALUES + state.values[i]
    for i in range(contexts):
        counter = state.counters[i]
        logit = state.logits[i] = stretch((counter >> 16) + EVEN)
        row = _HISTORY_ROW[(counter >> 8) & 255] + _LOGIT_ROW[((logit >> 6) + 64) & 127]
        row += _FIRST_COUNTER_ROW + i * _COUNTER_STATES
        state.rows[features + i] = row
    state.logits[CONTEXTS] = prior

    hidden = lanes.splat(0, np.int32, UNITS)
    for i in range(features + contexts):
        hidden += lanes.convert(lanes.load(rows, (state.rows[i], 0), UNITS), np.int32)
    active = lanes.minimum(lanes.maximum(hidden >> (ROW_BITS - 8), 0), _ACTIVATION_LIMIT)
    logits = lanes.load(state.logits, 0, UNITS)
    of_hidden = lanes.load(weights.heads, (head, 0, 0), UNITS)
    of_logits = lanes.load(weights.heads, (head, 1, 0), UNITS)
    mixed = lanes.total(((of_hidden >> 8) * active + (of_logits >> 8) * logits) >> 4) >> 8
    probability = squash(prior + mixed)
    bit = code_bit(coder, bit, probability)

    target = EVEN - 1 if bit else -EVEN
    for i in range(contexts):
        counter = state.counters[i]
        own, count = counter >> 16, (counter >> 9) & _COUNT_LIMIT
        own += ((target - own) * _STEP[count]) >> 16
        history = (min(count + 1, _COUNT_LIMIT) << 1) | bit
        counters[state.places[i]] = (own << 16) | (history << 8) | (counter & 255)

    error = (bit << 16) - probability
    state.clock += 1
    if abs(error) < _SMALL_ERROR:
        if state.clock & (_BATCH - 1):
            return bit
        error *= _BATCH
    error = (error * state.rate) >> 6
    dither = (state.clock * 1296121) & 0x1FFFFF  # lets steps below the last bit add up
    change = (((of_hidden >> 8) * error + dither) >> 21) * lanes.minimum(active, 1)
    narrow = lanes.convert(change, np.int16)
    for i in range(features + contexts):
        at = (state.rows[i], 0)
        lanes.store(rows, at, lanes.load(rows, at, UNITS) + narrow)
    of_hidden += (active * error + 512) >> 10
    of_logits += (logits * error + 1024) >> 11
    of_hidden = lanes.minimum(lanes.maximum(of_hidden, -_HEAD_LIMIT), _HEAD_LIMIT)
    of_logits = lanes.minimum(lanes.maximum(of_logits, -_HEAD_LIMIT), _HEAD_LIMIT)
    lanes.store(weights.heads, (head, 0, 0), of_hidden)
    lanes.store(weights.heads, (head, 1, 0), of_logits)
    return bit
