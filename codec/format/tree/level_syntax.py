"""The syntax of one plane's levels: low frequencies first, up to one that says it is last."""

import numpy as np

from bitstream import lanes
from bitstream.network import Layout, Stream, code_unary, decide, observe
from bitstream.primitive import primitive
from bitstream.range_coder import READ, code_exp_golomb, code_raw
from codec.format.tree.leaves import DIRECTIONAL, KINDS, MATCHED, ROOT, Leaf, Node, TreeState, log2
from codec.format.tree.parameters import EDITIONS
from codec.format.tree.patches import FUSED
from codec.format.tree.transforms import NEXT_STATE, SCANS, STATES, scan_start, transform_of

LAYOUT = Layout()  # the leaf syntax adds to it


# Classes of prediction: planar, flat, 17 groups of directions, one for each other kind of the first
# edition, fusion alone and blended, and then one for each later kind.
_FIRST_KIND_CLASS, _FUSED_CLASS, _FUSED_CLASSES = 18, 25, 2
_KIND_CLASSES = _FIRST_KIND_CLASS + np.arange(KINDS)
_KIND_CLASSES[_KIND_CLASSES >= _FUSED_CLASS] += _FUSED_CLASSES
PREDICTION_CLASSES = {
    number: _FIRST_KIND_CLASS + edition.kinds + _FUSED_CLASSES
    for number, edition in EDITIONS.items()
}

UNARY_LIMIT = 15
_LONGEST_ESCAPE = 20
_PAD = 4
_NEARBY_LIMIT = 63

LEVEL_CONTEXTS = LAYOUT.contexts(
    plane_and_shape=75, prediction=PREDICTION_CLASSES, transform=5, coarseness=20, around_leaf=24,
    position=100, frequency=64, state=STATES, left=8, up=8, up_left=6, second_left=6, second_up=6,
    close=24, ring=20, zero_run=14, so_far=16, luma_here=8, luma_around=16, chroma_here=12,
    others_remaining=16,
)  # fmt: skip
IS_NONZERO = LAYOUT.decisions(4)
IS_LARGER = LAYOUT.decisions(2 * UNARY_LIMIT)
_ESCAPE_WIDTH = LAYOUT.decisions(8)
IS_LAST = LAYOUT.decisions(6)
_NEGATIVE = LAYOUT.decisions(12)

# Numbers up to 255 as contexts: exact while small, then about four to an octave.
_ORDER_EDGES = (
    1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 52, 64, 80, 100, 128, 170, 230,
)  # fmt: skip
_ORDERS = np.searchsorted(_ORDER_EDGES, np.arange(256), side="right")
POSITION_CLASSES = np.searchsorted((1, 2, 3, 4, 6, 8, 12, 16, 24), np.arange(ROOT), side="right")


@primitive
def order_of(number: int) -> int:
    """A number from 0 up, coarsened to one of 24 contexts."""
    return _ORDERS[min(number, 255)]


@primitive
def shape_class(area: Leaf | Node) -> int:
    """One of 25 contexts."""
    return 5 * log2(area.height) + log2(area.width) - 12


@primitive
def prediction_class(leaf: Leaf) -> int:
    """How the leaf is predicted, as a context."""
    if leaf.kind == MATCHED and leaf.matches == FUSED:
        return _FUSED_CLASS + leaf.blends
    if leaf.kind != DIRECTIONAL:
        return _KIND_CLASSES[leaf.kind]
    return leaf.mode if leaf.mode < 2 else 2 + leaf.mode // 4


@primitive
def forget_levels(state: TreeState, leaf: Leaf, plane: int) -> None:
    """Start the plane with no levels, as the contexts see it."""
    for v in range(leaf.height + 1):
        lanes.store(state.nearby, (plane, _PAD + v, _PAD), lanes.splat(0, np.int8, ROOT))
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
    shape, prediction = 25 * plane + shape_class(leaf), prediction_class(leaf)
    transform, coarseness = transform_of(leaf, plane), state.coarseness
    others = 0 if plane == 0 else max(leaf.counts[0], leaf.counts[plane - 1])
    trellis = zero_run = summed = i = 0
    while i < area:
        u, v = SCANS[scan + i] & (ROOT - 1), SCANS[scan + i] >> 6
        x, y = u + _PAD, v + _PAD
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
            order_of(max(others - i, 0)),
        ))  # fmt: skip
        level = levels[first + i]
        i += 1
        size = 0
        if decide(stream, IS_NONZERO + 2 * chroma + (trellis & 1), level != 0):
            size = _code_size(stream, IS_LARGER + UNARY_LIMIT * chroma, abs(level))
            negative = _code_sign(stream, state, plane, x, y, level < 0)
            nearby[plane, y, x], state.negative[plane, y, x] = min(size, _NEARBY_LIMIT), negative
            level = -size if negative else size
        if stream.coder.state.mode == READ:
            levels[first + i - 1] = level if size else 0
        if size and decide(
            stream, IS_LAST + 3 * chroma + min(size - 1, 2), i == leaf.counts[plane]
        ):
            summed += size
            break
        summed, zero_run = summed + size, 0 if size else zero_run + 1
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
def _code_sign(
    stream: Stream, state: TreeState, plane: int, x: int, y: int, negative: bool
) -> bool:
    """A chroma sign is coded against the sign in an earlier plane, where that has a level."""
    guide = int(plane > 1 and state.nearby[1, y, x] > 0)
    size, guide_is_negative = state.nearby[guide, y, x], state.negative[guide, y, x] > 0
    if plane == 0 or size == 0:
        return code_raw(stream.coder, int(negative), 1) == 1
    decision = _NEGATIVE + 4 * (plane - 1 + guide) + min(size, 4) - 1
    return decide(stream, decision, negative != guide_is_negative) != guide_is_negative
