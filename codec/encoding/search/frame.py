"""How far the search of one node has come."""

import numpy as np

from bitstream.records import Record, field
from codec.format.tree.leaves import RECENT_VECTORS

SPLITS = 4  # counting a whole leaf as one
CLUES = 64
RECENT_NUMBERS = 2 * RECENT_VECTORS


class Frame(Record):
    clues: np.ndarray = field("f4", CLUES)  # what the pruning network sees of the node
    shares: np.ndarray = field("f8", 4)  # of the whole leaf's cost, by quarter; a guess
    tried: int = field("i8")  # a bit for each split
    split: int = field("i8")  # the one in hand
    parts_done: int = field("i8")
    parts: int = field("i8")
    best_split: int = field("i8")
    first_leaf: int = field("i8")  # where the node's leaves start
    first_level: int = field("i8")
    end_leaf: int = field("i8")  # and where those of its best split end
    end_level: int = field("i8")
    cost: float = field("f8")  # of the split in hand, so far
    best: float = field("f8")
    costs: np.ndarray = field("f8", SPLITS)
    recent: np.ndarray = field("i2", RECENT_NUMBERS)  # the vectors, as they were before the node
    lesson: int = field("i8")  # in training, the one that the split in hand gives; else -1
    first_lesson: int = field("i8")  # of the node


class Lesson(Record):
    """A split that was tried, and what came of it."""

    clues: np.ndarray = field("f4", CLUES)
    split: int = field("i8")
    node: int = field("i8")  # the same for the splits of one node
    outer: int = field("i8")  # the lesson of the split that made the node, or -1
    gain: float = field("f8")  # in bits, over the node's best before it
    work: float = field("f8")  # in small leaves
