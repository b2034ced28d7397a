"""Mode decision, first pass: drawing up a leaf's finalists, on estimated luma costs."""

import numpy as np

from bitstream import lanes
from bitstream.network import Stream
from bitstream.primitive import primitive
from codec.encoding.search.repeats import copy_error, find_repeat
from codec.encoding.search.spectrum import (
    sketch_cost,
    subtract_prediction,
    transform_difference,
    weigh_spectrum,
)
from codec.encoding.search.trial import prediction_bits
from codec.encoding.search.workspace import (
    CANDIDATE,
    NEVER,
    RANKED_MODES,
    STROKE_LIMIT,
    Search,
    Workspace,
)
from codec.format.tree.canvas import Block, Canvas
from codec.format.tree.directions import (
    FIRST_ANGLE,
    FLAT,
    HORIZONTAL,
    LAST_ANGLE,
    MODES,
    PLANAR,
    VERTICAL,
    predict_directional,
)
from codec.format.tree.leaf_syntax import known_vector, likely_angles
from codec.format.tree.leaves import (
    BLOCK,
    COPIED,
    DIRECTIONAL,
    GEOMETRY,
    MATCHED,
    RECENT_VECTORS,
    ROOT,
    Leaf,
    TreeState,
    may_be,
)
from codec.format.tree.patches import (
    FIRST_MATCH,
    FUSED,
    MATCHES_AVERAGED,
    find_matches,
    predict_matched,
)
from codec.format.tree.reconstruction import predict
from codec.format.tree.transforms import NO_TRANSFORM

# Rough prices for the first scan, which is too wide to count bits in.
_SMOOTH_BITS, _LIKELY_BITS, _ANGLE_BITS = 2.0, 3.0, 7.0
_OTHER_TRANSFORM_BITS = 1.0
_MATCH_MODE_BITS, _KNOWN_VECTOR_BITS = 0.4, 0.5  # for each place down their lists
_SHALLOW = 2  # modes off an axis; more would also give up on edges that are nearly level
_HOPELESS = 1.15  # no transform makes up for a prediction that is this much worse than the best

# What is tried after the best directions, in turn.
_FUSED, _FUSED_BLEND, _FEW, _FEW_BLEND, _KNOWN_VECTOR, _NEW_VECTOR, _LAYER = range(7)
_KINDS = (MATCHED, MATCHED, MATCHED, MATCHED, COPIED, COPIED, GEOMETRY)


@primitive
def nominate(
    search: Search, counter: Stream, state: TreeState, canvas: Canvas, left: Leaf, above: Leaf
) -> None:
    """Fill `search.trials` with the most promising variants of the candidate leaf, best first."""
    work, leaf = search.work, search.trials[CANDIDATE]
    work.finalist_count, best_few = 0, FUSED
    _scan_directions(work, canvas.block, leaf, left, above)
    directions, area = work.effort.directions, leaf.width * leaf.height
    is_graphic = (state.kinds & ((1 << COPIED) | (1 << GEOMETRY))) > 0
    for turn in range(directions + len(_KINDS)):
        variant = turn - directions
        leaf.mode = leaf.matches = leaf.dx = leaf.dy = 0
        leaf.kind, leaf.blends = DIRECTIONAL if variant < 0 else _KINDS[variant], False
        if not may_be(state, leaf, leaf.kind):
            continue
        if leaf.kind == DIRECTIONAL:
            if work.ranked_scores[turn] == NEVER:
                continue
            leaf.mode = work.ranked_modes[turn]
        elif leaf.kind == MATCHED:
            if not _is_worth_matching(work, area, variant) or find_matches(canvas, leaf) == 0:
                continue
            if variant == _FEW:
                best_few = _best_matches(work, canvas, leaf)
            if variant >= _FEW and best_few == FUSED:
                continue
            leaf.matches, leaf.blends = best_few, variant in (_FUSED_BLEND, _FEW_BLEND)
            leaf.mode = work.ranked_modes[0] * leaf.blends
        elif leaf.kind == COPIED:
            if variant == _NEW_VECTOR:
                leaf.dx, leaf.dy = find_repeat(search, canvas, leaf)
            else:
                leaf.dx, leaf.dy = _best_known_vector(work, state, canvas, leaf, left, above)
            if leaf.dx == 0 and leaf.dy == 0:
                continue
        predict(canvas, leaf, 0)
        subtract_prediction(work, canvas.block.prediction, leaf, 0)
        if misspells(search, leaf):
            continue
        bits = prediction_bits(counter, state, leaf, left, above)
        _offer_transforms(work, search.trials, bits, is_graphic)


@primitive
def misspells(search: Search, leaf: Leaf) -> bool:
    """Whether the leaf's patch, whose error is in `work.difference`, gets a written stroke wrong.

    A patch is sharp, so a wrong stroke makes another character that reads as if it were right.
    """
    if leaf.kind != MATCHED and leaf.kind != COPIED:
        return False
    error = search.work.difference
    for y in range(leaf.height - 1):
        for x in range(leaf.width - 1):
            limit = search.block_maps[STROKE_LIMIT, (leaf.y + y) // BLOCK, (leaf.x + x) // BLOCK]
            summed = error[y, x] + error[y, x + 1] + error[y + 1, x] + error[y + 1, x + 1]
            if limit and abs(summed) > 4 * limit:
                return True
    return False


@primitive
def _is_worth_matching(work: Workspace, area: int, variant: int) -> bool:
    """Small leaves are many, and the network takes as long for each as for a large one."""
    if variant == _FUSED_BLEND and not work.effort.blends_fused:
        return False
    if area >= BLOCK * BLOCK:
        return True
    is_dear = work.scores[0] > work.lagrangian * work.effort.cheap_small
    return is_dear and variant < _FEW and area >= work.effort.least_matched


@primitive
def _offer_transforms(work: Workspace, trials: np.ndarray, bits: float, is_graphic: bool) -> None:
    leaf = trials[CANDIDATE]
    for transform in range(NO_TRANSFORM + 1):
        if transform >= work.effort.transforms and not (transform == NO_TRANSFORM and is_graphic):
            continue
        transform_difference(work, leaf, transform)
        price = bits + (_OTHER_TRANSFORM_BITS if transform else 0.0)
        score = weigh_spectrum(work, leaf, 0, transform, 0.0) + work.lagrangian * price
        leaf.transform, place = transform, work.finalist_count
        while place and score < work.scores[place - 1]:
            trials[place], work.scores[place] = trials[place - 1], work.scores[place - 1]
            place -= 1
        trials[place], work.scores[place] = trials[CANDIDATE], score
        work.finalist_count = min(work.finalist_count + 1, work.effort.finalists)
        if (
            transform == 0
            and not is_graphic
            and score > _HOPELESS * work.scores[0] + work.lagrangian
        ):
            break


@primitive
def _scan_directions(work: Workspace, block: Block, leaf: Leaf, left: Leaf, above: Leaf) -> None:
    """Rank a coarse fan of directions, then close in on the best."""
    likely, stride = likely_angles(left, above), work.effort.angle_stride
    lanes.store(work.mode_tried, 0, lanes.splat(0, np.uint8, 128))
    for place in range(RANKED_MODES):
        work.ranked_scores[place] = NEVER
    for mode in (PLANAR, FLAT, likely[0], likely[1]):
        _rank_mode(work, block, leaf, mode, likely)
    if work.ranked_scores[0] < work.lagrangian * work.effort.cheap_mode:
        return
    for mode in range(FIRST_ANGLE, MODES, stride):
        _rank_mode(work, block, leaf, mode, likely)
    while stride > work.effort.last_stride:
        stride //= 2
        for place in range(work.effort.refined - 1, -1, -1):
            centre = work.ranked_modes[place]
            if centre >= FIRST_ANGLE:
                _rank_mode(work, block, leaf, max(centre - stride, FIRST_ANGLE), likely)
                _rank_mode(work, block, leaf, min(centre + stride, LAST_ANGLE), likely)


@primitive
def _rank_mode(
    work: Workspace, block: Block, leaf: Leaf, mode: int, likely: tuple[int, int]
) -> None:
    if work.mode_tried[mode] or _draws_steps(leaf, mode):
        return
    work.mode_tried[mode] = 1
    predict_directional(block, 0, leaf.width, leaf.height, mode)
    distance = min(abs(mode - likely[0]), abs(mode - likely[1]))
    bits = _SMOOTH_BITS if mode < FIRST_ANGLE else min(_LIKELY_BITS + 1.3 * distance, _ANGLE_BITS)
    score = sketch_cost(work, block, leaf) + work.lagrangian * bits
    modes, scores, place = work.ranked_modes, work.ranked_scores, RANKED_MODES
    while place and score < scores[place - 1]:
        modes[place], scores[place] = modes[place - 1], scores[place - 1]
        place -= 1
    modes[place], scores[place] = mode, score


@primitive
def _draws_steps(leaf: Leaf, mode: int) -> bool:
    """Just off an axis, neighbouring lines of a long leaf are taken from far apart on the other
    border. That turns a gradient into steps, which cost too little error to be mended."""
    if leaf.width == ROOT and HORIZONTAL < mode <= HORIZONTAL + _SHALLOW:
        return True
    return leaf.height == ROOT and VERTICAL - _SHALLOW <= mode < VERTICAL


@primitive
def _best_matches(work: Workspace, canvas: Canvas, leaf: Leaf) -> int:
    """Which few of the leaf's matches are best averaged; `FUSED` if none rival the finalists."""
    best, best_choice = work.scores[0], FUSED
    for choice in range(FUSED + 1, work.effort.match_modes):
        predict_matched(canvas, 0, leaf, FIRST_MATCH[choice], MATCHES_AVERAGED[choice])
        score = sketch_cost(work, canvas.block, leaf) + work.lagrangian * _MATCH_MODE_BITS * choice
        if score < best:
            best, best_choice = score, choice
    return best_choice


@primitive
def _best_known_vector(
    work: Workspace, state: TreeState, canvas: Canvas, leaf: Leaf, left: Leaf, above: Leaf
) -> tuple[int, int]:
    best, best_dx, best_dy = NEVER, 0, 0
    for number in range(2 + RECENT_VECTORS):
        dx, dy = known_vector(state, left, above, number)
        cost = (
            copy_error(work, canvas, leaf, dx, dy, best)
            + work.lagrangian * _KNOWN_VECTOR_BITS * number
        )
        if cost < best:
            best, best_dx, best_dy = cost, dx, dy
    return best_dx, best_dy
