"""Which split of a node to try next, if any. A small network says what each promises.

A promise is the logarithm of the bits that the finished tree can expect to gain, over the work
that the trial takes. The network learns that from `Lesson`s, which a search can be asked to keep.
"""

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.encoding.search.frame import CLUES, SPLITS, Frame
from codec.encoding.search.workspace import PRUNING_LAYERS, Search, Workspace
from codec.format.tree.leaves import Node, TreeState, may_split

_CHEAPEST_SPLIT = 6  # bits; no split can beat a leaf that costs less
_LEAF_WORK = 100  # what any leaf takes, beside its pixels
_EXPLORATION = 0.7  # while lessons are kept, promises are this far off, so that all get tried


@primitive
def most_promising(search: Search, state: TreeState, node: Node, frame: Frame) -> int:
    """Of the splits that are allowed and not yet tried, the best that is worth its work, or -1."""
    work = search.work
    best, best_split, has_run = work.effort.least_promise, -1, False
    for split in range(1, SPLITS):
        if (frame.tried >> split) & 1 or not may_split(state, node, split):
            continue
        if not has_run:
            _run(work, frame.clues)
            has_run = True
        promise = work.units[split]
        if len(search.lessons):
            promise += _EXPLORATION * np.random.laplace()
        if promise > best:
            best, best_split = promise, split
    return best_split


@primitive
def is_worth_asking(work: Workspace, node: Node, cost: float) -> bool:
    """Whether a split could beat `cost` at all."""
    return node.width * node.height > 16 and cost > _CHEAPEST_SPLIT * work.tile_lagrangian


@primitive
def _run(work: Workspace, clues: np.ndarray) -> None:
    """Leaves the last layer's outputs in `work.units`."""
    units = lanes.load(clues, 0, CLUES)
    for layer in range(PRUNING_LAYERS):
        lanes.store(work.units, 0, lanes.maximum(units, 0) if layer else units)
        units = lanes.load(work.pruning_biases, (layer, 0), CLUES)
        for i in range(CLUES):
            weights = lanes.load(work.pruning_weights, (layer, i, 0), CLUES)
            units = lanes.multiply_add(weights, work.units[i], units)
    lanes.store(work.units, 0, units)


@primitive
def count_leaf(work: Workspace, node: Node) -> None:
    work.spent += 1 + node.width * node.height / _LEAF_WORK


@primitive
def begin_lesson(search: Search, frame: Frame, outer_lesson: int) -> None:
    """Note the split in hand, if lessons are kept."""
    work = search.work
    if work.lesson_count < len(search.lessons):
        frame.lesson, lesson = work.lesson_count, search.lessons[work.lesson_count]
        lanes.store(lesson.clues, 0, lanes.load(frame.clues, 0, CLUES))
        lesson.split, lesson.outer, lesson.work = frame.split, outer_lesson, work.spent
        lesson.node = frame.first_lesson = min(frame.first_lesson, frame.lesson)
        work.lesson_count += 1


@primitive
def end_lesson(search: Search, frame: Frame) -> None:
    """Note how the split in hand has done, before it counts as the best."""
    if frame.lesson >= 0:
        lesson = search.lessons[frame.lesson]
        lesson.gain = max(frame.best - frame.cost, 0) / search.work.tile_lagrangian
        lesson.work = search.work.spent - lesson.work
        frame.lesson = -1
