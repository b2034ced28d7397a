"""Cover a hole with square cells, each copied from one place, laid from the rim inwards.

Each cell must fit what is known or laid around it, which keeps a fine pattern in step.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Indices, Mask, Picture
from inpainting.jit import inner, kernel
from inpainting.parallel import in_parallel, spans
from inpainting.solvers.colour import principal_axes

# Grey values span at most this, so that a weighted square of a difference fits 32 bits.
SCALE = 4095
# The weight of a known pixel in a match, and that of one that has been laid.
KNOWN, LAID = 16, 8
CELLS_A_JOB = 16
ROWS_A_JOB = 128


class Tiles(NamedTuple):
    size: int  # of a cell
    margin: int  # around it, which a match also compares; at most `size`
    overlap: int  # around it, which is also copied, and so must be usable
    jitter: int  # the best proposal is also tried up to this far off


class _Canvas(NamedTuple):
    """All with a border of the cells' margin, so that no comparison leaves the arrays."""

    samples: Indices  # int16 grey values to copy from
    usable: Mask
    values: Indices  # the same, with the cells laid so far
    weights: Indices  # uint8; under LAID where a cell is still to be laid


def lay_cells(
    image: Picture, weights: Indices, usable: Mask, cells: Mask, proposals: Indices, tiles: Tiles
) -> Indices:
    """Choose a source for each of `cells`, from its (K, 2) proposed offsets and its neighbours'.

    `image` holds a guess in the hole, and `weights` say how much each pixel counts in a match.
    The result is (rows, columns, 2): the offset of each cell's source, or (0, 0) if it has none.
    """
    border = [(tiles.margin, tiles.margin + -length % tiles.size) for length in usable.shape]
    samples = np.pad(_grey(image), border, "edge")
    canvas = _Canvas(samples, np.pad(usable, border), samples.copy(), np.pad(weights, border))
    offsets = np.zeros((*cells.shape, 2), np.int64)

    # Cells of one wave do not touch, so their order does not matter.
    places = np.argwhere(cells)
    rings = ndimage.distance_transform_cdt(cells)[cells]
    waves = 4 * rings + 2 * (places[:, 0] % 2) + places[:, 1] % 2
    order = np.argsort(waves, kind="stable")
    places, proposals = places[order], proposals[order].astype(np.int64)

    def lay(job: slice) -> None:
        _lay(canvas, tiles, places[job], proposals[job], offsets)

    for first, last in pairwise([*np.unique(waves[order], return_index=True)[1], len(places)]):
        jobs = spans(last - first, CELLS_A_JOB)
        in_parallel(lay, [slice(first + job.start, first + job.stop) for job in jobs])
    return offsets


def _grey(image: Picture) -> Indices:
    step = max(image.shape[:2]) // 128 + 1
    axis = principal_axes(image[::step, ::step].reshape(-1, image.shape[2]))[:, 0]
    axis *= SCALE / np.abs(axis).sum()
    grey = np.empty(image.shape[:2], np.int16)

    def convert(rows: slice) -> None:
        grey[rows] = image[rows] @ axis

    in_parallel(convert, spans(len(grey), ROWS_A_JOB))
    return grey


@inner
def _is_usable(usable: Mask, tiles: Tiles, top: int, left: int) -> bool:
    """Whether the window that has this corner may be a source."""
    side = tiles.size + 2 * tiles.margin
    if not (0 <= top <= usable.shape[0] - side and 0 <= left <= usable.shape[1] - side):
        return False
    inset = tiles.margin - tiles.overlap
    for y in range(top + inset, top + side - inset):
        row, count = usable[y, left + inset : left + side - inset], 0
        for x in range(len(row)):
            count += row[x]
        if count < len(row):
            return False
    return True


@inner
def _compare(canvas: _Canvas, side: int, y: int, x: int, v: int, u: int) -> tuple[float, float]:
    """The weighted variance of two windows' difference, and its mean."""
    total = squares = mass = 0
    for row in range(side):
        here, there = canvas.values[y + row, x : x + side], canvas.samples[v + row, u:]
        weights = canvas.weights[y + row, x:]
        for i in range(len(here)):
            step = np.int32(here[i] - there[i])
            weighted = np.int32(weights[i] * step)
            total += int(weighted)
            squares += int(np.int32(weighted * step))
            mass += int(weights[i])
    mean = total / max(mass, 1)
    return squares / max(mass, 1) - mean**2, mean


@kernel
def _lay(
    canvas: _Canvas, tiles: Tiles, places: Indices, proposals: Indices, offsets: Indices
) -> None:
    side, (rows, columns) = tiles.size + 2 * tiles.margin, offsets.shape[:2]
    stride = max(tiles.jitter // 4, 1)
    across = 2 * (tiles.jitter // stride) + 1
    proposed, nearby = proposals.shape[1], 9
    for index in range(len(places)):
        row, column = places[index, 0], places[index, 1]
        y, x = row * tiles.size, column * tiles.size
        least, tone, best_y, best_x, centre_y, centre_x = np.inf, 0.0, 0, 0, 0, 0
        for trial in range(nearby + proposed + across**2):
            if trial < nearby:
                v = min(max(row + trial // 3 - 1, 0), rows - 1)
                u = min(max(column + trial % 3 - 1, 0), columns - 1)
                dy, dx = offsets[v, u, 0], offsets[v, u, 1]
            elif trial < nearby + proposed:
                dy, dx = proposals[index, trial - nearby, 0], proposals[index, trial - nearby, 1]
            else:
                move = trial - nearby - proposed
                if move == 0:
                    centre_y, centre_x = best_y, best_x
                dy = centre_y + stride * (move // across - across // 2)
                dx = centre_x + stride * (move % across - across // 2)
            is_new = (dy != 0 or dx != 0) and (dy != best_y or dx != best_x)
            if is_new and _is_usable(canvas.usable, tiles, y + dy, x + dx):
                misfit, mean = _compare(canvas, side, y, x, y + dy, x + dx)
                if misfit < least:
                    least, tone, best_y, best_x = misfit, mean, dy, dx
        if least == np.inf:
            continue
        offsets[row, column, 0], offsets[row, column, 1] = best_y, best_x
        for v in range(y + tiles.margin, y + tiles.margin + tiles.size):
            for u in range(x + tiles.margin, x + tiles.margin + tiles.size):
                if canvas.weights[v, u] < LAID:
                    canvas.values[v, u] = canvas.samples[v + best_y, u + best_x] + int(tone)
                    canvas.weights[v, u] = LAID
