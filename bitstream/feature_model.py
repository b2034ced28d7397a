"""The odds of decisions in short streams, such as chain codes.

A small trained integer network reads a list of binary features. Its last layer keeps learning from
the stream, and so do a few hashed contexts whose log-odds are added to it.
"""

from typing import NamedTuple

import numpy as np

from bitstream.lanes import convert, load, maximum, minimum, splat, store, total
from bitstream.logistic import squash
from bitstream.primitive import primitive
from bitstream.range_coder import CERTAIN, Coder, code_bit

FIRST_WIDTH, SECOND_WIDTH = 64, 32
WEIGHT_BITS = 6  # trained weights and activations count in 64ths
ACTIVATION_LIMIT = 1023
MOST_FEATURES = 128
CONTEXTS = 4

_CONTEXT_BITS = 14
_CONTEXT_RATE_SHIFT = 12  # larger learns a context slower, and is misled less
_OUTPUT_BITS = 16
_OUTPUT_RATE_SHIFT = 14  # the same for the last layer
_OUTPUT_LIMIT = 1 << 19
_LOGIT_SHIFT = _OUTPUT_BITS + WEIGHT_BITS - 8
_HASH = 0x2545F4914F6CDD1D


class Network(NamedTuple):
    """Trained int8 weights."""

    first: np.ndarray  # (features, FIRST_WIDTH)
    second: np.ndarray  # (FIRST_WIDTH + 1, SECOND_WIDTH); the last row is the bias
    output: np.ndarray  # (decisions, SECOND_WIDTH)


class Model(NamedTuple):
    """The caller lists `features` and calls `evaluate`, then sets `contexts` and decides."""

    features: np.ndarray
    contexts: np.ndarray
    first: np.ndarray
    second: np.ndarray
    output: np.ndarray
    hidden: np.ndarray  # both layers' activations, the second's first
    offsets: np.ndarray
    journal: np.ndarray  # for training: a row per evaluation, of its features and its decisions
    journal_length: np.ndarray


def new_model(network: Network, journal_rows: int = 0) -> Model:
    """A model that has seen no stream yet."""
    return Model(
        np.zeros(MOST_FEATURES, np.int64),
        np.zeros(CONTEXTS, np.int64),
        network.first.astype(np.int16),
        network.second.astype(np.int32),
        network.output.astype(np.int32) << (_OUTPUT_BITS - WEIGHT_BITS),
        np.zeros(SECOND_WIDTH + FIRST_WIDTH, np.int32),
        np.zeros((CONTEXTS, 1 << _CONTEXT_BITS), np.int64),
        np.full((journal_rows, MOST_FEATURES + len(network.output)), -1, np.int16),
        np.zeros(1, np.int64),
    )


@primitive
def evaluate(model: Model, count: int) -> None:
    """Run the hidden layers on the first `count` features."""
    features, hidden, second = model.features, model.hidden, model.second
    sums = splat(0, np.int16, FIRST_WIDTH)
    for i in range(count):
        sums = sums + load(model.first, (features[i], 0), FIRST_WIDTH)
    store(hidden, SECOND_WIDTH, convert(minimum(maximum(sums, 0), ACTIVATION_LIMIT), np.int32))
    mixed = load(second, (FIRST_WIDTH, 0), SECOND_WIDTH) << WEIGHT_BITS
    for i in range(len(second) - 1):  # a constant would be unrolled, and compile slowly
        mixed = mixed + load(second, (i, 0), SECOND_WIDTH) * hidden[SECOND_WIDTH + i]
    store(hidden, 0, minimum(maximum(mixed >> WEIGHT_BITS, 0), ACTIVATION_LIMIT))
    if model.journal_length[0] < len(model.journal):
        for i in range(count):
            model.journal[model.journal_length[0], i] = features[i]
    model.journal_length[0] += 1


@primitive
def network_logit(model: Model, decision: int) -> int:
    """The log-odds of a 1, by the network alone."""
    weights = convert(load(model.output, (decision, 0), SECOND_WIDTH), np.int64)
    return total(weights * convert(load(model.hidden, 0, SECOND_WIDTH), np.int64)) >> _LOGIT_SHIFT


@primitive
def code_decision(coder: Coder, model: Model, decision: int, bit: int) -> int:
    """Code one decision and learn from it."""
    contexts, offsets, weights = model.contexts, model.offsets, model.output[decision]
    logit = network_logit(model, decision)
    for i in range(len(contexts)):
        logit += offsets[i, _slot(contexts[i], decision)]
    probability = squash(logit)
    bit = code_bit(coder, bit, probability)
    error = bit * CERTAIN - probability
    for i in range(len(contexts)):
        offsets[i, _slot(contexts[i], decision)] += _rounded(error, _CONTEXT_RATE_SHIFT)
    for i in range(len(weights)):
        weight = weights[i] + _rounded(error * model.hidden[i], _OUTPUT_RATE_SHIFT)
        weights[i] = min(max(weight, -_OUTPUT_LIMIT), _OUTPUT_LIMIT)
    if model.journal_length[0] <= len(model.journal):
        model.journal[model.journal_length[0] - 1, MOST_FEATURES + decision] = bit
    return bit


@primitive
def _slot(context: int, decision: int) -> int:
    return (((context * 16 + decision) * _HASH) >> (64 - _CONTEXT_BITS)) & (
        (1 << _CONTEXT_BITS) - 1
    )


@primitive
def _rounded(value: int, shift: int) -> int:
    return (value + (1 << (shift - 1))) >> shift
