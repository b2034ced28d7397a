"""What the finishing network sees of each cell."""

from functools import reduce

import numpy as np

from bitstream import lanes
from bitstream.aligned import aligned_zeros
from codec.format.tree.leaves import CELL, DIRECTIONAL, PAINTED, Tree, leaves_of
from codec.format.tree.parameters import STEP_CELL, Parameters
from inpainting.jit import kernel

WIDTH = 32  # channels, of the input and between layers
ONE = 256  # an activation of one
ACTIVATION_LIMIT = 8191

# A cell's inputs: four pixels of three planes, what the tree says of it, and each plane's calm.
_FIRST_FACT, _FACTS, _FIRST_CALM = 12, 12, 24
_SEAM_LEFT, _SEAM_ABOVE, _LEAF_WIDTH, _LEAF_HEIGHT, _ENERGIES = range(5)  # one energy a plane
_LACKS_LEVELS, _KIND, _COARSENESS, _INSIDE, _STEP_OFFSET = range(7, _FACTS)
_NEAR = 2  # cells each way that a mean or a contrast is taken over


def cell_facts(tree: Tree, parameters: Parameters) -> np.ndarray:
    """For each 4×4 cell, the twelve inputs that come from the tree."""
    leaves = leaves_of(tree)
    facts = np.zeros((len(leaves), _FACTS), np.int16)
    facts[:, _LEAF_WIDTH] = 32 * np.frexp(leaves["width"])[1] - 160
    facts[:, _LEAF_HEIGHT] = 32 * np.frexp(leaves["height"])[1] - 160
    facts[:, _ENERGIES : _ENERGIES + 3] = 16 * leaves["energies"].astype(np.int16)
    facts[:, _LACKS_LEVELS] = 128 * (leaves["counts"][:, 0] == 0)
    facts[:, _KIND] = 128 * (leaves["kind"] != DIRECTIONAL) + 128 * (leaves["kind"] == PAINTED)
    facts[:, _COARSENESS] = 16 * parameters.coarseness - 160
    facts[:, _INSIDE] = 128  # shows the network where the tile ends
    cells = facts[tree.owners]
    cells[:, 1:, _SEAM_LEFT] = ONE * (tree.owners[:, 1:] != tree.owners[:, :-1])
    cells[1:, :, _SEAM_ABOVE] = ONE * (tree.owners[1:] != tree.owners[:-1])
    rows, columns = (np.arange(side) // (STEP_CELL // CELL) for side in tree.owners.shape)
    cells[..., _STEP_OFFSET] = 32 * tree.offsets.astype(np.int16)[rows][:, columns]
    return cells


def network_input(
    planes: np.ndarray, facts: np.ndarray, step: int, first: int, last: int
) -> np.ndarray:
    """Rows `first` to `last` of cells, with a frame of zeros."""
    top = max(first - 2 * _NEAR, 0)
    strip = planes[:, 2 * top : 2 * (last + 2 * _NEAR)]
    details = np.stack([strip[:, y::2, x::2] for y in (0, 1) for x in (0, 1)], axis=1)
    details -= _local_means(details)
    least = 2 * step // 5 + 1
    gains = (ONE << 16) // (_local_means(abs(details)) + least)
    cells = aligned_zeros((last - first + 2, details.shape[3] + 2, WIDTH), np.dtype(np.int16))
    _gather(details, gains, least, facts, first, top, cells)
    return cells


def _local_means(cells: np.ndarray) -> np.ndarray:
    """The mean of the pixels in the 5×5 cells around each; the outermost cells repeat."""
    sums = cells.sum(axis=1, keepdims=True, dtype=np.int32)
    sums = np.pad(sums, [(0, 0), (0, 0), (_NEAR, _NEAR), (_NEAR, _NEAR)], mode="edge")
    (rows, columns), side = cells.shape[2:], 2 * _NEAR + 1
    sums = reduce(np.add, (sums[:, :, at : at + rows] for at in range(side)))
    return reduce(np.add, (sums[..., at : at + columns] for at in range(side))) // (4 * side**2)


@kernel
def _gather(
    details: np.ndarray,
    gains: np.ndarray,
    least: int,
    facts: np.ndarray,
    first: int,
    top: int,
    cells: np.ndarray,
) -> None:
    """`cells` start at row `first`, and `details` and `gains` at row `top`."""
    for row in range(first, first + len(cells) - 2):
        for column in range(details.shape[3]):
            cell = cells[row - first + 1, column + 1]
            lanes.store(cell, _FIRST_FACT, lanes.load(facts, (row // 2, column // 2, 0), _FACTS))
            cell[_FIRST_FACT + _SEAM_LEFT] *= 1 - column % 2
            cell[_FIRST_FACT + _SEAM_ABOVE] *= 1 - row % 2
            for plane in range(len(details)):
                gain = gains[plane, 0, row - top, column]
                cell[_FIRST_CALM + plane] = ((gain * least) >> 15) - ONE
                for pixel in range(4):
                    detail = (details[plane, pixel, row - top, column] * gain + (1 << 15)) >> 16
                    cell[4 * plane + pixel] = min(max(detail, -ACTIVATION_LIMIT), ACTIVATION_LIMIT)
