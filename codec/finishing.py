"""The finishing filter: a small integer network that takes coding errors out of the planes.

It works on cells of 2×2 pixels, and sees each plane's detail in units of the quantiser step, so
one network serves every quality and depth. Fixed by the format.
"""

import io
from functools import cache

import numpy as np

from bitstream import lanes
from bitstream.block_map import decode_block_map
from bitstream.fields import FieldReader
from codec.progress import checkpoint
from codec.tables import load_table
from codec.tree.canvas import VALUE_LIMIT
from codec.tree.leaves import CELL, DIRECTIONAL, PAINTED, ROOT, Tree, leaves_of
from codec.tree.parameters import STEP_CELL, Parameters
from inpainting.jit import inner, kernel

FILTERS = 2  # tables: 1 is trained for PSNR, 2 for the eye
INPUTS = 24  # four pixels of three planes, then what the tree says of the cell
WIDTH = 32  # channels between layers
ONE = 256  # an activation of one; the planes' detail comes in at one to four steps
WEIGHT_BITS = 11
ACTIVATION_LIMIT = 8191
FULL_STRENGTH = 8

_STRIP = 64  # rows of cells that go through all layers together, to stay in the CPU's cache
_AT_ONCE = 4  # cells; every padded row is a multiple of it


def finish(planes: np.ndarray, tree: Tree, parameters: Parameters, data: bytes) -> np.ndarray:
    """Filter `planes` as the tile's finishing part says."""
    fields = FieldReader(io.BytesIO(data), "a tile's finishing")
    number = fields.number("its filter", 1, FILTERS)
    strengths = [fields.number("a strength", highest=2 * FULL_STRENGTH) for _ in planes]
    skipped = decode_block_map(fields.stream.read(), root_grid(planes))
    changes = corrections(planes, tree, parameters, number)
    return apply_corrections(planes, changes, parameters.step, strengths, skipped)


def root_grid(planes: np.ndarray) -> tuple[int, int]:
    """How many roots there are, down and across."""
    return -(-planes.shape[1] // ROOT), -(-planes.shape[2] // ROOT)


def corrections(planes: np.ndarray, tree: Tree, parameters: Parameters, number: int) -> np.ndarray:
    """What the network would add to each cell's pixels, where `ONE` is a step."""
    layers, (rows, columns) = _layers(number), (side // 2 for side in planes.shape[1:])
    facts, reach = cell_facts(tree, parameters), len(layers)
    changes = np.empty((rows, columns, 12), np.int16)
    for top in range(0, rows, _STRIP):
        checkpoint()
        first, last = max(top - reach, 0), min(top + _STRIP + reach, rows)
        source = network_input(planes, facts, parameters.step, first, last)
        result = np.zeros_like(source)
        for depth, (weights, biases) in enumerate(layers):
            # Past the first layer they go in pairs, the second adding to what the first was given.
            is_last, adds = depth == reach - 1, depth > 0 and depth % 2 == 0
            _convolve(source, weights, biases, adds, not (adds or is_last), result)
            source, result = result, source
        changes[top : top + _STRIP] = source[1 + top - first : -1, 1:-1, :12][:_STRIP]
    return changes


def apply_corrections(
    planes: np.ndarray, changes: np.ndarray, step: int, strengths: list[int], skipped: np.ndarray
) -> np.ndarray:
    """The planes plus `changes`, each plane at its strength, but for the skipped roots."""
    result = np.empty_like(planes)
    _apply(planes, changes, step * np.array(strengths), skipped, result)
    return result


def cell_facts(tree: Tree, parameters: Parameters) -> np.ndarray:
    """For each 4×4 cell, the twelve inputs that come from the tree."""
    leaves = leaves_of(tree)
    facts = np.zeros((len(leaves), INPUTS - 12), np.int16)
    facts[:, 2], facts[:, 3] = (
        32 * np.frexp(leaves[side])[1] - 160 for side in ("width", "height")
    )
    facts[:, 4:7] = 16 * leaves["energies"].astype(np.int16)
    facts[:, 7] = 128 * (leaves["counts"][:, 0] == 0)
    facts[:, 8] = 128 * (leaves["kind"] != DIRECTIONAL) + 128 * (leaves["kind"] == PAINTED)
    facts[:, 9] = 16 * parameters.coarseness - 160
    facts[:, 10] = 128  # shows the network where the tile ends
    cells = facts[tree.owners]
    cells[:, 1:, 0] = ONE * (tree.owners[:, 1:] != tree.owners[:, :-1])
    cells[1:, :, 1] = ONE * (tree.owners[1:] != tree.owners[:-1])
    rows, columns = (np.arange(side) // (STEP_CELL // CELL) for side in tree.owners.shape)
    cells[..., 11] = 32 * tree.offsets.astype(np.int16)[rows][:, columns]
    return cells


def network_input(
    planes: np.ndarray, facts: np.ndarray, step: int, first: int, last: int
) -> np.ndarray:
    """Rows `first` to `last` of cells, with a frame of zeros."""
    cells = np.zeros((last - first + 2, planes.shape[2] // 2 + 2, WIDTH), np.int16)
    _gather(
        planes, facts, (ONE << 22) // step, first, np.empty(cells.shape[1] + 2, np.int64), cells
    )
    return cells


@cache
def _layers(number: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Weights as [dy, dx × pair of inputs, output × 2], as `lanes.dot_pairs` takes them."""
    table = load_table("finishing", number)
    paired = table["weights"].reshape(-1, WIDTH, WIDTH // 2, 2, 3, 3).transpose(0, 4, 5, 2, 1, 3)
    weights = np.ascontiguousarray(paired).reshape(-1, 3, 3 * WIDTH // 2, 2 * WIDTH)
    return list(zip(weights, table["biases"], strict=True))


@kernel
def _gather(
    planes: np.ndarray,
    facts: np.ndarray,
    gain: int,
    first: int,
    sums: np.ndarray,
    cells: np.ndarray,
) -> None:
    """A pixel's detail is its distance from the mean of the 5×5 cells around it."""
    height, columns = planes.shape[1], cells.shape[1] - 2
    for row in range(first, first + len(cells) - 2):
        out = cells[row - first + 1]
        for plane in range(len(planes)):
            for column in range(columns + 4):
                sums[column] = 0
            for y in range(2 * row - 4, 2 * row + 6):
                line = planes[plane, min(max(y, 0), height - 1)]
                for column in range(np.uint64(columns)):
                    sums[column + 2] += line[2 * column] + line[2 * column + 1]
            sums[0] = sums[1] = sums[2]
            sums[columns + 2] = sums[columns + 3] = sums[columns + 1]
            window = sums[0] + sums[1] + sums[2] + sums[3]
            for column in range(columns):
                window += sums[column + 4]
                mean = window // 100
                for pixel in range(4):
                    value = planes[plane, 2 * row + pixel // 2, 2 * column + pixel % 2]
                    detail = (value - mean) * gain + (1 << 23) >> 24
                    out[column + 1, 4 * plane + pixel] = min(
                        max(detail, -ACTIVATION_LIMIT), ACTIVATION_LIMIT
                    )
                window -= sums[column]
        for column in range(columns):
            lanes.store(out, (column + 1, 12), lanes.load(facts, (row // 2, column // 2, 0), 12))
            out[column + 1, 12] *= 1 - column % 2
            out[column + 1, 13] *= 1 - row % 2


@kernel
def _convolve(
    source: np.ndarray,
    weights: np.ndarray,
    biases: np.ndarray,
    adds: bool,
    rectifies: bool,
    result: np.ndarray,
) -> None:
    """One 3×3 layer. It `adds` to what `result` holds, or replaces it."""
    lines = source.reshape(len(source), -1)
    start = lanes.load(biases, 0, WIDTH) + (1 << WEIGHT_BITS - 1)
    lowest = 0 if rectifies else -ACTIVATION_LIMIT
    for y in range(len(source) - 2):
        for x in range(0, source.shape[1] - 2, _AT_ONCE):
            a = b = c = d = start
            for dy in range(3):
                for pair in range(3 * WIDTH // 2):
                    taps, at = lanes.load(weights, (dy, pair, 0), 64), x * WIDTH + 2 * pair
                    a += lanes.dot_pairs(taps, _pair(lines, y + dy, at))
                    b += lanes.dot_pairs(taps, _pair(lines, y + dy, at + WIDTH))
                    c += lanes.dot_pairs(taps, _pair(lines, y + dy, at + 2 * WIDTH))
                    d += lanes.dot_pairs(taps, _pair(lines, y + dy, at + 3 * WIDTH))
            for i, summed in enumerate((a, b, c, d)):
                value = summed >> WEIGHT_BITS
                if adds:
                    value += lanes.convert(
                        lanes.load(result, (y + 1, x + 1 + i, 0), WIDTH), np.int32
                    )
                value = lanes.minimum(lanes.maximum(value, lowest), ACTIVATION_LIMIT)
                lanes.store(result, (y + 1, x + 1 + i, 0), lanes.convert(value, np.int16))


@inner
def _pair(lines: np.ndarray, y: int, at: int) -> object:
    """Two neighbouring channels, repeated for every output."""
    both = lanes.total(lanes.reinterpret(lanes.load(lines, (y, at), 2), np.int32))
    return lanes.reinterpret(lanes.splat(both, np.int32, WIDTH), np.int16)


@kernel
def _apply(
    planes: np.ndarray,
    changes: np.ndarray,
    gains: np.ndarray,
    skipped: np.ndarray,
    result: np.ndarray,
) -> None:
    for plane in range(len(planes)):
        for y in range(planes.shape[1]):
            for x in range(planes.shape[2]):
                gain = 0 if skipped[y // ROOT, x // ROOT] else gains[plane]
                change = changes[y // 2, x // 2, 4 * plane + 2 * (y % 2) + x % 2]
                value = planes[plane, y, x] + (change * gain + 1024 >> 11)
                result[plane, y, x] = min(max(value, -VALUE_LIMIT), VALUE_LIMIT)
