"""What the stages of the quick model of graphics share."""

from typing import NamedTuple

import numpy as np

from bitstream.records import Record, field

SLOPE_BITS = 3
SHAPES = 1 << (3 * SLOPE_BITS)
RECALLS = 3
COARSE_BITS, FINE_BITS = 13, 14  # of the places of counters

# Where each kind of decision's coarse contexts start.
NEAR_CONTEXTS, STEP_CONTEXTS, RECALL_CONTEXTS, RUN_CONTEXTS = (SHAPES * at for at in (0, 6, 9, 10))


class Scene(NamedTuple):
    """A pixel's place and contexts."""

    at: int  # along the canvas
    west: int
    north: int
    shape: int  # the slopes between its four nearest neighbours
    detail: int  # those of a wider ring
    broken: int  # 1 if it has ended a run, and so differs from its west neighbour


class Counter(Record):
    chance: int = field("u2")  # of a 1; its steps round to nothing before it reaches either end
    seen: int = field("u1")
    check: int = field("u1")  # of a fine counter's context


class Graphic(Record):
    """What the model knows."""

    tops: np.ndarray = field("i8", 3)  # each channel's largest index
    channels: int = field("i8")
    stride: int = field("i8")  # of the canvas
    keys: np.ndarray = field("i8", RECALLS)  # hashes of the pixel's neighbours, the most first
    wrong: np.ndarray = field("i8", RECALLS)  # the colours that they gave in vain, or MISSED
    fine: np.ndarray = field(Counter.dtype, 1 << FINE_BITS)
    coarse: np.ndarray = field(Counter.dtype, 1 << COARSE_BITS)


class GraphicModel(NamedTuple):
    state: Graphic
    slopes: np.ndarray  # by the row's parity, and the column
    memories: np.ndarray
    linked: tuple[bool, ...]  # empty if it has no memories: part of the type, so it costs no test
