"""Trains the tree's context model, and the trellis's prices, on the encoder's own decisions."""

import numpy as np

from bitstream import lanes
from bitstream.network import (
    ACTIVITY_LIMIT,
    MOST_CONTEXTS,
    ROW_BITS,
    WEIGHT_BITS,
    WIDTH,
    ContextModel,
)
from codec.encoding.search.workspace import PRICED_SIZES, RATE_CONTEXTS
from codec.format.tree import syntax
from codec.format.tree.level_syntax import (
    IS_LARGER,
    IS_LAST,
    IS_NONZERO,
    LEVEL_CONTEXTS,
    UNARY_LIMIT,
)
from inpainting.jit import kernel

Table = dict[str, np.ndarray]

_BATCH = 8192
_SHORT_LOG = 30_000
_LINE = 2 + MOST_CONTEXTS
_LEARNING_RATE = 0.006
_SIGN_BITS = 0.625  # less than they take: a level also makes its neighbours cheaper
_DECAY = 0.01  # pulls rarely seen rows toward zero
_CEILING = ACTIVITY_LIMIT / (1 << ROW_BITS)
_ROWS, _DECISIONS = syntax.LAYOUT.row_count, syntax.LAYOUT.decision_count


def untrained_priors() -> Table:
    """A model that knows nothing, and learns only each decision's bias."""
    return _quantised(np.zeros((_ROWS + 2 * _DECISIONS, WIDTH)))


def untrained_rates() -> Table:
    """Prices from a geometric distribution whose mean follows the closest levels."""
    closeness = np.indices(RATE_CONTEXTS)[-1].reshape(-1, 1, 1)
    going_on = np.broadcast_to(
        (0.15 + closeness / 7) / (1.15 + closeness / 7), (len(closeness), 2, 16)
    )
    return _prices(going_on, np.broadcast_to(0.3 / (1 + closeness[..., 0]), (len(closeness), 2)))


def thinned(log: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Part of one crop's log if it is long, or fine steps would outweigh all the others."""
    return log[random.random(len(log)) ** 2 * len(log) < _SHORT_LOG]


def fit_priors(log: np.ndarray, epochs: int, start: ContextModel | None = None) -> Table:
    """Minimise the logged decisions' code length with Adam, going on from whatever the model
    `start` knows. Shuffles `log`."""
    random = np.random.default_rng(0)
    # Rows, then each decision's weights, then its bias in the first lane of a row of its own.
    values = np.zeros((_ROWS + 2 * _DECISIONS, WIDTH), np.float32)
    values[1:_ROWS] = random.normal(0.01, 0.05, (_ROWS - 1, WIDTH))
    values[_ROWS : _ROWS + _DECISIONS] = random.normal(0, 0.05, (_DECISIONS, WIDTH))
    if start is not None:
        known = _values_of(start)
        values = np.where(known.any(axis=1, keepdims=True), known, values)
    mean, square = np.zeros_like(values), np.zeros_like(values)
    _shuffle(log, random.integers(np.arange(1, len(log) + 1)))
    starts = np.concatenate(
        [random.permutation(np.arange(0, len(log), _BATCH)) for _ in range(epochs)]
    )
    for step, start in enumerate(starts):
        gradient = np.zeros_like(values)
        _add_gradient(log[start : start + _BATCH], values, gradient)
        mean += 0.1 * (gradient - mean)
        square += max(0.002, 1 / (step + 1)) * (gradient * gradient - square)
        rate = _LEARNING_RATE * (1 - step / len(starts))
        values -= rate * (mean / (np.sqrt(square) + 0.02) + _DECAY * values)
    return _quantised(values)


def fit_rates(log: np.ndarray) -> Table:
    """Count the logged level decisions in the trellis's contexts."""
    log = log[(log[:, 1] >= IS_NONZERO) & (log[:, 1] < IS_LAST + 6)]
    shape, position, state, closeness = (log[:, 2 + i] - LEVEL_CONTEXTS[i] for i in (0, 5, 7, 13))
    area = (shape % 5 + shape // 5 % 5 + 1) // 2
    parts = shape >= 25, area, position % 10 + position // 10, closeness
    context = np.ravel_multi_index(parts, RATE_CONTEXTS, mode="clip")
    bit, decision = log[:, 0], log[:, 1]

    def chances(chosen: np.ndarray, slot: np.ndarray, slots: int) -> np.ndarray:
        index, size = (context * slots + slot)[chosen], np.prod(RATE_CONTEXTS) * slots
        ones, seen = (
            np.bincount(index, w, size).reshape(*RATE_CONTEXTS, slots) for w in (bit[chosen], None)
        )
        # A thinly seen context leans on all those of the same closeness.
        pooled = (ones.sum((0, 1, 2)) + 0.5) / (seen.sum((0, 1, 2)) + 1)
        return ((ones + 8 * pooled) / (seen + 8)).reshape(-1, slots)

    exceeded = np.where(decision < IS_LARGER, 0, 1 + (decision - IS_LARGER) % UNARY_LIMIT)
    is_size = decision < IS_LARGER + 2 * UNARY_LIMIT
    going_on = chances(is_size, state % 2 * 16 + exceeded, 32).reshape(-1, 2, 16)
    return _prices(going_on, chances(decision >= IS_LAST, (decision - IS_LAST) % 3 > 0, 2))


def _prices(going_on: np.ndarray, last: np.ndarray) -> Table:
    """From the chance that a size exceeds each number, and that a level is the last."""
    size_bits = np.zeros((*going_on.shape[:2], PRICED_SIZES))
    size_bits[..., 1:] = _SIGN_BITS - np.cumsum(np.log2(going_on), axis=-1)
    size_bits[..., :-1] -= np.log2(1 - going_on)
    size_bits[..., -1] += 3
    # A level's price includes saying that it is not the last; `last_bits` is the extra if it is.
    size_bits[..., 1:] -= np.log2(1 - last[:, None, np.minimum(np.arange(PRICED_SIZES - 1), 1)])
    last_bits = np.log2((1 - last) / last)
    return {"size_bits": size_bits.astype(np.float16), "last_bits": last_bits.astype(np.float16)}


def _values_of(model: ContextModel) -> np.ndarray:
    biases = np.pad(model["biases"][:_DECISIONS, None], ((0, 0), (0, WIDTH - 1)))
    learning = np.concatenate([model["weights"][:_DECISIONS], biases]) / (1 << WEIGHT_BITS)
    return np.concatenate([model["rows"][:_ROWS] / (1 << ROW_BITS), learning], dtype=np.float32)


def _quantised(values: np.ndarray) -> Table:
    rows, weights, biases = np.split(values, [_ROWS, _ROWS + _DECISIONS])
    return {
        "rows": np.rint(rows * (1 << ROW_BITS)).astype(np.int16),
        "weights": np.rint(weights * 1024).astype(np.int32) << (WEIGHT_BITS - 10),
        "biases": np.rint(biases[:, 0] * (1 << WEIGHT_BITS)).astype(np.int32),
    }


@kernel
def _shuffle(log: np.ndarray, partners: np.ndarray) -> None:
    """In place, as the log may fill most of the memory."""
    for line in range(len(log)):
        ours, theirs = (
            lanes.load(log, (line, 0), _LINE),
            lanes.load(log, (partners[line], 0), _LINE),
        )
        lanes.store(log, (line, 0), theirs)
        lanes.store(log, (partners[line], 0), ours)


@kernel
def _add_gradient(log: np.ndarray, values: np.ndarray, gradient: np.ndarray) -> None:
    for line in range(len(log)):
        summed = lanes.splat(0, np.float32, WIDTH)
        for column in range(2, log.shape[1]):
            summed += lanes.load(values, (log[line, column], 0), WIDTH)
        activity = lanes.minimum(lanes.maximum(summed, 0), _CEILING)
        weight_row = _ROWS + log[line, 1]
        weights = lanes.load(values, (weight_row, 0), WIDTH)
        logit = lanes.total(activity * weights) + values[weight_row + _DECISIONS, 0]
        error = 1 / (1 + np.exp(-logit)) - log[line, 0]
        gradient[weight_row + _DECISIONS, 0] += error
        lanes.store(
            gradient,
            (weight_row, 0),
            lanes.load(gradient, (weight_row, 0), WIDTH) + activity * error,
        )
        unclipped = lanes.minimum(activity * (activity * -1 + _CEILING) * 1e6, 1)
        for column in range(2, log.shape[1]):
            row = log[line, column]
            if row:
                back = lanes.load(gradient, (row, 0), WIDTH) + weights * unclipped * error
                lanes.store(gradient, (row, 0), back)
