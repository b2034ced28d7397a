"""The best tree for a tile: every split is tried against a whole leaf, depth first."""

from typing import NamedTuple

import numpy as np

from bitstream import lanes, range_coder
from bitstream.network import Stream, new_stream
from bitstream.primitive import primitive
from bitstream.records import Record, field
from codec.encoding.compile_ahead import compile_others_beside
from codec.encoding.search.effort import Effort
from codec.encoding.search.leaf_choice import choose_leaf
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
    RECENT_VECTORS,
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
_RECENT_NUMBERS = 2 * RECENT_VECTORS


class _Frame(Record):
    """How far the search of one node has come."""

    tried: int = field("i8")  # how many of `_ORDER`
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
    costs: np.ndarray = field("f8", 4)  # by split
    recent: np.ndarray = field(
        "i2", _RECENT_NUMBERS
    )  # the recent vectors, as they were before the node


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
    stack = _Stack(np.zeros(DEEPEST, Node.dtype), np.zeros(DEEPEST, _Frame.dtype), saved_leaves)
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
            frame.costs[frame.split] = frame.cost
            if frame.cost < frame.best:
                frame.best, frame.best_split = frame.cost, frame.split
                frame.end_leaf, frame.end_level = state.leaf_count, state.level_count
            split = _next_split(work, plan, state, node, frame)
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
            frame.cost = 0.0
            if may_split(state, node, WHOLE):
                left, above = neighbours(tree, node, blank)
                counter.coder.state.bits = 0.0
                code_split(counter, state, node, left, above, split)
                frame.cost = work.tile_lagrangian * counter.coder.state.bits
                if split == WHOLE:
                    frame.cost += choose_leaf(
                        search, plan, counter, tree, canvas, node, left, above
                    )
                    remember_vector(state, tree.leaves[frame.first_leaf])


compile_others_beside(_search_row)


@primitive
def _open(frame: _Frame, state: TreeState) -> None:
    frame.tried = frame.parts = frame.parts_done = frame.split = frame.best_split = 0
    frame.cost = frame.best = NEVER
    frame.first_leaf, frame.first_level = state.leaf_count, state.level_count
    for split in range(4):
        frame.costs[split] = NEVER
    lanes.store(frame.recent, 0, lanes.load(state.recent, 0, _RECENT_NUMBERS))


@primitive
def _rewind(state: TreeState, frame: _Frame) -> None:
    state.leaf_count, state.level_count = frame.first_leaf, frame.first_level
    lanes.store(state.recent, 0, lanes.load(frame.recent, 0, _RECENT_NUMBERS))


@primitive
def _next_split(work: Workspace, plan: Plan, state: TreeState, node: Node, frame: _Frame) -> int:
    """The next split that is allowed and worth trying, or -1."""
    while frame.tried < len(_ORDER):
        split = _ORDER[frame.tried]
        frame.tried += 1
        if not may_split(state, node, split):
            continue
        if len(plan.leaves):
            planned = plan.leaves[plan.owners[node.y // CELL, node.x // CELL]]
            if split == ((planned.path >> (2 * node.depth)) & 3):
                return split
        elif frame.best >= NEVER or _is_promising(work, node, frame, split):
            return split
    return -1


@primitive
def _is_promising(work: Workspace, node: Node, frame: _Frame, split: int) -> bool:
    whole = frame.costs[WHOLE]
    if frame.best < work.effort.cheap_leaf * work.tile_lagrangian:
        return False
    if split == QUARTERS and node.width <= work.effort.smallest:
        return False
    if split == QUARTERS and frame.costs[ROWS] < NEVER and frame.costs[COLUMNS] < NEVER:
        return min(frame.costs[ROWS], frame.costs[COLUMNS]) < whole * work.effort.patience
    return True


@primitive
def _save(
    work: Workspace, tree: Tree, planes: np.ndarray, node: Node, frame: _Frame, saved: np.ndarray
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
    work: Workspace, tree: Tree, planes: np.ndarray, node: Node, frame: _Frame, saved: np.ndarray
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
