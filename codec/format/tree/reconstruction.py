"""From leaves to pixels. The encoder's search runs the very same functions."""

import numpy as np

from bitstream import lanes
from bitstream.errors import FormatError
from bitstream.primitive import primitive
from codec.format.tree.canvas import (
    ABOVE,
    BESIDE,
    GEOMETRY_LAYER,
    ORIGIN,
    PIXEL_LAYER,
    VALUE_LIMIT,
    Block,
    Canvas,
    copy_pixels,
    enter_leaf,
)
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

SLOPE_BITS = 6
# A slope's number names one of these, or, if it is the next, the slope that the border shows.
SLOPES = np.array([0, 3, -3, 7, -7, 12, -12, 19, -19, 30, -30, 48, -48, 80, -80])
BORDER_SLOPE = len(SLOPES)

_STEEPEST = 128
_FIT_SHIFT = 6  # keeps the sums of the border's fit inside 64 bits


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
    block, first = canvas.block, leaf.start
    for plane in range(len(canvas.planes)):
        predict(canvas, leaf, plane)
        add_luma_residual(block, leaf, plane)
        if leaf.counts[plane]:
            restore_residual(block, leaf, plane, levels, first)
            first += leaf.counts[plane]
        for y in range(leaf.height):
            for x in range(0, leaf.width, LANES):
                row = lanes.load(block.prediction, (y, x), LANES)
                if leaf.counts[plane]:
                    row += lanes.load(block.residual, (plane, y, x), LANES)
                row = lanes.minimum(lanes.maximum(row, -VALUE_LIMIT), VALUE_LIMIT)
                lanes.store(canvas.planes, (plane, leaf.y + y, leaf.x + x), row)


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


@primitive
def add_luma_residual(block: Block, leaf: Leaf, plane: int) -> None:
    """Add the plane's share of the luma residual to `block.prediction`."""
    number = leaf.slopes[plane]
    if number == 0:
        return
    slope = border_slope(block, leaf, plane) if number == BORDER_SLOPE else SLOPES[number]
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            share = (lanes.load(block.residual, (0, y, x), LANES) * slope) >> SLOPE_BITS
            lanes.store(
                block.prediction, (y, x), lanes.load(block.prediction, (y, x), LANES) + share
            )


@primitive
def border_slope(block: Block, leaf: Leaf, plane: int) -> int:
    """The least-squares slope of `plane` against luma along the leaf's border."""
    count = luma_sum = chroma_sum = squares = products = 0
    for side in (ABOVE, BESIDE):
        for i in range(ORIGIN, ORIGIN + (leaf.width if side == ABOVE else leaf.height) + 4):
            luma = block.borders[0, side, i] >> _FIT_SHIFT
            chroma = block.borders[plane, side, i] >> _FIT_SHIFT
            count, luma_sum, chroma_sum = count + 1, luma_sum + luma, chroma_sum + chroma
            squares, products = squares + luma * luma, products + luma * chroma
    variance = count * squares - luma_sum * luma_sum + (count * 16) ** 2
    slope = (((count * products - luma_sum * chroma_sum) << (SLOPE_BITS + 1)) + variance) // (
        2 * variance
    )
    return min(max(slope, -_STEEPEST), _STEEPEST)
