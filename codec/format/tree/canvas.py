"""The planes that a tree is painted on, and the working memory for one leaf."""

from typing import NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from bitstream.records import Record, field
from codec.format.tree.leaves import CELL, LANES, MATCHED, ROOT, Leaf, Tree
from codec.format.tree.parameters import BANDS, STEP_CELL
from codec.format.tree.perceptron import INPUTS, Perceptron, load_weights

VALUE_LIMIT = (1 << 19) - 1
LARGEST_OFFSET = 16
ABOVE, BESIDE = 0, 1
PLAIN, COLOURED = 0, 1
GRID = 8  # fusion and colouring see a leaf as this many cells a side
ORIGIN = ROOT + LANES  # where a border's first pixel stands; the corner is just before it

_MARGIN = 2 * LANES
_ROWS_AT_ONCE = 16  # numpy copies rows that overlap through a buffer, which should stay small
_SMALL_LEAF_REACH = 16
# 2 ** (offset / 4), with SCALE_BITS fraction bits, from -LARGEST_OFFSET up.
_SCALES = np.array(
    [((256, 304, 362, 431)[i % 4] << (i // 4)) >> 4 for i in range(2 * LARGEST_OFFSET + 1)]
)


class Block(Record):
    """The working memory for one leaf."""

    prediction: np.ndarray = field("i4", ROOT, ROOT)
    turned: np.ndarray = field("i4", ROOT, ROOT)  # scratch, mostly for a transposed prediction
    half_way: np.ndarray = field("i4", ROOT, ROOT)  # scratch, between two passes
    residuals: np.ndarray = field("i4", 2, ROOT, ROOT)  # of the chroma
    fused: np.ndarray = field("i4", 3, ROOT, ROOT)  # the fusion network's prediction
    luma: np.ndarray = field("i4", ROOT, ROOT)  # as decoded
    # Predictions, `PLAIN` and `COLOURED`. Plane 0 holds what the luma adds to its own like one.
    chroma: np.ndarray = field("i4", 2, 3, ROOT, ROOT)
    means: np.ndarray = field("i4", 3, ROOT, ROOT + LANES)  # scratch, for colouring
    samples: np.ndarray = field("i4", 2, GRID, 4)  # of the border that colours, by side
    perceptron: Perceptron = field(Perceptron.dtype)
    borders: np.ndarray = field("i4", 3, 2, ORIGIN + 2 * ROOT + 2 * LANES)  # by plane and side
    line: np.ndarray = field("i4", 2, ROOT + 2 * LANES)  # scratch
    bands: np.ndarray = field("i4", 3, BANDS)  # the quantiser's step, by plane and frequency
    matches: np.ndarray = field("i4", LANES)  # the best first
    cells: np.ndarray = field("i4", INPUTS)  # what fusion sees, and then what it adds
    border_slopes: np.ndarray = field("i8", 3)  # of each chroma axis against the luma
    cosine: int = field("i8")  # of the first of them
    sine: int = field("i8")
    has_axes: bool = field("?")  # whether those three are known for this leaf
    turns_chroma: bool = field("?")
    steadies_chroma: bool = field("?")
    fused_planes: int = field("i8")  # how many planes of `fused` are known for this leaf
    match_count: int = field("i8")  # negative until the search has run for this leaf
    tile_reach: int = field("i8")  # how far matches are sought in this tile
    reach: int = field("i8")  # and for this leaf
    scales: np.ndarray = field("i8", 3)  # of this leaf's steps, by plane
    index: int = field("i8")  # of this leaf, in coding order


class Canvas(NamedTuple):
    """`layers` holds the geometry layer and the pixel coder's planes, where the tile has them."""

    block: Block
    planes: np.ndarray
    owners: np.ndarray
    layers: np.ndarray


GEOMETRY_LAYER, PIXEL_LAYER = 0, 1


def new_canvas(tree: Tree, geometry: np.ndarray | None, by_pixel: np.ndarray | None) -> Canvas:
    """A blank canvas for `tree`. Its planes have a margin on the right for lanes to run into."""
    channels, height, width = (int(tree.state[name]) for name in ("channels", "height", "width"))
    block = Block.new()
    block["bands"], block["tile_reach"] = tree.state["bands"], tree.state["reach"]
    for name in ("turns_chroma", "steadies_chroma"):
        block[name] = tree.state[name]
    if (tree.state["kinds"] >> MATCHED) & 1:
        load_weights(block["perceptron"], int(tree.state["fusion"]))
    planes = np.zeros((channels, height, width + _MARGIN), np.int32)
    layers = np.zeros((2, *planes.shape), np.int32)
    for layer, given in zip(layers, (geometry, by_pixel), strict=True):
        if given is not None:
            layer[..., :width] = given.clip(-VALUE_LIMIT, VALUE_LIMIT)
    return Canvas(block, planes, tree.owners, layers)


def painted_planes(canvas: Canvas) -> np.ndarray:
    """The planes without their margin. This uses up the canvas: fresh memory is slow to get."""
    channels, height, stride = canvas.planes.shape
    rows = canvas.planes.reshape(-1, stride)[:, :-_MARGIN]
    packed = canvas.planes.reshape(-1)[: rows.size].reshape(rows.shape)
    for top in range(0, len(rows), _ROWS_AT_ONCE):
        packed[top : top + _ROWS_AT_ONCE] = rows[top : top + _ROWS_AT_ONCE]
    return packed.reshape(channels, height, -1)


@primitive
def is_decoded(owners: np.ndarray, index: int, x: int, y: int) -> bool:
    """Whether pixel (x, y) comes before leaf `index`. If so, all above and left of it do too."""
    row, column = y // CELL, x // CELL
    inside = 0 <= row < owners.shape[0] and 0 <= column < owners.shape[1]
    return inside and owners[row, column] < index


@primitive
def copy_pixels(source: np.ndarray, target: np.ndarray, leaf: Leaf) -> None:
    """Between two of the block's arrays, as far as the leaf reaches."""
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            lanes.store(target, (y, x), lanes.load(source, (y, x), LANES))


@primitive
def enter_leaf(canvas: Canvas, offsets: np.ndarray, leaf: Leaf, index: int) -> None:
    """Ready the working memory for leaf `index`: its step scales and its borders."""
    block = canvas.block
    block.index, block.match_count, block.fused_planes = index, -1, 0
    block.has_axes = False
    block.reach = block.tile_reach if leaf.width * leaf.height >= GRID * GRID else _SMALL_LEAF_REACH
    top, bottom = leaf.y // STEP_CELL, (leaf.y + leaf.height - 1) // STEP_CELL
    left, right = leaf.x // STEP_CELL, (leaf.x + leaf.width - 1) // STEP_CELL
    corners = (
        offsets[top, left] + offsets[top, right] + offsets[bottom, left] + offsets[bottom, right]
    )
    offset, half = (corners + 1) >> 2, (corners + 3) >> 3
    for plane in range(len(block.scales)):
        is_halved = plane > 0 and block.steadies_chroma
        block.scales[plane] = _SCALES[(half if is_halved else offset) + LARGEST_OFFSET]
    _gather_borders(canvas, leaf)


@primitive
def _gather_borders(canvas: Canvas, leaf: Leaf) -> None:
    """The row above and the column beside, each carried on from its last decoded pixel."""
    block, planes, owners, _ = canvas
    x, y, reach = leaf.x, leaf.y, leaf.width + leaf.height
    above = beside = 0
    while above < reach and is_decoded(owners, block.index, x + above, y - 1):
        above += CELL
    while beside < reach and is_decoded(owners, block.index, x - 1, y + beside):
        beside += CELL
    for plane in range(len(planes)):
        corner = planes[plane, max(y - 1, 0), max(x - 1, 0)] if above or beside else 0
        last_above = last_beside = corner
        block.borders[plane, ABOVE, ORIGIN - 1] = block.borders[plane, BESIDE, ORIGIN - 1] = corner
        for i in range(reach + CELL):
            last_above = planes[plane, y - 1, x + i] if i < above else last_above
            last_beside = planes[plane, y + i, x - 1] if i < beside else last_beside
            block.borders[plane, ABOVE, ORIGIN + i] = last_above
            block.borders[plane, BESIDE, ORIGIN + i] = last_beside
