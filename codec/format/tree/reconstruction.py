"""From leaves to pixels. The encoder's search runs the very same functions."""

from typing import Any

import numpy as np

from bitstream import lanes
from bitstream.errors import FormatError
from bitstream.primitive import primitive
from codec.format.tree.canvas import (
    COLOURED,
    GEOMETRY_LAYER,
    PIXEL_LAYER,
    PLAIN,
    VALUE_LIMIT,
    Block,
    Canvas,
    copy_pixels,
    enter_leaf,
)
from codec.format.tree.chroma_axes import AXIS_BITS, SLOPE_BITS, fit_axes, slope_of
from codec.format.tree.colouring import colour_leaf
from codec.format.tree.directions import predict_directional
from codec.format.tree.fusion import predict_fused
from codec.format.tree.leaves import (
    BY_PIXEL,
    COPIED,
    DIRECTIONAL,
    GEOMETRY,
    LANES,
    MATCHED,
    Leaf,
    Tree,
    has_direction,
)
from codec.format.tree.patches import (
    FIRST_MATCH,
    FUSED,
    MATCHES_AVERAGED,
    copy_patch,
    find_matches,
    may_copy,
    predict_matched,
)
from codec.format.tree.seeded_fill import predict_seeded
from codec.format.tree.transforms import restore_residual
from inpainting.jit import kernel


def reconstruct(tree: Tree, canvas: Canvas) -> None:
    """Paint every leaf of `tree`."""
    if not _reconstruct(tree, canvas):
        raise FormatError("a leaf copies a patch that is not decoded")


@kernel
def _reconstruct(tree: Tree, canvas: Canvas) -> bool:
    for index in range(tree.state.leaf_count):
        leaf = tree.leaves[index]
        enter_leaf(canvas, tree.offsets, leaf, index)
        if leaf.kind == COPIED and not may_copy(canvas, leaf, leaf.dx, leaf.dy):
            return False
        if leaf.kind == MATCHED and find_matches(canvas, leaf) == 0:
            return False
        paint_leaf(canvas, leaf, tree.levels)
    return True


@primitive
def paint_leaf(canvas: Canvas, leaf: Leaf, levels: np.ndarray) -> None:
    """Prediction plus residual, in every plane."""
    predict(canvas, leaf, 0)
    restore_luma(canvas.block, leaf, levels, leaf.start)
    if len(canvas.planes) > 1:
        predict_chroma(canvas, leaf)
    lay_leaf(canvas, leaf, levels, leaf.start)


@primitive
def restore_luma(block: Block, leaf: Leaf, levels: np.ndarray, first: int) -> None:
    """Fill `block.luma` from `block.prediction` and the leaf's levels, which start at `first`."""
    if leaf.counts[0]:
        restore_residual(block, leaf, 0, levels, first, block.chroma[PLAIN, 0])
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            if not leaf.counts[0]:
                lanes.store(block.chroma, (PLAIN, 0, y, x), lanes.splat(0, np.int32, LANES))
            row = lanes.load(block.prediction, (y, x), LANES)
            row += lanes.load(block.chroma, (PLAIN, 0, y, x), LANES)
            lanes.store(block.luma, (y, x), _clamped(row))


@primitive
def predict_chroma(canvas: Canvas, leaf: Leaf) -> None:
    """Fill the leaf's half of `block.chroma`, once its luma is restored."""
    block = canvas.block
    fit_axes(block, leaf)
    if leaf.is_coloured:
        colour_leaf(block, leaf, block.chroma[COLOURED])
        return
    for plane in range(1, len(canvas.planes)):
        predict(canvas, leaf, plane)
        copy_pixels(block.prediction, block.chroma[PLAIN, plane], leaf)


@primitive
def lay_leaf(canvas: Canvas, leaf: Leaf, levels: np.ndarray, first: int) -> None:
    """Put the restored luma on the canvas, and the predicted chroma with all that adds to it."""
    block, chroma = canvas.block, canvas.block.chroma[int(leaf.is_coloured)]
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            row = lanes.load(block.luma, (y, x), LANES)
            lanes.store(canvas.planes, (0, leaf.y + y, leaf.x + x), row)
    if len(canvas.planes) == 1:
        return
    for plane in range(1, len(canvas.planes)):
        first += leaf.counts[plane - 1]
        if leaf.counts[plane]:
            restore_residual(block, leaf, plane, levels, first, block.residuals[plane - 1])
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            along, across = _added(block, leaf, 1, x, y), _added(block, leaf, 2, x, y)
            if block.turns_chroma:
                half = 1 << (AXIS_BITS - 1)
                along, across = (
                    (along * block.cosine - across * block.sine + half) >> AXIS_BITS,
                    (along * block.sine + across * block.cosine + half) >> AXIS_BITS,
                )
            for plane in (1, 2):
                row = lanes.load(chroma, (plane, y, x), LANES) + (along if plane == 1 else across)
                row = _clamped(row)
                lanes.store(canvas.planes, (plane, leaf.y + y, leaf.x + x), row)


@primitive
def _added(block: Block, leaf: Leaf, plane: int, x: int, y: int) -> Any:
    """Along a chroma axis, its share of the luma and its residual."""
    luma = lanes.load(block.chroma, (int(leaf.is_coloured), 0, y, x), LANES)
    share = (luma * slope_of(block, plane, leaf.slopes[plane])) >> SLOPE_BITS
    if leaf.counts[plane]:
        return share + lanes.load(block.residuals, (plane - 1, y, x), LANES)
    return share


@primitive
def _clamped(row: Any) -> Any:
    return lanes.minimum(lanes.maximum(row, -VALUE_LIMIT), VALUE_LIMIT)


@primitive
def predict(canvas: Canvas, leaf: Leaf, plane: int) -> None:
    """Fill `block.prediction` as the leaf's kind says."""
    block, kind = canvas.block, leaf.kind
    if has_direction(leaf):
        predict_directional(block, plane, leaf.width, leaf.height, leaf.mode)
    if kind == MATCHED:
        _predict_from_matches(canvas, leaf, plane)
    elif kind == COPIED:
        copy_patch(block, canvas.planes, plane, leaf, leaf.dx, leaf.dy)
    elif kind in (GEOMETRY, BY_PIXEL):
        layer = canvas.layers[GEOMETRY_LAYER if kind == GEOMETRY else PIXEL_LAYER]
        copy_patch(block, layer, plane, leaf, 0, 0)
    elif kind != DIRECTIONAL:
        predict_seeded(block, leaf, plane)


@primitive
def _predict_from_matches(canvas: Canvas, leaf: Leaf, plane: int) -> None:
    """If the leaf blends, `block.prediction` holds its direction on entry."""
    block = canvas.block
    if leaf.blends:
        copy_pixels(block.prediction, block.half_way, leaf)
    if leaf.matches == FUSED:
        predict_fused(canvas, leaf, plane)
    else:
        first, count = FIRST_MATCH[leaf.matches], MATCHES_AVERAGED[leaf.matches]
        predict_matched(canvas, plane, leaf, first, count)
    for y in range(leaf.height if leaf.blends else 0):
        for x in range(0, leaf.width, LANES):
            direction = lanes.load(block.half_way, (y, x), LANES)
            both = direction + lanes.load(block.prediction, (y, x), LANES)
            lanes.store(block.prediction, (y, x), both >> 1)
