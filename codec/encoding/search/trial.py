"""The true cost of one candidate leaf: quantised in every plane, with its bits really counted."""

import numpy as np

from bitstream import lanes
from bitstream.network import Stream
from bitstream.primitive import primitive
from codec.encoding.search.seed_fit import fit_seeds
from codec.encoding.search.spectrum import (
    LUMA,
    OWN,
    subtract_prediction,
    transform_difference,
    weigh_spectrum,
)
from codec.encoding.search.trellis import measure, quantise
from codec.encoding.search.workspace import NEVER, Workspace
from codec.format.tree.canvas import Block, Canvas
from codec.format.tree.leaf_syntax import code_prediction, code_residual, code_residual_header
from codec.format.tree.leaves import LANES, Leaf, TreeState, takes_residual
from codec.format.tree.level_syntax import energy_class, forget_levels
from codec.format.tree.reconstruction import BORDER_SLOPE, SLOPE_BITS, SLOPES, border_slope, predict
from codec.format.tree.seeded_fill import predict_seeded
from codec.format.tree.transforms import NO_TRANSFORM, restore_residual, transform_of

# Rough prices, which only steer the choice of a slope: the border's, and one that is sent.
_BORDER_SLOPE_BITS = 0.5
_SENT_SLOPE_BITS = 3.0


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
    """Complete `leaf`, with its levels in `work.levels`. Gives up once its cost passes `bound`."""
    block, first = canvas.block, 0
    cost = work.lagrangian * prediction_bits(counter, state, leaf, left, above)
    for plane in range(state.channels):
        transform = transform_of(leaf, plane)
        predict(canvas, leaf, plane)
        if plane == 1 and leaf.counts[0]:
            _transform_luma_residual(work, block, leaf, transform)
        subtract_prediction(work, block, leaf, plane)
        transform_difference(work, leaf, transform, OWN)
        estimate = weigh_spectrum(work, leaf, plane, transform, 0.0)
        if plane and leaf.counts[0]:
            _choose_slope(work, block, leaf, plane, estimate)
        cost += _settle_levels(work, counter, state, leaf, left, above, plane, first)
        first += leaf.counts[plane]
        if cost >= bound:
            return NEVER
        if leaf.counts[0] == 0:
            leaf.transform = 0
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
        fit_seeds(work, block, leaf, plane)
        predict_seeded(block, leaf, plane)
        subtract_prediction(work, block, leaf, plane)
        transform_difference(work, leaf, 0, OWN)
        weigh_spectrum(work, leaf, plane, 0, 0.0)
        cost += measure(work, leaf)[0]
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


@primitive
def _transform_luma_residual(work: Workspace, block: Block, leaf: Leaf, transform: int) -> None:
    restore_residual(block, leaf, 0, work.levels, 0)
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            residual = lanes.load(block.residual, (0, y, x), LANES)
            lanes.store(work.difference, (y, x), lanes.convert(residual, np.float32))
    transform_difference(work, leaf, transform, LUMA)


@primitive
def _choose_slope(work: Workspace, block: Block, leaf: Leaf, plane: int, plain_cost: float) -> None:
    """Set the plane's slope, and leave in `work.coefficients` what remains to be coded."""
    transform, unit = transform_of(leaf, plane), 1 / (1 << SLOPE_BITS)
    fitted, nearest = _fit_slope(work, leaf, plane) / unit, 0
    for number in range(1, len(SLOPES)):
        if abs(SLOPES[number] - fitted) < abs(SLOPES[nearest] - fitted):
            nearest = number
    best, best_slope, slope = plain_cost, 0.0, 0.0
    leaf.slopes[plane] = 0
    for number in (nearest, BORDER_SLOPE):
        sent = number != BORDER_SLOPE
        slope = unit * (SLOPES[number] if sent else border_slope(block, leaf, plane))
        bits = _SENT_SLOPE_BITS if sent else _BORDER_SLOPE_BITS
        cost = weigh_spectrum(work, leaf, plane, transform, slope) + work.lagrangian * bits
        if cost < best:
            best, best_slope, leaf.slopes[plane] = cost, slope, number
    if best_slope != slope:
        weigh_spectrum(work, leaf, plane, transform, best_slope)


@primitive
def _fit_slope(work: Workspace, leaf: Leaf, plane: int) -> float:
    flat = int(leaf.transform == NO_TRANSFORM)
    products = squares = lanes.splat(1e-9, np.float32, LANES)
    for v in range(leaf.height):
        for u in range(0, leaf.width, LANES):
            weights = lanes.load(
                work.inverse_steps, (flat, plane, leaf.height + v, leaf.width + u), LANES
            )
            luma = lanes.load(work.spectra, (LUMA, v, u), LANES) * weights * work.inverse_scale
            products += luma * lanes.load(work.coefficients, (v, u), LANES)
            squares += luma * luma
    return lanes.total(products) / lanes.total(squares)
