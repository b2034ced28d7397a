"""Fitting a removed leaf's seeds: least squares in whole numbers, with a price on each."""

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.encoding.search.spectrum import subtract_prediction
from codec.encoding.search.workspace import Workspace
from codec.format.tree.canvas import Block
from codec.format.tree.leaf_syntax import LARGEST_SEED
from codec.format.tree.leaves import BLOCK, SEEDS, Leaf
from codec.format.tree.seeded_fill import BEND_BITS, BENDS, predict_seeded, seed_step
from codec.format.tree.transforms import SIDES

_ROUNDS = 4
_FIRST_BITS, _FURTHER_BITS = 3.2, 0.9  # rough prices: of not being zero, and of each further unit

_BENDS = (BENDS / (1 << BEND_BITS)).astype(np.float32)
_OVERLAPS = np.zeros((SIDES[-1] + 1, 2, 2))
for _side in SIDES:
    _OVERLAPS[_side] = np.einsum("ai,bi->ab", *[_BENDS[:, _side : 2 * _side].astype(float)] * 2)


@primitive
def fit_seeds(work: Workspace, block: Block, leaf: Leaf, plane: int) -> None:
    """Set the plane's seeds, which start at zero, one at a time against the others."""
    predict_seeded(block, leaf, plane)
    subtract_prediction(work, block.prediction, leaf, plane)
    _project(work, leaf)
    across, down = _OVERLAPS[leaf.width], _OVERLAPS[leaf.height]
    bit = work.lagrangian * (block.bands[plane, 1] / work.inverse_scale) ** 2
    for turn in range(_ROUNDS * SEEDS):
        number = turn % SEEDS
        step, old = seed_step(block, leaf, plane, number), leaf.seeds[plane, number]
        weight = across[number % 2, number % 2] * down[number // 2, number // 2] * step * step
        ideal = old + work.moments[number] * step / weight
        size = int(min(abs(ideal) + 0.5 - _FURTHER_BITS * bit / (2 * weight), LARGEST_SEED))
        if weight * size * (2 * abs(ideal) - size) < bit * (
            _FIRST_BITS + _FURTHER_BITS * (size - 1)
        ):
            size = 0
        leaf.seeds[plane, number] = size if ideal > 0 else -size
        change = (leaf.seeds[plane, number] - old) * step
        for other in range(SEEDS):
            work.moments[other] -= (
                change * across[number % 2, other % 2] * down[number // 2, other // 2]
            )


@primitive
def _project(work: Workspace, leaf: Leaf) -> None:
    """Fill `work.moments` with the product of the prediction error and each seed's bend."""
    for number in range(SEEDS):
        summed = lanes.splat(0, np.float32, BLOCK)
        for y in range(leaf.height):
            for x in range(0, leaf.width, BLOCK):
                bend = lanes.load(_BENDS, (number % 2, leaf.width + x), BLOCK)
                row = lanes.load(work.difference, (y, x), BLOCK)
                summed += row * bend * _BENDS[number // 2, leaf.height + y]
        work.moments[number] = lanes.total(summed)
