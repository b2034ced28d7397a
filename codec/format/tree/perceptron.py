"""The small integer network that fusion runs: three hidden layers, and an output that sees all."""

from functools import cache

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from bitstream.records import Record, field
from codec.format.tables import load_table

INPUTS, HIDDEN, HIDDEN_LAYERS, OUTPUTS = 320, 256, 3, 64
ONE = 256  # an activation of one
ACTIVATION_LIMIT = 8191
WEIGHT_BITS = 11

FIRST_OUTPUT = INPUTS + HIDDEN_LAYERS * HIDDEN
_GROUP = OUTPUTS  # units that are worked out together
_GROUP_WEIGHTS = 2 * _GROUP
_UNITS = FIRST_OUTPUT + OUTPUTS - INPUTS
_ROWS = ((INPUTS + (HIDDEN_LAYERS - 1) * HIDDEN) * HIDDEN // _GROUP + FIRST_OUTPUT) // 2


class Perceptron(Record):
    """The weights, and what one run works out."""

    weights: np.ndarray = field(
        "i2", _ROWS, _GROUP_WEIGHTS
    )  # by group of units, then pair of sources
    biases: np.ndarray = field("i4", _UNITS)
    values: np.ndarray = field("i2", INPUTS + _UNITS)  # the inputs, then each layer
    live: np.ndarray = field(
        "i2", FIRST_OUTPUT // 2 + 1
    )  # the pairs of values that are not both zero


def load_weights(perceptron: Perceptron, number: int) -> None:
    """Give `perceptron` the weights of a trained table."""
    perceptron["weights"], perceptron["biases"] = paired_weights(number)


@cache
def paired_weights(number: int) -> tuple[np.ndarray, np.ndarray]:
    """The weights in the order that `run` reads them, and the biases."""
    table = load_table("fusion", number)
    layers = (table[f"weights{layer}"] for layer in range(HIDDEN_LAYERS + 1))
    groups = (it.reshape(len(it) // _GROUP, _GROUP, -1, 2).swapaxes(1, 2) for it in layers)
    return np.concatenate([it.reshape(-1, _GROUP_WEIGHTS) for it in groups]), table["biases"]


@primitive
def run(perceptron: Perceptron) -> None:
    """From the first `INPUTS` of `values`, work out the rest. Most are zero, and cost nothing."""
    values, live = perceptron.values, perceptron.live
    source, unit, row, live_count = 0, INPUTS, 0, 0
    for layer in range(HIDDEN_LAYERS + 1):
        first_live, end = live_count, unit
        for pair in range(source // 2, end // 2):
            live[live_count] = pair
            live_count += (values[2 * pair] | values[2 * pair + 1]) != 0
        is_last = layer == HIDDEN_LAYERS
        if is_last:
            source = first_live = 0
        for _ in range((OUTPUTS if is_last else HIDDEN) // _GROUP):
            summed = lanes.load(perceptron.biases, unit - INPUTS, _GROUP) + (1 << (WEIGHT_BITS - 1))
            for at in range(first_live, live_count):
                pair = live[at]
                weights = lanes.load(
                    perceptron.weights, (row + pair - source // 2, 0), _GROUP_WEIGHTS
                )
                summed += lanes.dot_pairs(weights, lanes.load_pair(values, 2 * pair, _GROUP))
            floored = lanes.maximum(summed >> WEIGHT_BITS, -ACTIVATION_LIMIT if is_last else 0)
            lanes.store(
                values, unit, lanes.convert(lanes.minimum(floored, ACTIVATION_LIMIT), np.int16)
            )
            unit, row = unit + _GROUP, row + (end - source) // 2
        source = end
