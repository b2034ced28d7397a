"""Patches of what is already decoded, found by their surroundings or named by a vector."""

from typing import Any

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.format.tree.canvas import ABOVE, BESIDE, ORIGIN, Block, Canvas, is_decoded
from codec.format.tree.directions import FADES, fade_reach
from codec.format.tree.leaves import CELL, LANES, Leaf

# A matched leaf names a run of the ranked matches, which are averaged; the longest is also fused.
FUSED = 0
FIRST_MATCH = (0, 0, 0, 0, 0, 1, 2, 3)
MATCHES_AVERAGED = (16, 8, 4, 2, 1, 1, 1, 1)
MATCH_MODES = len(FIRST_MATCH)

_RIM = 3  # the thickness of the surroundings that are compared
PLACE_BITS = 14  # a match is its mismatch, then seven bits each of row and column
_LARGEST_MISMATCH = (1 << 16) - 1
_NO_MATCH = (1 << 31) - 1
_LANE_NUMBERS = np.arange(LANES, dtype=np.int32)


@primitive
def may_copy(canvas: Canvas, leaf: Leaf, dx: int, dy: int) -> bool:
    """Whether the patch at this distance from the leaf is wholly decoded."""
    x, y = leaf.x + dx, leaf.y + dy
    corner_x, corner_y = x + leaf.width - 1, y + leaf.height - 1
    return x >= 0 and y >= 0 and is_decoded(canvas.owners, canvas.block.index, corner_x, corner_y)


@primitive
def copy_patch(block: Block, planes: np.ndarray, plane: int, leaf: Leaf, dx: int, dy: int) -> None:
    """Fill `block.prediction` from `planes`, at this distance from the leaf."""
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            row = lanes.load(planes, (plane, leaf.y + dy + y, leaf.x + dx + x), LANES)
            lanes.store(block.prediction, (y, x), row)


@primitive
def find_matches(canvas: Canvas, leaf: Leaf) -> int:
    """Rank the patches whose rim is most like the leaf's, once a leaf; returns how many."""
    block, planes, owners, _ = canvas
    if block.match_count >= 0:
        return block.match_count
    block.match_count = 0
    if leaf.x < _RIM or leaf.y < _RIM:
        return 0
    # Each lane keeps the best of every sixteenth column, which spreads the matches out.
    best = lanes.splat(_NO_MATCH, np.int32, LANES)
    left, right = max(leaf.x - block.reach, _RIM), leaf.x + block.reach - 1
    for y in range(max(leaf.y - block.reach, _RIM), leaf.y + block.reach // 2):
        while right >= left and not is_decoded(
            owners, block.index, right + leaf.width - 1, y + leaf.height - 1
        ):
            right -= (right + leaf.width - 1) % CELL + 1
        for x in range(left, right + 1, LANES):
            columns = lanes.load(_LANE_NUMBERS, 0, LANES) + x
            place = columns + (((y - leaf.y + block.reach) << 7) + block.reach - leaf.x)
            found = (_mismatch(planes, leaf, x, y) << PLACE_BITS) + place
            outside = lanes.minimum(lanes.maximum(columns - right, 0), 1) * _NO_MATCH
            best = lanes.minimum(best, lanes.maximum(found, outside))
    lanes.store(block.matches, 0, best)
    for i in range(LANES):
        match, at = block.matches[i], i
        while at and block.matches[at - 1] > match:
            block.matches[at] = block.matches[at - 1]
            at -= 1
        block.matches[at] = match
        block.match_count += match != _NO_MATCH
    return block.match_count


@primitive
def _mismatch(planes: np.ndarray, leaf: Leaf, x: int, y: int) -> Any:
    """The absolute difference of the luma rims, for the patches at (x, y) and to its right."""
    summed = lanes.splat(0, np.int32, LANES)
    for depth in range(1, _RIM + 1):
        stride = min(depth, 2)  # the outer rings are sampled
        for i in range(-depth, leaf.width, stride):
            gap = (
                lanes.load(planes, (0, y - depth, x + i), LANES)
                - planes[0, leaf.y - depth, leaf.x + i]
            )
            summed += lanes.maximum(gap, gap * -1)
        for i in range(0, leaf.height, stride):
            gap = (
                lanes.load(planes, (0, y + i, x - depth), LANES)
                - planes[0, leaf.y + i, leaf.x - depth]
            )
            summed += lanes.maximum(gap, gap * -1)
    return lanes.minimum(summed >> 8, _LARGEST_MISMATCH)


@primitive
def predict_matched(canvas: Canvas, plane: int, leaf: Leaf, first: int, count: int) -> None:
    """Fill `block.prediction` with the mean of `count` matches, blended into the leaf's border."""
    block, planes = canvas.block, canvas.planes
    width, height = leaf.width, leaf.height
    for i in range(max(width, height)):
        block.line[ABOVE, i] = block.borders[plane, ABOVE, ORIGIN + i] * count
        block.line[BESIDE, i] = block.borders[plane, BESIDE, ORIGIN + i] * count
    for taken in range(count):
        match = block.matches[(first + taken) % block.match_count]
        left, top = (
            leaf.x + (match & 127) - block.reach,
            leaf.y + ((match >> 7) & 127) - block.reach,
        )
        for x in range(0, width, LANES):
            above = lanes.load(planes, (plane, top - 1, left + x), LANES)
            lanes.store(block.line, (ABOVE, x), lanes.load(block.line, (ABOVE, x), LANES) - above)
            for y in range(height):
                row = lanes.load(planes, (plane, top + y, left + x), LANES)
                if taken:
                    row += lanes.load(block.prediction, (y, x), LANES)
                lanes.store(block.prediction, (y, x), row)
        for y in range(height):
            block.line[BESIDE, y] -= planes[plane, top + y, left - 1]
    _blend_into_border(block, width, height, count)


@primitive
def _blend_into_border(block: Block, width: int, height: int, count: int) -> None:
    """Divide by `count`, and spread inward what `block.line` says the borders differ by."""
    offset = 0
    for i in range(width):
        offset += block.line[ABOVE, i]
    for i in range(height):
        offset += block.line[BESIDE, i]
    offset //= 2 * (width + height)  # half: the far side of the leaf owes the border little
    reach, shift = fade_reach(width, height), (count > 1) + (count > 2) + (count > 4) + (count > 8)
    for x in range(0, width, LANES):
        above = (lanes.load(block.line, (ABOVE, x), LANES) - offset) >> shift
        fade = lanes.load(FADES, (reach, x), LANES)
        for y in range(height):
            pull = above * FADES[reach, y] + fade * ((block.line[BESIDE, y] - offset) >> shift)
            row = (lanes.load(block.prediction, (y, x), LANES) + offset) >> shift
            lanes.store(block.prediction, (y, x), row + (pull >> 6))
