"""The syntax of a whole tree: step offsets, then each root's splits and leaves in raster order."""

import numpy as np

from bitstream import range_coder
from bitstream.network import Stream, new_stream, observe
from bitstream.primitive import primitive
from bitstream.range_coder import READ
from codec.format.cancellation import checkpoint
from codec.format.tables import load_table
from codec.format.tree.canvas import LARGEST_OFFSET
from codec.format.tree.contexts import LAYOUT
from codec.format.tree.leaf_syntax import (
    code_colouring,
    code_prediction,
    code_residual,
    code_signed,
    code_split,
    neighbours,
    remember_vector,
)
from codec.format.tree.leaves import (
    CELL,
    DEEPEST,
    QUARTERS,
    ROOT,
    WHOLE,
    Leaf,
    Node,
    Tree,
    claim,
    may_colour,
    may_split,
    new_tree,
    start_child,
    start_leaf,
    start_root,
)
from codec.format.tree.parameters import STEP_CELL, Parameters
from inpainting.jit import kernel

_OFFSET = LAYOUT.contexts(gap=9, bend=9, level=2 * LARGEST_OFFSET + 1)
_OFFSET_CHANGE = LAYOUT.decisions(8)

# What the very first leaf sees as its neighbours.
BLANK_LEAF = np.zeros(1, Leaf.dtype)
BLANK_LEAF["width"] = BLANK_LEAF["height"] = 4 * CELL


def open_stream(coder: range_coder.Coder, parameters: Parameters, log_lines: int = 0) -> Stream:
    """A stream whose model starts from the tile's trained priors."""
    model = LAYOUT.new_model(load_table("priors", parameters.priors), parameters.priors)
    return new_stream(coder, model, log_lines)


def read_tree(data: bytes, shape: tuple[int, ...], parameters: Parameters) -> Tree:
    """The tree that `data` holds, for planes of `shape`. Any bytes give some tree."""
    tree, stream = new_tree(shape, parameters), open_stream(range_coder.reader(data), parameters)
    for y in range(0, shape[1], ROOT):
        checkpoint()
        code_row(stream, tree, parameters, y, tree.state["leaf_count"])
    return tree


def code_row(stream: Stream, tree: Tree, parameters: Parameters, y: int, first_leaf: int) -> None:
    """Write or read the row of roots at `y`, whose leaves start at `first_leaf`."""
    pending = np.zeros(3 * DEEPEST + 2, Node.dtype)
    _code_row(stream, tree, pending, BLANK_LEAF[0], parameters.has_offsets, y, first_leaf)


@kernel
def _code_row(
    stream: Stream,
    tree: Tree,
    pending: np.ndarray,
    blank: Leaf,
    has_offsets: bool,
    y: int,
    index: int,
) -> None:
    state, node = tree.state, pending[-1]
    if has_offsets:
        for row in range(y // STEP_CELL, min((y + ROOT) // STEP_CELL, len(tree.offsets))):
            _code_offsets(stream, tree.offsets, row)
    for x in range(0, state.width, ROOT):
        start_root(pending[0], x, y)
        waiting = 1
        while waiting:
            waiting -= 1
            pending[-1] = pending[waiting]
            if node.x >= state.width or node.y >= state.height:
                continue
            split = QUARTERS
            if may_split(state, node, WHOLE):
                left, above = neighbours(tree, node, blank)
                planned = (tree.leaves[index].path >> (2 * node.depth)) & 3
                split = code_split(stream, state, node, left, above, planned)
                if split == WHOLE:
                    _code_leaf(stream, tree, node, left, above, index)
                    index += 1
                    continue
            for part in range(3 if split == QUARTERS else 1, -1, -1):
                start_child(pending[waiting], node, split, part)
                waiting += 1


@primitive
def _code_leaf(stream: Stream, tree: Tree, node: Node, left: Leaf, above: Leaf, index: int) -> None:
    state, leaf, reading = tree.state, tree.leaves[index], stream.coder.state.mode == READ
    if reading:
        start_leaf(leaf, node, state.level_count)
        claim(tree.owners, node, index)
    bits_before = stream.coder.state.bits
    code_prediction(stream, state, leaf, left, above)
    remember_vector(state, leaf)
    first = leaf.start
    for plane in range(state.channels):
        if plane == 1 and may_colour(state, leaf):
            code_colouring(stream, state, leaf, left, above)
        code_residual(stream, state, leaf, left, above, plane, tree.levels, first)
        first += leaf.counts[plane]
    leaf.bits = stream.coder.state.bits - bits_before
    if reading:
        state.leaf_count, state.level_count = index + 1, first


@primitive
def _code_offsets(stream: Stream, offsets: np.ndarray, row: int) -> None:
    for column in range(offsets.shape[1]):
        up_row, left_column = max(row - 1, 0), max(column - 1, 0)
        left = offsets[row, left_column] if column else offsets[up_row, 0] if row else 0
        up = offsets[up_row, column] if row else left
        corner = offsets[up_row, left_column] if row else left
        expected = min(max(left + up - corner, min(left, up)), max(left, up))
        observe(
            stream, _OFFSET, (abs(left - up), abs(corner - expected), expected + LARGEST_OFFSET)
        )
        offset = expected + code_signed(stream, _OFFSET_CHANGE, offsets[row, column] - expected, 8)
        offsets[row, column] = min(max(offset, -LARGEST_OFFSET), LARGEST_OFFSET)
