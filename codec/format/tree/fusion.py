"""Learned inpainting of a leaf: a network fuses its matches with what lies around it.

The network sees every leaf as 8×8 cells, in units of the local contrast, so one network serves
all sizes, depths and qualities. What it adds to the matches is spread back over the pixels.
"""

from math import isqrt

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.format.tree import perceptron
from codec.format.tree.canvas import (
    ABOVE,
    BESIDE,
    GRID,
    VALUE_LIMIT,
    Block,
    Canvas,
    copy_pixels,
    is_decoded,
)
from codec.format.tree.leaves import CELL, LANES, ROOT, Leaf, log2
from codec.format.tree.patches import PLACE_BITS, predict_matched
from codec.format.tree.perceptron import ONE
from codec.format.tree.transforms import BASES, BASIS_BITS, SCALE_BITS, SIDES

_BEFORE, _ALONG = 3, 18  # cells of a side's surroundings: before the leaf starts, and in all
_BAND_HALVES = np.array([1, 1, 2, 2, 4])  # the thickness of each band of them, in half cells
_SIDE_CELLS = _ALONG * len(_BAND_HALVES)
# After the two sides come the mean of all matches, how the best two differ from it, and facts.
_ALL, _BEST_TWO, _FACTS = (2 * _SIDE_CELLS + n * GRID * GRID for n in range(3))
# The facts: the leaf's shape, how far each side is decoded, the plane, and the matches' worth.
_WIDTH, _HEIGHT, _IS_NARROW, _IS_LOW, _KNOWN_ABOVE, _KNOWN_BESIDE = range(6)
_IS_CHROMA, _IS_SECOND_CHROMA, _STEP = range(6, 9)
_BEST_MISMATCH, _FOURTH_MISMATCH, _WORST_MISMATCH = range(9, 12)
_INPUT_LIMIT = 4095
_CHANGE_LIMIT = VALUE_LIMIT // 2
SPREAD_BITS = 10


def _spreads() -> np.ndarray:
    """The share of each cell in each pixel, as [cell, side + position]: the smoothest curve
    through the cells, which is that of their cosines."""
    spreads = np.zeros((GRID, 2 * ROOT + LANES), np.int32)
    for side in SIDES:
        if side <= GRID:
            spreads[:side, side : 2 * side] = np.eye(side, dtype=int) << SPREAD_BITS
            continue
        coarse, fine = (BASES[0, n : n + GRID, :n].astype(np.int64) for n in (GRID, side))
        root, shift = isqrt(side << 17), 2 * BASIS_BITS + 10 - SPREAD_BITS
        spreads[:, side : 2 * side] = (coarse.T @ fine * root + (1 << (shift - 1))) >> shift
    return spreads


SPREADS = _spreads()


@primitive
def predict_fused(canvas: Canvas, leaf: Leaf, plane: int) -> None:
    """Fill `block.prediction`. The search asks for it often, so it is kept."""
    block = canvas.block
    if block.fused_planes > plane:
        copy_pixels(block.fused[plane], block.prediction, leaf)
        return
    contrast = load_inputs(canvas, leaf, plane)
    perceptron.run(block.perceptron)
    for cell in range(GRID * GRID):
        change = block.perceptron.values[perceptron.FIRST_OUTPUT + cell] * contrast // ONE
        block.cells[cell] = min(max(change, -_CHANGE_LIMIT), _CHANGE_LIMIT)
    _add_spread(block, leaf)
    copy_pixels(block.prediction, block.fused[plane], leaf)
    block.fused_planes = plane + 1


@primitive
def load_inputs(canvas: Canvas, leaf: Leaf, plane: int) -> int:
    """Show the network the leaf, and leave the mean of its matches in `block.prediction`.
    Returns the contrast, which is the unit of the inputs and outputs."""
    block = canvas.block
    cells, inputs = block.cells, block.perceptron.values
    for count, first in ((2, _BEST_TWO), (LANES, _ALL)):
        predict_matched(canvas, plane, leaf, 0, count)
        _sample_prediction(block, leaf, first)
    above = _sample_side(canvas, leaf, plane, ABOVE)
    beside = _sample_side(canvas, leaf, plane, BESIDE)
    mean = spread = 0
    for i in range(_BEFORE, _BEFORE + CELL):
        mean += cells[i] + cells[_SIDE_CELLS + i]
    mean >>= 3
    for i in range(_ALL):
        cells[i] -= mean
    for i in range(GRID * GRID):
        inside = ((i & (GRID - 1)) < leaf.width) & ((i >> 3) < leaf.height)
        cells[_BEST_TWO + i] = (cells[_BEST_TWO + i] - cells[_ALL + i]) * inside
        cells[_ALL + i] = (cells[_ALL + i] - mean) * inside
    for i in range(_FACTS):
        spread += abs(cells[i])
    step = (block.bands[plane, 0] * block.scales[plane]) >> SCALE_BITS
    contrast = (spread >> 8) + step // 2 + 1
    gain = (ONE << 24) // contrast
    for i in range(_FACTS):
        inputs[i] = min(max((cells[i] * gain + (1 << 23)) >> 24, -_INPUT_LIMIT), _INPUT_LIMIT)
    facts = inputs[_FACTS:]
    facts[_WIDTH], facts[_HEIGHT] = ONE * (log2(leaf.width) - 3), ONE * (log2(leaf.height) - 3)
    facts[_IS_NARROW] = 2 * ONE * (leaf.width < GRID)
    facts[_IS_LOW] = 2 * ONE * (leaf.height < GRID)
    facts[_KNOWN_ABOVE], facts[_KNOWN_BESIDE] = 32 * (above - GRID), 32 * (beside - GRID)
    facts[_IS_CHROMA], facts[_IS_SECOND_CHROMA] = ONE * (plane > 0), ONE * (plane > 1)
    facts[_STEP] = (step * gain) >> 24
    facts[_BEST_MISMATCH] = _mismatch(block, leaf, 0, gain)
    facts[_FOURTH_MISMATCH] = _mismatch(block, leaf, 3, gain)
    facts[_WORST_MISMATCH] = _mismatch(block, leaf, LANES - 1, gain)
    return contrast


@primitive
def _mismatch(block: Block, leaf: Leaf, rank: int, gain: int) -> int:
    """About the mean difference of a match's rim from the leaf's."""
    summed = block.matches[min(rank, block.match_count - 1)] >> PLACE_BITS
    return min(((summed * gain) >> 16) // (leaf.width + leaf.height), 4 * ONE)


@primitive
def _sample_prediction(block: Block, leaf: Leaf, first: int) -> None:
    across, down = max(log2(leaf.width) - 3, 0), max(log2(leaf.height) - 3, 0)
    for row in range(min(leaf.height, GRID)):
        for x in range(0, leaf.width, LANES):
            summed = lanes.splat(0, np.int32, LANES)
            for y in range(row << down, (row + 1) << down):
                summed += lanes.load(block.prediction, (y, x), LANES)
            lanes.store(block.line, (0, x), summed)
        for column in range(GRID):
            total = 0
            for x in range(column << across, (column + 1) << across):
                total += block.line[0, x]
            block.cells[first + GRID * row + column] = total >> (across + down)


@primitive
def _sample_side(canvas: Canvas, leaf: Leaf, plane: int, side: int) -> int:
    """The mean of each cell on one side of the leaf. Returns how many along it are decoded; those
    beyond repeat the last."""
    block, pixels, is_above = canvas.block, canvas.planes[plane], side == ABOVE
    start, edge = (leaf.x, leaf.y) if is_above else (leaf.y, leaf.x)
    length, depth = (leaf.width, leaf.height) if is_above else (leaf.height, leaf.width)
    along_bits, count = max(log2(length) - 3, 0), min(length, GRID)
    while count < _ALONG - _BEFORE:
        last = start + ((count + 1) << along_bits) - 1
        x, y = (last, edge - 1) if is_above else (edge - 1, last)
        if not is_decoded(canvas.owners, block.index, x, y):
            break
        count += 1
    at, near = side * _SIDE_CELLS, edge
    for halves in _BAND_HALVES:
        thickness = max(halves * max(depth, GRID) // (2 * GRID), 1)
        bits, mean = along_bits + log2(thickness), 0
        for cell in range(-_BEFORE, _ALONG - _BEFORE):
            if cell < count:
                total, first = 0, start + cell * (1 << along_bits)
                for across in range(near - thickness, near):
                    for along in range(first, first + (1 << along_bits)):
                        a, b = max(across, 0), max(along, 0)
                        total += pixels[a, b] if is_above else pixels[b, a]
                mean = total >> bits
            block.cells[at] = mean
            at += 1
        near -= thickness
    return count


@primitive
def _add_spread(block: Block, leaf: Leaf) -> None:
    """Add to `block.prediction` what `block.cells` holds."""
    half = 1 << (SPREAD_BITS - 1)
    for x in range(0, leaf.width, LANES):
        for row in range(GRID):
            summed = lanes.splat(half, np.int32, LANES)
            for column in range(GRID):
                shares = lanes.load(SPREADS, (column, leaf.width + x), LANES)
                summed += shares * block.cells[GRID * row + column]
            lanes.store(block.turned, (row, 0), summed >> SPREAD_BITS)
        for y in range(leaf.height):
            summed = lanes.splat(half, np.int32, LANES)
            for row in range(GRID):
                summed += lanes.load(block.turned, (row, 0), LANES) * SPREADS[row, leaf.height + y]
            pixels = lanes.load(block.prediction, (y, x), LANES) + (summed >> SPREAD_BITS)
            lanes.store(block.prediction, (y, x), pixels)
