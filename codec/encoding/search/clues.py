"""What the pruning network sees of a node. Amounts are on a log scale, in bits or in steps."""

import math

import numpy as np

from bitstream.primitive import primitive
from codec.encoding.search.frame import SPLITS, Frame
from codec.encoding.search.spectrum import rough_log2
from codec.encoding.search.workspace import NEVER, Workspace
from codec.format.tree.canvas import Canvas
from codec.format.tree.directions import FIRST_ANGLE, HORIZONTAL, VERTICAL
from codec.format.tree.leaves import (
    COLUMNS,
    COPIED,
    DIRECTIONAL,
    MATCHED,
    QUARTERS,
    ROWS,
    SEEDED,
    WHOLE,
    Leaf,
    Node,
    TreeState,
    log2,
)

_GRID = 4
# Of the luma: the prediction's error in a grid of cells; by quarter, the error that is left and
# the picture's slopes across and down.
_MISSES, _ERRORS, _SLOPES_ACROSS, _SLOPES_DOWN = 0, 16, 20, 24
_WIDTH, _HEIGHT, _HALVINGS_LEFT, _MAY_QUARTER, _COARSENESS, _WEIGHT, _IS_GRAPHIC = range(28, 35)
_BITS, _MEAN_MISS, _LUMA_LEVELS, _CHROMA_LEVELS, _IS_PAINTED, _IS_COPIED, _LEAN = range(35, 42)
_LEFT_WIDTH, _LEFT_HEIGHT, _ABOVE_WIDTH, _ABOVE_HEIGHT = range(42, 46)
_IS_SMOOTH, _GAINED, _TRIED, _SAVINGS = 46, 47, 48, 51  # the last two for each split
_IS_ROW, _IS_COLUMN, _PARTS_LEFT, _SHARE, _OUTER_GAINED, _OUTER_LEAD = range(54, 60)
_LEAD, _RELATIVE_LEAD, _HEADROOM, _OUTER_BITS = range(60, 64)
_CALM = 0.4  # squared steps a pixel that cost about as much as a flat area


def areas_of(clues: np.ndarray) -> np.ndarray:
    """The pixels in the nodes that rows of `clues` are about."""
    return 256 * 2 ** (clues[:, _WIDTH] + clues[:, _HEIGHT])


@primitive
def see_leaf(
    work: Workspace,
    state: TreeState,
    canvas: Canvas,
    node: Node,
    frame: Frame,
    leaf: Leaf,
    left: Leaf,
    above: Leaf,
) -> None:
    """The clues from `leaf`, which covers the node and has just been painted."""
    clues = frame.clues
    _see_pixels(work, canvas, frame, leaf)
    clues[_WIDTH], clues[_HEIGHT] = log2(node.width) - 4, log2(node.height) - 4
    clues[_HALVINGS_LEFT] = state.most_halvings - node.halvings
    clues[_MAY_QUARTER] = node.halvings == 0
    clues[_COARSENESS] = 0.3 * (state.coarseness - 10)
    clues[_WEIGHT] = _compressed(work.lagrangian / work.tile_lagrangian)
    clues[_IS_GRAPHIC] = (state.kinds & ~((1 << SEEDED) | (1 << MATCHED))) > 0
    clues[_BITS] = _compressed(frame.cost / work.tile_lagrangian) - 4
    clues[_LUMA_LEVELS] = _compressed(1.0 * leaf.counts[0])
    clues[_CHROMA_LEVELS] = _compressed(1.0 * (leaf.counts[1] + leaf.counts[2]))
    clues[_IS_PAINTED], clues[_IS_COPIED] = leaf.kind != DIRECTIONAL, leaf.kind >= COPIED
    is_angle = leaf.kind == DIRECTIONAL and leaf.mode >= FIRST_ANGLE
    clues[_IS_SMOOTH] = not is_angle
    clues[_LEAN] = is_angle * (abs(leaf.mode - VERTICAL) - abs(leaf.mode - HORIZONTAL)) / 32
    clues[_LEFT_WIDTH], clues[_LEFT_HEIGHT] = log2(left.width) - 4, log2(left.height) - 4
    clues[_ABOVE_WIDTH], clues[_ABOVE_HEIGHT] = log2(above.width) - 4, log2(above.height) - 4


@primitive
def _see_pixels(work: Workspace, canvas: Canvas, frame: Frame, leaf: Leaf) -> None:
    clues, source, residual = frame.clues, work.source[0], work.residual
    width, height = leaf.width // _GRID, leaf.height // _GRID
    unit = (work.inverse_scale * work.inverse_steps[0, 0, 10, 10]) ** 2 / (width * height * _CALM)
    for i in range(_ERRORS, _WIDTH):
        clues[i] = 0
    for quarter in range(4):
        frame.shares[quarter] = 0
    mean = 0.0
    for cell in range(_GRID * _GRID):
        row, column = cell // _GRID, cell % _GRID
        misses = errors = across = down = 0
        for y in range(row * height, (row + 1) * height):
            for x in range(column * width, (column + 1) * width):
                error = source[y, x] - canvas.planes[0, leaf.y + y, leaf.x + x]
                errors += error * error
                misses += (error + residual[y, x]) ** 2
                across += (source[y, x] - source[y, max(x - 1, 0)]) ** 2
                down += (source[y, x] - source[max(y - 1, 0), x]) ** 2
        quarter, miss = 2 * (row // 2) + column // 2, _compressed(misses * unit)
        clues[_MISSES + cell], mean = miss, mean + miss / _GRID**2
        frame.shares[quarter] += miss + 0.02
        clues[_ERRORS + quarter] += errors * unit / 4
        clues[_SLOPES_ACROSS + quarter] += across * unit / 4
        clues[_SLOPES_DOWN + quarter] += down * unit / 4
    for cell in range(_GRID * _GRID):
        clues[_MISSES + cell] = (clues[_MISSES + cell] - mean) / math.sqrt(mean + 0.05)
    for i in range(_ERRORS, _WIDTH):
        clues[i] = _compressed(1.0 * clues[i])
    for quarter in range(4):
        frame.shares[quarter] /= _GRID**2 * (mean + 0.02)
    clues[_MEAN_MISS] = mean


@primitive
def see_progress(frame: Frame, outer: Frame, is_root: bool, lagrangian: float) -> None:
    """The clues from the splits that were tried, and from how the `outer` node's split fares."""
    clues, whole = frame.clues, frame.costs[WHOLE]
    clues[_GAINED] = 10 * (1 - frame.best / whole)
    for split in range(1, SPLITS):
        is_tried = frame.costs[split] < NEVER
        clues[_TRIED + split - 1] = is_tried
        clues[_SAVINGS + split - 1] = is_tried * max(10 * (1 - frame.costs[split] / whole), -3)
    for i in range(_IS_ROW, _OUTER_BITS + 1):
        clues[i] = 0
    if is_root or outer.best >= NEVER:
        return
    # The outer split leads if its parts so far cost less than their share of the best yet.
    share = _share_of(outer, outer.parts_done)
    lead = share * outer.best - outer.cost - frame.best
    clues[_IS_ROW], clues[_IS_COLUMN] = outer.split == ROWS, outer.split == COLUMNS
    clues[_PARTS_LEFT], clues[_SHARE] = outer.parts - outer.parts_done, share
    clues[_OUTER_GAINED], clues[_OUTER_LEAD] = outer.clues[_GAINED], outer.clues[_LEAD]
    clues[_LEAD] = _compressed(lead / lagrangian)
    clues[_RELATIVE_LEAD] = _compressed(10 * lead / frame.best)
    clues[_HEADROOM] = _compressed(10 * (outer.best - outer.cost) / frame.best - 10)
    clues[_OUTER_BITS] = _compressed(outer.best / lagrangian) - 4


@primitive
def _share_of(frame: Frame, parts: int) -> float:
    """Of the node's cost, the share in the first `parts` of the split in hand."""
    share = 0.0
    for quarter in range(4):
        half = quarter // 2 if frame.split == ROWS else quarter % 2
        share += frame.shares[quarter] * ((quarter if frame.split == QUARTERS else half) < parts)
    return share


@primitive
def _compressed(amount: float) -> float:
    """About log(1 + amount), keeping its sign."""
    logarithm = 0.7 * rough_log2(1 + abs(amount))
    return logarithm if amount > 0 else -logarithm
