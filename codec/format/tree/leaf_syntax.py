"""The syntax of a split and of a leaf. The same functions write, read and count bits."""

import numpy as np

from bitstream.network import Stream, code_binary, code_unary, decide, observe
from bitstream.primitive import primitive, widen
from bitstream.range_coder import code_exp_golomb, code_raw
from codec.format.tree.chroma_axes import BORDER_SLOPE
from codec.format.tree.contexts import (
    HABITS,
    LAYOUT,
    PREDICTION_CLASSES,
    order_of,
    plane_class,
    prediction_class,
    shape_class,
)
from codec.format.tree.directions import FIRST_ANGLE, HORIZONTAL, PLANAR, VERTICAL
from codec.format.tree.leaves import (
    CELL,
    COLUMNS,
    COPIED,
    DIRECTIONAL,
    KINDS,
    MATCHED,
    QUARTERS,
    RECENT_VECTORS,
    ROWS,
    SEEDED,
    SEEDS,
    WHOLE,
    Leaf,
    Node,
    Tree,
    TreeState,
    has_direction,
    log2,
    may_be,
    may_split,
    takes_residual,
)
from codec.format.tree.level_syntax import code_levels, forget_levels
from codec.format.tree.parameters import EDITIONS
from codec.format.tree.patches import FUSED, MATCH_MODES
from codec.format.tree.seeded_fill import SLOPING
from codec.format.tree.transforms import TRANSFORMS

LARGEST_SEED = 8000
_THREE_A_KIND = {number: 3 * edition.kinds for number, edition in EDITIONS.items()}

_SPLIT = LAYOUT.contexts(
    shape=25, halvings=4, most_halvings=4, coarseness=20, left_height=9, left_width=5,
    above_width=9, above_height=5, left_energy=20, above_energy=20,
    left=PREDICTION_CLASSES, above=PREDICTION_CLASSES, last_split=8,
)  # fmt: skip
_PREDICTION = LAYOUT.contexts(
    shape=25, coarseness=20, left=PREDICTION_CLASSES, above=PREDICTION_CLASSES, left_energy=20,
    above_energy=20, left_shape=25, above_shape=25, angle_gap=8, inpainting=2, habits=HABITS,
)  # fmt: skip
_RESIDUAL = LAYOUT.contexts(
    plane_and_shape=75, prediction=PREDICTION_CLASSES, coarseness=20, left_energy=20,
    above_energy=20, luma_energy=24, chroma_energy=12, left_choice=21, above_choice=21,
    chroma_slope=16, inpainting=2, habits=HABITS,
)  # fmt: skip
_SEEDS = LAYOUT.contexts(
    which=3 * SEEDS, shape=25, coarseness=20, so_far=8, earlier_planes=10, same_place=5, left=8,
    above=8, last=5,
)  # fmt: skip
_COLOURING = LAYOUT.contexts(
    shape={2: 25}, prediction={2: PREDICTION_CLASSES[2]}, coarseness={2: 20}, luma_energy={2: 24},
    left={2: 6}, above={2: 6}, chroma_around={2: 16},
)  # fmt: skip

_IS_SPLIT, _IS_QUARTERED, _IS_COLUMNS = (LAYOUT.decisions(5) for _ in range(3))
_IS_KIND = LAYOUT.decisions(_THREE_A_KIND)
_IS_ANGLE, _IS_FLAT, _IS_NEAR, _NEAR_SECOND = (LAYOUT.decisions(2) for _ in range(4))
_NEAR_DISTANCE = LAYOUT.decisions(3)
_ANGLE = LAYOUT.decisions(63)
_BLENDS, _MATCHES = LAYOUT.decisions(1), LAYOUT.decisions(2 * MATCH_MODES)
_IS_SLOPING, _SEED = LAYOUT.decisions(3), LAYOUT.decisions(3 * 8)
_VECTOR_SOURCE = LAYOUT.decisions(2 + RECENT_VECTORS)
_VECTOR_WIDTH = LAYOUT.decisions(2 * 15)
_VECTOR_SIGN = LAYOUT.decisions(2)
_HAS_LEVELS = LAYOUT.decisions(_THREE_A_KIND)
_TRANSFORM = LAYOUT.decisions(2 * TRANSFORMS)
_HAS_SLOPE, _IS_BORDER_SLOPE, _SLOPE_FALLS = (LAYOUT.decisions(2) for _ in range(3))
_SLOPE_SIZE = LAYOUT.decisions(2 * 6)
_IS_COLOURED = LAYOUT.decisions({2: 3})

_NEAR = 3  # how far from a neighbour's direction still has a short code


@primitive
def neighbours(tree: Tree, area: Leaf | Node, blank: Leaf) -> tuple[Leaf, Leaf]:
    """The leaves beside and above the middle of `area`; one stands in for a missing other."""
    row, column = area.y // CELL, area.x // CELL
    left = above = blank
    if column:
        left = above = tree.leaves[tree.owners[row + area.height // (2 * CELL), column - 1]]
    if row:
        above = tree.leaves[tree.owners[row - 1, column + area.width // (2 * CELL)]]
        left = left if column else above
    return left, above


@primitive
def code_split(
    stream: Stream, state: TreeState, node: Node, left: Leaf, above: Leaf, split: int
) -> int:
    """Code how a node that lies inside the tile is split."""
    quarters = may_split(state, node, QUARTERS)
    rows, columns = may_split(state, node, ROWS), may_split(state, node, COLUMNS)
    if not (quarters or rows or columns):
        return WHOLE
    last_split = node.path >> (2 * max(node.depth - 1, 0))
    is_second = (node.y & node.height if last_split == ROWS else node.x & node.width) > 0
    observe(stream, _SPLIT, (
        shape_class(node), widen(node.halvings), state.most_halvings, state.coarseness,
        4 + log2(left.height) - log2(node.height), log2(left.width) - 2,
        4 + log2(above.width) - log2(node.width), log2(above.height) - 2,
        widen(left.energies[0]), widen(above.energies[0]),
        prediction_class(left), prediction_class(above), 2 * last_split + is_second,
    ))  # fmt: skip
    size = log2(max(node.width, node.height)) - 2
    if not decide(stream, _IS_SPLIT + size, split != WHOLE):
        return WHOLE
    if not (rows or columns) or (
        quarters and decide(stream, _IS_QUARTERED + size, split == QUARTERS)
    ):
        return QUARTERS
    if rows and columns:
        columns = decide(stream, _IS_COLUMNS + size, split == COLUMNS)
    return COLUMNS if columns else ROWS


@primitive
def code_prediction(stream: Stream, state: TreeState, leaf: Leaf, left: Leaf, above: Leaf) -> None:
    """Code the leaf's kind, and its mode, seeds or vector."""
    first_angle, second_angle = likely_angles(left, above)
    observe(stream, _PREDICTION, (
        shape_class(leaf), state.coarseness, prediction_class(left), prediction_class(above),
        widen(left.energies[0]), widen(above.energies[0]), shape_class(left), shape_class(above),
        log2(2 * abs(first_angle - second_angle) + 1), (state.kinds >> SEEDED) & 1, state.habits,
    ))  # fmt: skip
    kind = KINDS - 1
    while kind != DIRECTIONAL:
        decision = _IS_KIND + 3 * kind + (left.kind == kind) + (above.kind == kind)
        if may_be(state, leaf, kind) and decide(stream, decision, leaf.kind == kind):
            break
        kind -= 1
    leaf.kind = kind
    if kind == MATCHED:
        leaf.blends = decide(stream, _BLENDS, leaf.blends)
        leaf.matches = code_unary(
            stream, _MATCHES + MATCH_MODES * leaf.blends, leaf.matches, MATCH_MODES - 1
        )
    if has_direction(leaf):
        leaf.mode = _code_direction(stream, leaf.mode, first_angle, second_angle, int(leaf.blends))
    elif kind == COPIED:
        _code_vector(stream, state, leaf, left, above)
    elif kind == SEEDED:
        sloping = (left.mode if left.kind == SEEDED else 0) + (
            above.mode if above.kind == SEEDED else 0
        )
        leaf.mode = decide(stream, _IS_SLOPING + sloping, leaf.mode == SLOPING)
        _code_seeds(stream, state, leaf, left, above)


@primitive
def _code_seeds(stream: Stream, state: TreeState, leaf: Leaf, left: Leaf, above: Leaf) -> None:
    earlier = 0
    for plane in range(state.channels):
        summed = 0
        for number in range(SEEDS):
            observe(stream, _SEEDS, (
                SEEDS * plane + number, shape_class(leaf), state.coarseness, order_of(summed),
                order_of(earlier), order_of(abs(leaf.seeds[plane - 1, number])) if plane else 0,
                order_of(left.energies[plane] + abs(left.seeds[plane, 0])),
                order_of(above.energies[plane] + abs(above.seeds[plane, 0])),
                order_of(abs(leaf.seeds[plane, number - 1])) if number else 0,
            ))  # fmt: skip
            seed = code_signed(stream, _SEED + 8 * plane, leaf.seeds[plane, number], 8)
            leaf.seeds[plane, number], summed = seed, summed + abs(seed)
        earlier += summed


@primitive
def likely_angles(left: Leaf, above: Leaf) -> tuple[int, int]:
    """The two directions that have short codes: the neighbours', else the axes."""
    has_left = has_direction(left) and left.mode >= FIRST_ANGLE
    has_above = has_direction(above) and above.mode >= FIRST_ANGLE
    first = left.mode if has_left else above.mode if has_above else HORIZONTAL
    if has_above and abs(above.mode - first) > 1:
        return first, above.mode
    return first, VERTICAL if abs(first - VERTICAL) > abs(first - HORIZONTAL) else HORIZONTAL


@primitive
def _code_direction(
    stream: Stream, mode: int, first_angle: int, second_angle: int, blends: int
) -> int:
    if not decide(stream, _IS_ANGLE + blends, mode >= FIRST_ANGLE):
        return int(decide(stream, _IS_FLAT + blends, mode != PLANAR))
    # The 65 angles are counted round a circle; the first likely one is near, so 64 are left.
    to_first, to_second = (mode - first_angle + 32) % 65 - 32, (mode - second_angle + 32) % 65 - 32
    if decide(stream, _IS_NEAR + blends, min(abs(to_first), abs(to_second)) <= _NEAR):
        second = decide(stream, _NEAR_SECOND + blends, abs(to_second) < abs(to_first))
        turn = to_second if second else to_first
        distance = code_unary(stream, _NEAR_DISTANCE, abs(turn), _NEAR)
        if distance and code_raw(stream.coder, int(turn < 0), 1):
            distance = -distance
        return (
            (second_angle if second else first_angle) + distance - FIRST_ANGLE
        ) % 65 + FIRST_ANGLE
    mode = FIRST_ANGLE + code_binary(stream, _ANGLE, mode - FIRST_ANGLE - (mode > first_angle), 6)
    return mode + (mode >= first_angle)


@primitive
def code_signed(stream: Stream, first_decision: int, value: int, unary_limit: int) -> int:
    """A small number of either sign, below 2 ** 13 in size."""
    size = code_unary(stream, first_decision, abs(value), unary_limit)
    if size == unary_limit:
        size += code_exp_golomb(stream.coder, abs(value) - size, 12)
    return -size if size and code_raw(stream.coder, int(value < 0), 1) else size


@primitive
def known_vector(state: TreeState, left: Leaf, above: Leaf, number: int) -> tuple[int, int]:
    """The vectors that have short codes: the neighbours', then the recent ones."""
    if number >= 2:
        return state.recent[2 * number - 4], state.recent[2 * number - 3]
    neighbour = above if number else left
    return neighbour.dx, neighbour.dy


@primitive
def _code_vector(stream: Stream, state: TreeState, leaf: Leaf, left: Leaf, above: Leaf) -> None:
    for number in range(2 + RECENT_VECTORS):
        dx, dy = known_vector(state, left, above, number)
        if (dx or dy) and decide(stream, _VECTOR_SOURCE + number, dx == leaf.dx and dy == leaf.dy):
            leaf.dx, leaf.dy = dx, dy
            return
    leaf.dx, leaf.dy = _code_distance(stream, 0, leaf.dx), _code_distance(stream, 1, leaf.dy)


@primitive
def _code_distance(stream: Stream, axis: int, distance: int) -> int:
    width = code_binary(stream, _VECTOR_WIDTH + 15 * axis, log2(2 * abs(distance) + 1), 4)
    if width == 0:
        return 0
    size = (1 << (width - 1)) + code_raw(stream.coder, abs(distance), width - 1)
    return -size if decide(stream, _VECTOR_SIGN + axis, distance < 0) else size


@primitive
def remember_vector(state: TreeState, leaf: Leaf) -> None:
    """Move a copied leaf's vector to the front of the recent ones."""
    if leaf.kind != COPIED:
        return
    dx, dy, recent = leaf.dx, leaf.dy, state.recent
    for at in range(0, 2 * RECENT_VECTORS, 2):
        recent[at], recent[at + 1], dx, dy = dx, dy, recent[at], recent[at + 1]
        if dx == leaf.dx and dy == leaf.dy:
            break


@primitive
def code_residual(
    stream: Stream,
    state: TreeState,
    leaf: Leaf,
    left: Leaf,
    above: Leaf,
    plane: int,
    levels: np.ndarray,
    first: int,
) -> None:
    """Code all that one plane adds to its prediction."""
    forget_levels(state, leaf, plane)
    if code_residual_header(stream, state, leaf, left, above, plane):
        around = (left.energies[plane] + above.energies[plane] + 1) // 2
        code_levels(stream, state, leaf, plane, levels, first, around)


@primitive
def code_residual_header(
    stream: Stream, state: TreeState, leaf: Leaf, left: Leaf, above: Leaf, plane: int
) -> bool:
    """Code the plane's slope, whether it has levels, and the transform. True if it has levels."""
    if not takes_residual(leaf):
        return False
    luma_energy = widen(leaf.energies[0]) if plane else 0
    is_coloured = plane > 0 and leaf.is_coloured
    observe(stream, _RESIDUAL, (
        25 * plane + shape_class(leaf), plane_class(leaf, plane), state.coarseness,
        widen(left.energies[plane]), widen(above.energies[plane]), luma_energy,
        widen(leaf.energies[1]) if plane > 1 else 0,
        5 + left.slopes[plane] if plane else widen(left.transform),
        5 + above.slopes[plane] if plane else widen(above.transform),
        widen(leaf.slopes[1]) if plane > 1 else 0, (state.kinds >> SEEDED) & 1, state.habits,
    ))  # fmt: skip
    if luma_energy or is_coloured:
        leaf.slopes[plane] = _code_slope(stream, plane - 1, leaf.slopes[plane])
    kind = SEEDED if is_coloured else leaf.kind
    has_levels = decide(stream, _HAS_LEVELS + 3 * kind + plane, leaf.counts[plane] > 0)
    if has_levels and plane == 0:
        decisions = _TRANSFORM + TRANSFORMS * (leaf.kind != DIRECTIONAL)
        leaf.transform = code_unary(stream, decisions, leaf.transform, TRANSFORMS - 1)
    return has_levels


@primitive
def code_colouring(stream: Stream, state: TreeState, leaf: Leaf, left: Leaf, above: Leaf) -> None:
    """Code whether the leaf's chroma is painted from its luma."""
    around = left.energies[1] + left.energies[2] + above.energies[1] + above.energies[2]
    observe(stream, _COLOURING, (
        shape_class(leaf), prediction_class(leaf), state.coarseness, widen(leaf.energies[0]),
        _colouring_class(left), _colouring_class(above), order_of(around),
    ))  # fmt: skip
    group = 2 if leaf.kind > MATCHED else int(leaf.kind == MATCHED and leaf.matches == FUSED)
    leaf.is_coloured = decide(stream, _IS_COLOURED + group, leaf.is_coloured)


@primitive
def _colouring_class(leaf: Leaf) -> int:
    return 2 * ((leaf.slopes[1] > 0) + (leaf.slopes[2] > 0)) + leaf.is_coloured


@primitive
def _code_slope(stream: Stream, chroma: int, slope: int) -> int:
    if not decide(stream, _HAS_SLOPE + chroma, slope != 0):
        return 0
    if decide(stream, _IS_BORDER_SLOPE + chroma, slope == BORDER_SLOPE):
        return BORDER_SLOPE
    falls = decide(stream, _SLOPE_FALLS + chroma, slope % 2 == 0)
    return 1 + falls + 2 * code_unary(stream, _SLOPE_SIZE + 6 * chroma, (slope - 1) // 2, 6)
