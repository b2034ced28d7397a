"""The best tree for a tile: every split is tried against a whole leaf, depth first."""

from typing import Any, NamedTuple

import numpy as np

from bitstream import lanes, range_coder
from bitstream.network import Stream, new_stream
from bitstream.primitive import primitive
from codec.progress import checkpoint
from codec.search.effort import Effort
from codec.search.leaf_choice import choose_leaf
from codec.search.workbench import NEVER, Goal, Plan, Search, new_search
from codec.tree.canvas import Canvas
from codec.tree.leaf_syntax import code_split, neighbours, remember_vector
from codec.tree.leaves import (
    CELL,
    COLUMNS,
    DEEPEST,
    LANES,
    LEAF,
    NOBODY,
    NODE,
    QUARTERS,
    RECENT_VECTORS,
    ROOT,
    ROWS,
    WHOLE,
    Tree,
    claim,
    may_split,
    start_child,
    start_root,
)
from codec.tree.parameters import Parameters
from codec.tree.syntax import BLANK_LEAF, code_row, open_stream
from inpainting.jit import kernel

_ORDER = (WHOLE, ROWS, COLUMNS, QUARTERS)
_MOST_BYTES_A_SAMPLE = 8
_RECENT_NUMBERS = 2 * RECENT_VECTORS

_FRAME = np.dtype(
    [
        *((name, "i8") for name in ("tried", "split", "parts_done", "parts", "best_split")),
        *((name, "i8") for name in ("first_leaf", "first_level", "end_leaf", "end_level")),
        ("cost", "f8"),
        ("best", "f8"),
        ("costs", "f8", (4,)),
        ("recent", "i2", (_RECENT_NUMBERS,)),
    ],
    align=True,
)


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
    saved_leaves = np.zeros((DEEPEST, (ROOT // CELL) ** 2), LEAF)
    stack = _Stack(np.zeros(DEEPEST, NODE), np.zeros(DEEPEST, _FRAME), saved_leaves)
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
    blank: Any,
    y: int,
) -> None:
    bench, state = search.bench, tree.state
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
            split = _next_split(bench, plan, state, node, frame)
            if split < 0:
                if frame.best_split != frame.split and frame.best < NEVER:
                    _restore(bench, tree, canvas.planes, node, frame, stack.saved_leaves[depth])
                depth -= 1
                stack.frames[max(depth, 0)].cost += frame.best
                continue
            if frame.best_split == frame.split and frame.best < NEVER:
                _save(bench, tree, canvas.planes, node, frame, stack.saved_leaves[depth])
            _rewind(state, frame)
            claim(tree.owners, node, NOBODY)
            frame.split, frame.parts_done, frame.parts = split, 0, (0, 4, 2, 2)[split]
            frame.cost = 0.0
            if may_split(state, node, WHOLE):
                left, above = neighbours(tree, node, blank)
                counter.coder.state.bits = 0.0
                code_split(counter, state, node, left, above, split)
                frame.cost = bench.tile_lagrangian * counter.coder.state.bits
                if split == WHOLE:
                    frame.cost += choose_leaf(
                        search, plan, counter, tree, canvas, node, left, above
                    )
                    remember_vector(state, tree.leaves[frame.first_leaf])


@primitive
def _open(frame: Any, state: Any) -> None:
    frame.tried = frame.parts = frame.parts_done = frame.split = frame.best_split = 0
    frame.cost = frame.best = NEVER
    frame.first_leaf, frame.first_level = state.leaf_count, state.level_count
    for split in range(4):
        frame.costs[split] = NEVER
    lanes.store(frame.recent, 0, lanes.load(state.recent, 0, _RECENT_NUMBERS))


@primitive
def _rewind(state: Any, frame: Any) -> None:
    state.leaf_count, state.level_count = frame.first_leaf, frame.first_level
    lanes.store(state.recent, 0, lanes.load(frame.recent, 0, _RECENT_NUMBERS))


@primitive
def _next_split(bench: Any, plan: Plan, state: Any, node: Any, frame: Any) -> int:
    """The next split that is allowed and worth trying, or -1."""
    while frame.tried < len(_ORDER):
        split = _ORDER[frame.tried]
        frame.tried += 1
        if not may_split(state, node, split):
            continue
        if len(plan.leaves):
            planned = plan.leaves[plan.owners[node.y // CELL, node.x // CELL]]
            if split == planned.path >> 2 * node.depth & 3:
                return split
        elif frame.best >= NEVER or _is_promising(bench, node, frame, split):
            return split
    return -1


@primitive
def _is_promising(bench: Any, node: Any, frame: Any, split: int) -> bool:
    whole = frame.costs[WHOLE]
    if frame.best < bench.cheap_leaf * bench.tile_lagrangian:
        return False
    if split == QUARTERS and node.width <= bench.smallest:
        return False
    if split == QUARTERS and frame.costs[ROWS] < NEVER and frame.costs[COLUMNS] < NEVER:
        return min(frame.costs[ROWS], frame.costs[COLUMNS]) < whole * bench.patience
    return True


@primitive
def _save(
    bench: Any, tree: Tree, planes: np.ndarray, node: Any, frame: Any, saved: np.ndarray
) -> None:
    for i in range(frame.end_leaf - frame.first_leaf):
        saved[i] = tree.leaves[frame.first_leaf + i]
    for i in range(frame.end_level - frame.first_level):
        bench.saved_levels[node.depth, i] = tree.levels[frame.first_level + i]
    for plane in range(len(planes)):
        for y in range(node.height):
            for x in range(0, node.width, LANES):
                row = lanes.load(planes, (plane, node.y + y, node.x + x), LANES)
                lanes.store(bench.saved_planes, (node.depth, plane, y, x), row)


@primitive
def _restore(
    bench: Any, tree: Tree, planes: np.ndarray, node: Any, frame: Any, saved: np.ndarray
) -> None:
    state = tree.state
    _rewind(state, frame)
    state.leaf_count, state.level_count = frame.end_leaf, frame.end_level
    for index in range(frame.first_leaf, frame.end_leaf):
        tree.leaves[index] = saved[index - frame.first_leaf]
        claim(tree.owners, tree.leaves[index], index)
        remember_vector(state, tree.leaves[index])
    for i in range(frame.end_level - frame.first_level):
        tree.levels[frame.first_level + i] = bench.saved_levels[node.depth, i]
    for plane in range(len(planes)):
        for y in range(node.height):
            for x in range(0, node.width, LANES):
                row = lanes.load(bench.saved_planes, (node.depth, plane, y, x), LANES)
                lanes.store(planes, (plane, node.y + y, node.x + x), row)
