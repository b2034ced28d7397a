"""The syntax of one plane's levels: low frequencies first, up to one that says it is last."""

import numpy as np

from bitstream import lanes
from bitstream.network import Stream, code_unary, decide, observe
from bitstream.primitive import primitive
from bitstream.range_coder import READ, code_exp_golomb, code_raw
from codec.format.tree.contexts import (
    HABITS,
    LAYOUT,
    NEARBY_PAD,
    PREDICTION_CLASSES,
    order_of,
    plane_class,
    shape_class,
)
from codec.format.tree.leaves import ROOT, Leaf, TreeState, log2
from codec.format.tree.sign_syntax import code_guessed_sign, forget_echoes
from codec.format.tree.transforms import NEXT_STATE, SCANS, STATES, scan_start, transform_of

UNARY_LIMIT = 15
_LONGEST_ESCAPE = 20
_NEARBY_LIMIT = 63

LEVEL_CONTEXTS = LAYOUT.contexts(
    plane_and_shape=75, prediction=PREDICTION_CLASSES, transform=5, coarseness=20, around_leaf=24,
    position=100, frequency=64, state=STATES, left=8, up=8, up_left=6, second_left=6, second_up=6,
    close=24, ring=20, zero_run=14, so_far=16, luma_here=8, luma_around=16, chroma_here=12,
    others_remaining=16, habits=HABITS,
)  # fmt: skip
IS_NONZERO = LAYOUT.decisions(4)
IS_LARGER = LAYOUT.decisions(2 * UNARY_LIMIT)
_ESCAPE_WIDTH = LAYOUT.decisions(8)
IS_LAST = LAYOUT.decisions(6)
_NEGATIVE = LAYOUT.decisions(12)

POSITION_CLASSES = np.searchsorted((1, 2, 3, 4, 6, 8, 12, 16, 24), np.arange(ROOT), side="right")


@primitive
def forget_levels(state: TreeState, leaf: Leaf, plane: int) -> None:
    """Start the plane with no levels, as the contexts see it."""
    for v in range(leaf.height + 1):
        lanes.store(
            state.nearby, (plane, NEARBY_PAD + v, NEARBY_PAD), lanes.splat(0, np.int8, ROOT)
        )
    leaf.energies[plane] = 0


@primitive
def code_levels(
    stream: Stream,
    state: TreeState,
    leaf: Leaf,
    plane: int,
    levels: np.ndarray,
    first: int,
    around: int,
) -> None:
    """Code the plane's levels from `levels[first]` on; `around` is its neighbours' energy."""
    nearby, chroma = state.nearby, int(plane > 0)
    area, scan = leaf.width * leaf.height, scan_start(leaf.width, leaf.height)
    width_bits, height_bits = log2(leaf.width), log2(leaf.height)
    shape, prediction = 25 * plane + shape_class(leaf), plane_class(leaf, plane)
    transform, coarseness = transform_of(leaf, plane, state.turns_chroma), state.coarseness
    others = 0 if plane == 0 else max(leaf.counts[0], leaf.counts[plane - 1])
    trellis = zero_run = summed = i = 0
    forget_echoes(state)
    while i < area:
        u, v = SCANS[scan + i] & (ROOT - 1), SCANS[scan + i] >> 6
        x, y = u + NEARBY_PAD, v + NEARBY_PAD
        left, up = nearby[plane, y, x - 1], nearby[plane, y - 1, x]
        up_left = nearby[plane, y - 1, x - 1]
        second_left, second_up = nearby[plane, y, x - 2], nearby[plane, y - 2, x]
        luma = nearby[0, y, x] if plane > 0 else 0
        first_chroma = nearby[1, y, x] if plane > 1 else 0
        observe(stream, LEVEL_CONTEXTS, (
            shape, prediction, transform, coarseness, around,
            10 * POSITION_CLASSES[v] + POSITION_CLASSES[u],
            8 * ((8 * v) >> height_bits) + ((8 * u) >> width_bits),
            trellis, order_of(left), order_of(up), order_of(up_left),
            order_of(second_left), order_of(second_up),
            order_of(2 * (left + up) + up_left + second_left + second_up),
            order_of(_ring(state, plane, x, y)), order_of(zero_run),
            order_of(8 * summed // (i + 2)),
            order_of(luma), order_of(_cross(state, 0, x, y)) if plane > 0 else 0,
            order_of(2 * first_chroma + _cross(state, 1, x, y)) if plane > 1 else 0,
            order_of(max(others - i, 0)), state.habits,
        ))  # fmt: skip
        level = levels[first + i]
        i += 1
        size, is_last = 0, False
        if decide(stream, IS_NONZERO + 2 * chroma + (trellis & 1), level != 0):
            size = _code_size(stream, IS_LARGER + UNARY_LIMIT * chroma, abs(level))
            negative = level < 0
            if not state.guesses_signs:
                nearby[plane, y, x] = min(size, _NEARBY_LIMIT)
                negative = _code_plain_sign(stream, state, plane, x, y, negative)
            ending = IS_LAST + 3 * chroma + min(size - 1, 2)
            is_last = decide(stream, ending, i == leaf.counts[plane])
            if state.guesses_signs:  # after all else, as it has contexts of its own
                nearby[plane, y, x] = min(2 * size - (trellis & 1), _NEARBY_LIMIT)
                negative = code_guessed_sign(stream, state, leaf, plane, x, y, negative)
            state.negative[plane, y, x] = negative
            level = -size if negative else size
        if stream.coder.state.mode == READ:
            levels[first + i - 1] = level if size else 0
        summed, zero_run = summed + size, 0 if size else zero_run + 1
        if is_last:
            break
        trellis = NEXT_STATE[trellis, size & 1]
    leaf.counts[plane] = i
    leaf.energies[plane] = energy_class(leaf, summed)


@primitive
def energy_class(leaf: Leaf, summed: int) -> int:
    """The context that a plane whose levels' sizes add up to `summed` gives its neighbours."""
    return max(order_of(64 * summed // (leaf.width * leaf.height)), 1)


@primitive
def _ring(state: TreeState, plane: int, x: int, y: int) -> int:
    """The size of the levels just outside the five closest."""
    sizes = state.nearby[plane]
    ahead = sizes[y - 1, x + 1] + sizes[y + 1, x - 1] + sizes[y - 2, x + 1] + sizes[y + 1, x - 2]
    behind = sizes[y - 1, x - 2] + sizes[y - 2, x - 1] + sizes[y - 2, x - 2]
    return ahead + behind + sizes[y, x - 3] + sizes[y - 3, x]


@primitive
def _cross(state: TreeState, plane: int, x: int, y: int) -> int:
    nearby = state.nearby
    across = nearby[plane, y, x - 1] + nearby[plane, y, x + 1]
    return across + nearby[plane, y - 1, x] + nearby[plane, y + 1, x]


@primitive
def _code_size(stream: Stream, first_decision: int, size: int) -> int:
    result = 1 + code_unary(stream, first_decision, size - 1, UNARY_LIMIT)
    if result > UNARY_LIMIT:
        excess = max(size - result, 0) + 4
        width = 2 + code_unary(stream, _ESCAPE_WIDTH, log2(excess) - 2, 8)
        if width == 10:
            width += min(code_exp_golomb(stream.coder, log2(excess) - 10, 3), _LONGEST_ESCAPE - 10)
        result += (1 << width) + code_raw(stream.coder, excess, width) - 4
    return result


@primitive
def _code_plain_sign(
    stream: Stream, state: TreeState, plane: int, x: int, y: int, negative: bool
) -> bool:
    """A chroma sign is coded against the sign in an earlier plane, where that has a level."""
    guide = int(plane > 1 and state.nearby[1, y, x] > 0)
    size, guide_is_negative = state.nearby[guide, y, x], state.negative[guide, y, x] > 0
    if plane == 0 or size == 0:
        return code_raw(stream.coder, int(negative), 1) == 1
    decision = _NEGATIVE + 4 * (plane - 1 + guide) + min(size, 4) - 1
    return decide(stream, decision, negative != guide_is_negative) != guide_is_negative
