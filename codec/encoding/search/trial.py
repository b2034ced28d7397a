"""The true cost of one candidate leaf: quantised in every plane, with its bits really counted."""

from bitstream.network import Stream
from bitstream.primitive import primitive
from codec.encoding.search.chroma_fit import choose_slope, rough_chroma_bits, turn_errors
from codec.encoding.search.seed_fit import fit_seeds
from codec.encoding.search.spectrum import (
    LUMA,
    OWN,
    subtract_prediction,
    transform_difference,
    transform_pixels,
    weigh_spectrum,
)
from codec.encoding.search.trellis import measure, quantise
from codec.encoding.search.workspace import NEVER, Workspace, turn_to
from codec.format.tree.canvas import COLOURED, PLAIN, Block, Canvas
from codec.format.tree.leaf_syntax import (
    code_colouring,
    code_prediction,
    code_residual,
    code_residual_header,
)
from codec.format.tree.leaves import MATCHED, Leaf, TreeState, may_colour, takes_residual
from codec.format.tree.level_syntax import energy_class, forget_levels
from codec.format.tree.patches import FUSED
from codec.format.tree.reconstruction import predict, predict_chroma, restore_luma
from codec.format.tree.seeded_fill import predict_seeded
from codec.format.tree.transforms import transform_of


@primitive
def prediction_bits(
    counter: Stream, state: TreeState, leaf: Leaf, left: Leaf, above: Leaf
) -> float:
    """What the leaf's kind and mode cost."""
    counter.coder.state.bits = 0.0
    code_prediction(counter, state, leaf, left, above)
    return counter.coder.state.bits


@primitive
def try_leaf(
    work: Workspace,
    counter: Stream,
    state: TreeState,
    canvas: Canvas,
    leaf: Leaf,
    left: Leaf,
    above: Leaf,
    bound: float,
) -> float:
    """Complete `leaf`, with its levels in `work.levels`, and leave it ready to be laid. Gives up
    once its cost passes `bound`."""
    block = canvas.block
    cost = work.lagrangian * prediction_bits(counter, state, leaf, left, above)
    predict(canvas, leaf, 0)
    subtract_prediction(work, block.prediction, leaf, 0)
    transform_difference(work, leaf, leaf.transform)
    weigh_spectrum(work, leaf, 0, leaf.transform, 0.0)
    cost += _settle_levels(work, counter, state, leaf, left, above, 0, 0)
    if cost + work.effort.chroma_share * work.least_chroma >= bound:
        return NEVER
    if leaf.counts[0] == 0:
        leaf.transform = 0
    restore_luma(block, leaf, work.levels, 0)
    if state.channels == 1:
        return cost
    worth = turn_to(work, 1)
    lead = _colouring_lead(work, counter, state, canvas, leaf, left, above)
    # The likelier way is tried last. Should it lose, the other is worked out again.
    best, best_is_coloured = bound - cost, lead > 0
    for turn in range(int(abs(lead) >= work.effort.colouring_doubt), 3):
        if turn == 2 and best_is_coloured == leaf.is_coloured:
            break
        leaf.is_coloured = (lead > 0) == (turn == 1)
        limit = NEVER if turn == 2 else best / worth
        chroma_cost = worth * _try_chroma(work, counter, state, block, leaf, left, above, limit)
        if chroma_cost < best:
            best, best_is_coloured = chroma_cost, leaf.is_coloured
    turn_to(work, 0)
    if best == bound - cost:
        return NEVER
    work.least_chroma = best
    return cost + best


@primitive
def _colouring_lead(
    work: Workspace,
    counter: Stream,
    state: TreeState,
    canvas: Canvas,
    leaf: Leaf,
    left: Leaf,
    above: Leaf,
) -> float:
    """Predict the chroma in each way that is worth it. Returns the bits that colouring seems to
    save; `NEVER`, with either sign, if there is no choice."""
    has_choice = may_colour(state, leaf)
    is_slow = leaf.kind == MATCHED and leaf.matches == FUSED
    lead = 0.0
    for way in range(int(has_choice), -1, -1):
        if has_choice and is_slow and way == PLAIN and -lead < work.effort.cheap_chroma:
            return NEVER
        leaf.is_coloured = way == COLOURED
        predict_chroma(canvas, leaf)
        turn_errors(work, canvas.block, leaf)
        if not has_choice:
            return -NEVER
        counter.coder.state.bits = 0.0
        code_colouring(counter, state, leaf, left, above)
        bits = counter.coder.state.bits + rough_chroma_bits(work, leaf)
        lead += bits if way == PLAIN else -bits
    return lead


@primitive
def _try_chroma(
    work: Workspace,
    counter: Stream,
    state: TreeState,
    block: Block,
    leaf: Leaf,
    left: Leaf,
    above: Leaf,
    bound: float,
) -> float:
    """The cost of both chroma planes, whose prediction is ready, unless it passes `bound`."""
    errors = work.chroma_errors[int(leaf.is_coloured)]
    transform = transform_of(leaf, 1, state.turns_chroma)
    has_slopes, first = leaf.counts[0] > 0 or leaf.is_coloured, leaf.counts[0]
    counter.coder.state.bits = 0.0
    if may_colour(state, leaf):
        code_colouring(counter, state, leaf, left, above)
    cost = work.lagrangian * counter.coder.state.bits
    if has_slopes:
        transform_pixels(work, errors[0], leaf, transform, LUMA)
    for plane in range(1, state.channels):
        transform_pixels(work, errors[plane], leaf, transform, OWN)
        estimate = weigh_spectrum(work, leaf, plane, transform, 0.0)
        leaf.slopes[plane] = 0
        if has_slopes:
            choose_slope(work, block, leaf, plane, estimate)
        cost += _settle_levels(work, counter, state, leaf, left, above, plane, first)
        first += leaf.counts[plane]
        if cost >= bound:
            return NEVER
    return cost


@primitive
def try_seeded(
    work: Workspace,
    counter: Stream,
    state: TreeState,
    block: Block,
    leaf: Leaf,
    left: Leaf,
    above: Leaf,
    bound: float,
) -> float:
    """Fit a seeded leaf's seeds and return its cost, unless that passes `bound`."""
    cost = 0.0
    for plane in range(state.channels):
        worth = turn_to(work, plane)
        fit_seeds(work, block, leaf, plane)
        predict_seeded(block, leaf, plane)
        subtract_prediction(work, block.prediction, leaf, plane)
        transform_difference(work, leaf, 0)
        weigh_spectrum(work, leaf, plane, 0, 0.0)
        cost += worth * measure(work, leaf)[0]
        turn_to(work, 0)
        if cost >= bound:
            return NEVER
    return cost + work.lagrangian * prediction_bits(counter, state, leaf, left, above)


@primitive
def _settle_levels(
    work: Workspace,
    counter: Stream,
    state: TreeState,
    leaf: Leaf,
    left: Leaf,
    above: Leaf,
    plane: int,
    first: int,
) -> float:
    """The lesser cost of the plane: with no levels, or with its best levels."""
    tally = counter.coder.state
    energy, reach = measure(work, leaf)
    leaf.counts[plane], leaf.energies[plane], tally.bits = 0, 0, 0.0
    code_residual_header(counter, state, leaf, left, above, plane)
    without = energy + work.lagrangian * tally.bits
    if reach and takes_residual(leaf):
        change, distortion_change, summed = quantise(work, leaf, plane, reach, first)
        tally.bits = 0.0
        if work.effort.counts_levels:
            code_residual(counter, state, leaf, left, above, plane, work.levels, first)
            change = distortion_change
        else:
            code_residual_header(counter, state, leaf, left, above, plane)
            leaf.energies[plane] = energy_class(leaf, summed)
        with_levels = energy + change + work.lagrangian * tally.bits
        if with_levels < without:
            return with_levels
    leaf.counts[plane] = leaf.energies[plane] = 0
    if work.effort.counts_levels:
        forget_levels(state, leaf, plane)
    return without
