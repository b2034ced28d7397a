"""The best tree for a tile: promising splits are tried against a whole leaf, depth first."""

from typing import NamedTuple

import numpy as np

from bitstream import lanes, range_coder
from bitstream.network import Stream, new_stream
from bitstream.primitive import primitive
from codec.encoding.compile_ahead import compile_others_beside
from codec.encoding.search.clues import see_leaf, see_progress
from codec.encoding.search.effort import Effort
from codec.encoding.search.frame import RECENT_NUMBERS, SPLITS, Frame
from codec.encoding.search.leaf_choice import choose_leaf
from codec.encoding.search.pruning import (
    begin_lesson,
    count_leaf,
    end_lesson,
    is_worth_asking,
    most_promising,
)
from codec.encoding.search.workspace import NEVER, Goal, Plan, Search, Workspace, new_search
from codec.format.cancellation import checkpoint
from codec.format.tree.canvas import Canvas
from codec.format.tree.leaf_syntax import code_split, neighbours, remember_vector
from codec.format.tree.leaves import (
    CELL,
    COLUMNS,
    DEEPEST,
    LANES,
    NOBODY,
    QUARTERS,
    ROOT,
    ROWS,
    WHOLE,
    Leaf,
    Node,
    Tree,
    TreeState,
    claim,
    may_split,
    start_child,
    start_root,
)
from codec.format.tree.parameters import Parameters
from codec.format.tree.syntax import BLANK_LEAF, code_row, open_stream
from inpainting.jit import kernel

_ORDER = (WHOLE, ROWS, COLUMNS, QUARTERS)
_MOST_BYTES_A_SAMPLE = 8
_NO_LESSON = 1 << 62


class _Stack(NamedTuple):
    """At each depth: the node, how far its search has come, and the leaves of its best split."""

    nodes: np.ndarray
    frames: np.ndarray
    saved_leaves: np.ndarray


def search_tree(
    goal: Goal,
    effort: Effort,
    parameters: Parameters,
    tree: Tree,
    canvas: Canvas,
    log_lines: int = 0,
) -> Stream:
    """Fill `tree` and paint `canvas`. Returns the stream that the tree was written to.

    Each row of roots is written before the next is searched, so bits are counted with a model
    that has already learnt from the tile.
    """
    search, plan = new_search(goal, tree, effort)
    capacity = _MOST_BYTES_A_SAMPLE * goal.planes.size
    writer = open_stream(range_coder.writer(capacity), parameters, log_lines)
    counter = new_stream(range_coder.counter(), writer.model)
    saved_leaves = np.zeros((DEEPEST, (ROOT // CELL) ** 2), Leaf.dtype)
    stack = _Stack(np.zeros(DEEPEST, Node.dtype), np.zeros(DEEPEST, Frame.dtype), saved_leaves)
    for y in range(0, goal.planes.shape[1], ROOT):
        checkpoint()
        first_leaf, recent = tree.state["leaf_count"], tree.state["recent"].copy()
        _search_row(search, plan, counter, tree, canvas, stack, BLANK_LEAF[0], y)
        tree.state["recent"] = recent
        code_row(writer, tree, parameters, y, first_leaf)
    return writer


@kernel
def _search_row(
    search: Search,
    plan: Plan,
    counter: Stream,
    tree: Tree,
    canvas: Canvas,
    stack: _Stack,
    blank: Leaf,
    y: int,
) -> None:
    work, state = search.work, tree.state
    for x in range(0, state.width, ROOT):
        depth = 0
        start_root(stack.nodes[0], x, y)
        _open(stack.frames[0], state)
        while depth >= 0:
            node, frame = stack.nodes[depth], stack.frames[depth]
            if frame.parts_done < frame.parts and frame.cost < frame.best:
                child = stack.nodes[depth + 1]
                start_child(child, node, frame.split, frame.parts_done)
                frame.parts_done += 1
                if child.x < state.width and child.y < state.height:
                    depth += 1
                    _open(stack.frames[depth], state)
                continue
            end_lesson(search, frame)
            frame.costs[frame.split] = frame.cost
            if frame.cost < frame.best:
                frame.best, frame.best_split = frame.cost, frame.split
                frame.end_leaf, frame.end_level = state.leaf_count, state.level_count
            split = _next_split(search, plan, state, stack, depth)
            if split < 0:
                if frame.best_split != frame.split and frame.best < NEVER:
                    _restore(work, tree, canvas.planes, node, frame, stack.saved_leaves[depth])
                depth -= 1
                stack.frames[max(depth, 0)].cost += frame.best
                continue
            if frame.best_split == frame.split and frame.best < NEVER:
                _save(work, tree, canvas.planes, node, frame, stack.saved_leaves[depth])
            _rewind(state, frame)
            claim(tree.owners, node, NOBODY)
            frame.split, frame.parts_done, frame.parts = split, 0, (0, 4, 2, 2)[split]
            frame.cost, frame.tried = 0.0, frame.tried | (1 << split)
            if split != WHOLE and frame.costs[WHOLE] < NEVER:
                begin_lesson(search, frame, stack.frames[depth - 1].lesson if depth else -1)
            if may_split(state, node, WHOLE):
                left, above = neighbours(tree, node, blank)
                counter.coder.state.bits = 0.0
                code_split(counter, state, node, left, above, split)
                frame.cost = work.tile_lagrangian * counter.coder.state.bits
                if split == WHOLE:
                    frame.cost += choose_leaf(
                        search, plan, counter, tree, canvas, node, left, above
                    )
                    leaf = tree.leaves[frame.first_leaf]
                    remember_vector(state, leaf)
                    count_leaf(work, node)
                    if frame.cost < NEVER and is_worth_asking(work, node, frame.cost):
                        see_leaf(work, state, canvas, node, frame, leaf, left, above)


compile_others_beside(_search_row)


@primitive
def _open(frame: Frame, state: TreeState) -> None:
    frame.tried = frame.parts = frame.parts_done = frame.split = frame.best_split = 0
    frame.cost = frame.best = NEVER
    frame.first_leaf, frame.first_level = state.leaf_count, state.level_count
    frame.lesson, frame.first_lesson = -1, _NO_LESSON
    for split in range(SPLITS):
        frame.costs[split] = NEVER
    lanes.store(frame.recent, 0, lanes.load(state.recent, 0, RECENT_NUMBERS))


@primitive
def _rewind(state: TreeState, frame: Frame) -> None:
    state.leaf_count, state.level_count = frame.first_leaf, frame.first_level
    lanes.store(state.recent, 0, lanes.load(frame.recent, 0, RECENT_NUMBERS))


@primitive
def _next_split(search: Search, plan: Plan, state: TreeState, stack: _Stack, depth: int) -> int:
    """The next split that is allowed and worth trying, or -1."""
    work, node, frame = search.work, stack.nodes[depth], stack.frames[depth]
    if len(plan.leaves):
        planned = plan.leaves[plan.owners[node.y // CELL, node.x // CELL]]
        return -1 if frame.tried else (planned.path >> (2 * depth)) & 3
    if frame.best >= NEVER or frame.costs[WHOLE] >= NEVER:  # some split must be found
        for split in _ORDER:
            if not (frame.tried >> split) & 1 and may_split(state, node, split):
                return split
        return -1
    if not is_worth_asking(work, node, frame.best):
        return -1
    see_progress(frame, stack.frames[max(depth - 1, 0)], depth == 0, work.tile_lagrangian)
    return most_promising(search, state, node, frame)


@primitive
def _save(
    work: Workspace, tree: Tree, planes: np.ndarray, node: Node, frame: Frame, saved: np.ndarray
) -> None:
    for i in range(frame.end_leaf - frame.first_leaf):
        saved[i] = tree.leaves[frame.first_leaf + i]
    for i in range(frame.end_level - frame.first_level):
        work.saved_levels[node.depth, i] = tree.levels[frame.first_level + i]
    for plane in range(len(planes)):
        for y in range(node.height):
            for x in range(0, node.width, LANES):
                row = lanes.load(planes, (plane, node.y + y, node.x + x), LANES)
                lanes.store(work.saved_planes, (node.depth, plane, y, x), row)


@primitive
def _restore(
    work: Workspace, tree: Tree, planes: np.ndarray, node: Node, frame: Frame, saved: np.ndarray
) -> None:
    state = tree.state
    _rewind(state, frame)
    state.leaf_count, state.level_count = frame.end_leaf, frame.end_level
    for index in range(frame.first_leaf, frame.end_leaf):
        tree.leaves[index] = saved[index - frame.first_leaf]
        claim(tree.owners, tree.leaves[index], index)
        remember_vector(state, tree.leaves[index])
    for i in range(frame.end_level - frame.first_level):
        tree.levels[frame.first_level + i] = work.saved_levels[node.depth, i]
    for plane in range(len(planes)):
        for y in range(node.height):
            for x in range(0, node.width, LANES):
                row = lanes.load(work.saved_planes, (node.depth, plane, y, x), LANES)
                lanes.store(planes, (plane, node.y + y, node.x + x), row)
