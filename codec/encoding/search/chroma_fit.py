"""How much of the luma each chroma plane takes, and roughly what the chroma will cost."""

from typing import Any

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.encoding.search.spectrum import LUMA, rough_log2, weigh_spectrum
from codec.encoding.search.workspace import Workspace
from codec.format.tree.canvas import Block
from codec.format.tree.chroma_axes import AXIS_BITS, BORDER_SLOPE, SLOPE_BITS, SLOPES, slope_of
from codec.format.tree.leaves import CELL, LANES, Leaf
from codec.format.tree.transforms import NO_TRANSFORM, transform_of

# Rough prices, which only steer the choice of a slope: the border's, and one that is sent.
_BORDER_SLOPE_BITS = 0.5
_SENT_SLOPE_BITS = 3.0
_FREE_ERROR = 0.15  # squared steps a pixel, from which coding it pays
_DOUBLING_PRICE = 0.7  # of that free error, for each time that the error doubles
_LOW_FREQUENCY = (2 * CELL + 1, 2 * CELL)  # in `inverse_steps`: the first wave down an 8×8 leaf


@primitive
def turn_errors(work: Workspace, block: Block, leaf: Leaf) -> None:
    """Fill the leaf's half of `work.chroma_errors`: the luma that slopes take a share of, then
    what the predicted chroma lacks along each axis."""
    chroma, errors = block.chroma[int(leaf.is_coloured)], work.chroma_errors[int(leaf.is_coloured)]
    unit = (1 << AXIS_BITS) / (block.cosine**2 + block.sine**2)
    cosine, sine = block.cosine * unit, block.sine * unit
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            luma = lanes.convert(lanes.load(chroma, (0, y, x), LANES), np.float32)
            first, second = _error(work, chroma, 1, x, y), _error(work, chroma, 2, x, y)
            lanes.store(errors, (0, y, x), luma)
            lanes.store(errors, (1, y, x), first * cosine + second * sine)
            lanes.store(errors, (2, y, x), second * cosine - first * sine)


@primitive
def _error(work: Workspace, chroma: np.ndarray, plane: int, x: int, y: int) -> Any:
    error = lanes.load(work.source, (plane, y, x), LANES) - lanes.load(chroma, (plane, y, x), LANES)
    return lanes.convert(error, np.float32)


@primitive
def rough_chroma_bits(work: Workspace, leaf: Leaf) -> float:
    """What a prediction of the chroma leaves to code, judged without a transform."""
    free, bits = _FREE_ERROR * leaf.width * leaf.height, 0.0
    for plane in (1, 2):
        errors = products = squares = lanes.splat(1e-9, np.float32, CELL)
        for y in range(leaf.height):
            for x in range(0, leaf.width, CELL):
                error = lanes.load(work.chroma_errors, (int(leaf.is_coloured), plane, y, x), CELL)
                luma = lanes.load(work.chroma_errors, (int(leaf.is_coloured), 0, y, x), CELL)
                errors += error * error
                products += error * luma
                squares += luma * luma
        unit = (work.inverse_scale * work.inverse_steps[0, plane][_LOW_FREQUENCY]) ** 2 / free
        whole = np.float64(lanes.total(errors))
        rest = max(whole - np.float64(lanes.total(products)) ** 2 / lanes.total(squares), 0.0)
        price = _DOUBLING_PRICE * free / work.lagrangian
        with_slope = price * rough_log2(1 + rest * unit) + _SENT_SLOPE_BITS
        bits += min(price * rough_log2(1 + whole * unit), with_slope)
    return bits


@primitive
def choose_slope(work: Workspace, block: Block, leaf: Leaf, plane: int, plain_cost: float) -> None:
    """Set the plane's slope, and leave in `work.coefficients` what remains to be coded."""
    transform, unit = transform_of(leaf, plane, block.turns_chroma), 1 / (1 << SLOPE_BITS)
    fitted, nearest = _fit_slope(work, leaf, plane) / unit, 0
    for number in range(1, len(SLOPES)):
        if abs(SLOPES[number] - fitted) < abs(SLOPES[nearest] - fitted):
            nearest = number
    best, best_slope, weighed = plain_cost, 0.0, 0.0
    for number in (nearest, BORDER_SLOPE):
        slope = unit * slope_of(block, plane, number)
        if slope * (2 * fitted * unit - slope) <= 0:  # it would add to the error
            continue
        bits = _BORDER_SLOPE_BITS if number == BORDER_SLOPE else _SENT_SLOPE_BITS
        cost = weigh_spectrum(work, leaf, plane, transform, slope) + work.lagrangian * bits
        weighed = slope
        if cost < best:
            best, best_slope, leaf.slopes[plane] = cost, slope, number
    if best_slope != weighed:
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
