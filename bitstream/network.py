"""A context model that mixes many contexts at the price of a few vector operations.

Each value of each context owns a trained row of numbers. The rows that apply are added and
clipped at zero; a decision's log-odds is a weighted sum of the result. The rows stay fixed, and
the weights start from trained priors and go on learning from the stream.
"""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.logistic import squash
from bitstream.primitive import primitive
from bitstream.range_coder import CERTAIN, COUNT, Coder, code_bit
from bitstream.records import Record, field

WIDTH = 32
MOST_ROWS = 2048
MOST_DECISIONS = 512
MOST_CONTEXTS = 22

ROW_BITS = 8  # fraction bits of a row's numbers
WEIGHT_BITS = 20  # fraction bits of weights and biases
ACTIVITY_LIMIT = 2047

# Larger learns slower: less noise on pictures like the trained ones, more loss on others.
_WEIGHT_LEARNING_SHIFT = 13
_BIAS_LEARNING_SHIFT = 2


class ContextModel(Record):
    """The trained rows, the weights that go on learning, and the last contexts observed."""

    rows: np.ndarray = field("i2", MOST_ROWS, WIDTH)
    weights: np.ndarray = field("i4", MOST_DECISIONS, WIDTH)
    biases: np.ndarray = field("i4", MOST_DECISIONS)
    activity: np.ndarray = field("i4", WIDTH)  # the clipped sum of the rows that apply
    starts: np.ndarray = field("i8", MOST_CONTEXTS + 1)  # each context's first row
    values: np.ndarray = field("i8", MOST_CONTEXTS)  # of the last contexts, and then their rows
    observed: int = field("i8")  # how many those were
    logged: int = field("i4")  # the lines of the log that are filled


class Stream(NamedTuple):
    """A coder with its model. For training, `log` takes a line (bit, decision, rows) a decision."""

    coder: Coder
    model: ContextModel
    log: np.ndarray


Size = int | Mapping[int, int]  # the same in every table, or as it is from each table's number on


class Layout:
    """Hands out rows and decisions to the syntax elements that share a model.

    Kernels are compiled for the newest sizes. A table that was trained for smaller ones is spread
    out as it is loaded, so an element can be added or grow without moving an older table's numbers.
    """

    def __init__(self) -> None:
        self.row_count = self.decision_count = 0
        self._contexts: list[Size] = []
        self._decisions: list[Size] = []
        self.contexts(blank=1)  # row 0 is all zeros, and pads the log

    def contexts(self, **sizes: Size) -> tuple[int, ...]:
        """Where each context's rows start, and where the last one's end."""
        starts = tuple(accumulate(map(_size, sizes.values()), initial=self.row_count))
        self._contexts += sizes.values()
        self.row_count = starts[-1]
        assert self.row_count <= MOST_ROWS and len(sizes) <= MOST_CONTEXTS
        return starts

    def decisions(self, count: Size) -> int:
        """The first of `count` new decisions."""
        self._decisions.append(count)
        self.decision_count += _size(count)
        assert self.decision_count <= MOST_DECISIONS
        return self.decision_count - _size(count)

    def new_model(self, table: Mapping[str, np.ndarray], number: int) -> ContextModel:
        """A model that starts from the `rows`, `weights` and `biases` of table `number`."""
        model = ContextModel.new()
        for name, sizes in (
            ("rows", self._contexts),
            ("weights", self._decisions),
            ("biases", self._decisions),
        ):
            source = target = 0
            for size in sizes:
                held, room = _size(size, number), _size(size)
                model[name][target : target + held] = table[name][source : source + held]
                if 0 < held < room:  # a value that is too large for the table counts as its last
                    model[name][target + held : target + room] = table[name][source + held - 1]
                source, target = source + held, target + room
        return model


def _size(size: Size, number: float = math.inf) -> int:
    """In table `number`, or else in the newest."""
    if isinstance(size, int):
        return size
    return max((count for since, count in size.items() if since <= number), default=0)


def new_stream(coder: Coder, model: ContextModel, log_lines: int = 0) -> Stream:
    """Streams may share a model, so that one counts bits as the other would write them."""
    return Stream(coder, model, np.zeros((log_lines, 2 + MOST_CONTEXTS), np.int16))


@primitive
def observe(stream: Stream, starts: tuple[int, ...], values: tuple[int, ...]) -> None:
    """Set the contexts of the next decisions. A value that is too large counts as the last."""
    model = stream.model
    lanes.unpack(model.starts, starts)
    lanes.unpack(model.values, values)
    summed = lanes.splat(0, np.int16, WIDTH)
    for i in range(len(values)):
        model.values[i] = min(model.starts[i] + model.values[i], model.starts[i + 1] - 1)
        summed += lanes.load(model.rows, (model.values[i], 0), WIDTH)
    model.observed = len(values)
    activity = lanes.minimum(lanes.maximum(summed, 0), ACTIVITY_LIMIT)
    lanes.store(model.activity, 0, lanes.convert(activity, np.int32))


@primitive
def decide(stream: Stream, decision: int, bit: bool) -> bool:
    """Code one decision and, unless only counting, learn from it."""
    model = stream.model
    activity = lanes.load(model.activity, 0, WIDTH)
    weights = lanes.load(model.weights, (decision, 0), WIDTH)
    logit = lanes.total((weights >> ROW_BITS) * activity) + model.biases[decision]
    probability = squash(logit >> (WEIGHT_BITS - 8))
    coded = code_bit(stream.coder, int(bit), probability)
    if stream.coder.state.mode != COUNT:
        error = coded * CERTAIN - probability
        change = (activity * error + (1 << (_WEIGHT_LEARNING_SHIFT - 1))) >> _WEIGHT_LEARNING_SHIFT
        lanes.store(model.weights, (decision, 0), weights + change)
        model.biases[decision] += error >> _BIAS_LEARNING_SHIFT
        if model.logged < len(stream.log):
            _log(model, stream.log, decision, coded)
    return coded == 1


@primitive
def code_unary(stream: Stream, first_decision: int, value: int, highest: int) -> int:
    """A number up to `highest`, as one decision for each number that it exceeds."""
    result = 0
    while result < highest and decide(stream, first_decision + result, value > result):
        result += 1
    return result


@primitive
def code_binary(stream: Stream, first_decision: int, value: int, width: int) -> int:
    """A number of `width` bits, down a tree of `2 ** width - 1` decisions."""
    node = 1
    for shift in range(width - 1, -1, -1):
        node = 2 * node + decide(stream, first_decision + node - 1, ((value >> shift) & 1) == 1)
    return node - (1 << width)


@primitive
def _log(model: ContextModel, log: np.ndarray, decision: int, bit: int) -> None:
    log[model.logged, 0], log[model.logged, 1] = bit, decision
    for i in range(model.observed):
        log[model.logged, 2 + i] = model.values[i]
    model.logged += 1
