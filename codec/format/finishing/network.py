"""The layers of the finishing network, run over a tile in strips."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from bitstream import lanes
from bitstream.aligned import aligned_zeros
from codec.format.cancellation import checkpoint
from codec.format.finishing.inputs import ACTIVATION_LIMIT, WIDTH, cell_facts, network_input
from codec.format.tables import load_table
from codec.format.tree.leaves import Tree
from codec.format.tree.parameters import Parameters
from inpainting.jit import kernel

WEIGHT_BITS = 11

_STRIP = 64  # rows of cells that go through all layers together, to stay in the CPU's cache
_AT_ONCE = 4  # cells; every padded row is a multiple of it

# Given `first` and `last`, the inputs of those rows of cells, with a frame of zeros.
InputRows = Callable[[int, int], np.ndarray]


def corrections(planes: np.ndarray, tree: Tree, parameters: Parameters, number: int) -> np.ndarray:
    """What the network would add to each cell's pixels, where `ONE` is a step."""
    inputs = partial(network_input, planes, cell_facts(tree, parameters), parameters.step)
    rows, columns = (side // 2 for side in planes.shape[1:])
    return run_network("finishing", number, inputs, (rows, columns, 12))


def run_network(
    name: str, number: int, input_rows: InputRows, shape: tuple[int, int, int]
) -> np.ndarray:
    """A table's answers for a tile, of `shape`: rows and columns of cells, and outputs."""
    layers, (rows, _, outputs) = _layers(name, number), shape
    answers, reach = np.empty(shape, np.int16), len(layers)
    for top in range(0, rows, _STRIP):
        checkpoint()
        first, last = max(top - reach, 0), min(top + _STRIP + reach, rows)
        source = input_rows(first, last)
        result = aligned_zeros(source.shape, source.dtype)
        for depth, (weights, biases) in enumerate(layers):
            # Past the first layer they go in pairs, the second adding to what the first was given.
            is_last, adds = depth == reach - 1, depth > 0 and depth % 2 == 0
            _convolve(source, weights, biases, adds, not (adds or is_last), result)
            source, result = result, source
        answers[top : top + _STRIP] = source[1 + top - first : -1, 1:-1, :outputs][:_STRIP]
    return answers


@cache
def _layers(name: str, number: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Weights as [dy, dx × pair of inputs, output × 2], as `lanes.dot_pairs` takes them."""
    table = load_table(name, number)
    paired = table["weights"].reshape(-1, WIDTH, WIDTH // 2, 2, 3, 3).transpose(0, 4, 5, 2, 1, 3)
    weights = aligned_zeros((len(paired), 3, 3 * WIDTH // 2, 2 * WIDTH), paired.dtype)
    weights.reshape(paired.shape)[...] = paired
    return list(zip(weights, table["biases"], strict=True))


@kernel
def _convolve(
    source: np.ndarray,
    weights: np.ndarray,
    biases: np.ndarray,
    adds: bool,
    rectifies: bool,
    result: np.ndarray,
) -> None:
    """One 3×3 layer. It `adds` to what `result` holds, or replaces it."""
    lines = source.reshape(len(source), -1)
    start = lanes.load(biases, 0, WIDTH) + (1 << (WEIGHT_BITS - 1))
    lowest = 0 if rectifies else -ACTIVATION_LIMIT
    for y in range(len(source) - 2):
        for x in range(0, source.shape[1] - 2, _AT_ONCE):
            a = b = c = d = start
            for dy in range(3):
                for pair in range(3 * WIDTH // 2):
                    taps, at = lanes.load(weights, (dy, pair, 0), 64), x * WIDTH + 2 * pair
                    a += lanes.dot_pairs(taps, lanes.load_pair(lines, (y + dy, at), WIDTH))
                    b += lanes.dot_pairs(taps, lanes.load_pair(lines, (y + dy, at + WIDTH), WIDTH))
                    c += lanes.dot_pairs(
                        taps, lanes.load_pair(lines, (y + dy, at + 2 * WIDTH), WIDTH)
                    )
                    d += lanes.dot_pairs(
                        taps, lanes.load_pair(lines, (y + dy, at + 3 * WIDTH), WIDTH)
                    )
            for i, summed in enumerate((a, b, c, d)):
                value = summed >> WEIGHT_BITS
                if adds:
                    value += lanes.convert(
                        lanes.load(result, (y + 1, x + 1 + i, 0), WIDTH), np.int32
                    )
                value = lanes.minimum(lanes.maximum(value, lowest), ACTIVATION_LIMIT)
                lanes.store(result, (y + 1, x + 1 + i, 0), lanes.convert(value, np.int16))
