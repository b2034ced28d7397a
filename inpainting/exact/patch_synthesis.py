"""Patch-wise texture synthesis without seams. Fixed by the format.

The hole is peeled block by block from its rim, furthest from the edges first. Each block copies the
nearby patch that best matches its surroundings, plus a membrane that closes the seam.
"""

from typing import NamedTuple

import numpy as np

from inpainting.exact.edge_based import INFLUENCE
from inpainting.jit import inner, kernel

_BLOCK = 8
_RIM = 4  # pixels around a block that are compared; wider follows coarser patterns
_WINDOW = _BLOCK + 2 * _RIM
_REACH = 16  # how far a patch may come from; time grows with its square
_MARGIN = 24  # whole blocks, enough for any window that is looked at
_GUESS_SPACING = 4  # of the smooth guess's pixels in a match: denser follows it, with less texture
_SETTLED_WEIGHT = 16  # against 1 for the guess, in the level at which a patch is laid
_MEMBRANE_SWEEPS = 6
_LIMIT = 1 << 20
_NONE = 1 << 62


class _Canvas(NamedTuple):
    planes: np.ndarray
    unsettled: np.ndarray
    trusted: np.ndarray  # inside the picture, and not close to a wall
    clear: np.ndarray  # by block: wholly inside the picture, and touching no wall
    pending: np.ndarray  # by block: holds unsettled pixels


def synthesise_patches(guide: np.ndarray, hole: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Give texture to the hole, where `guide` holds a smooth guess. `distance` is to the walls."""
    height, width = hole.shape
    margins = ((_MARGIN, _MARGIN + -height % _BLOCK), (_MARGIN, _MARGIN + -width % _BLOCK))
    unsettled = np.pad(hole, margins)
    clearance = _by_block(np.minimum, np.pad(distance, margins))
    canvas = _Canvas(
        np.pad(guide, ((0, 0), *margins), mode="edge"),
        unsettled,
        np.pad(distance >= INFLUENCE, margins),
        clearance > 0,
        _by_block(np.maximum, unsettled),
    )
    inside = _by_block(np.maximum, np.pad(np.ones_like(hole), margins))
    rows, columns = np.nonzero(canvas.pending)
    depth = _depth(inside & ~canvas.pending)[rows, columns]
    order = np.lexsort((~clearance[rows, columns], depth))
    probes = np.empty((_WINDOW * _WINDOW, 2), np.int64)
    membrane = np.empty((_BLOCK + 2, _BLOCK + 2), np.int64)
    _synthesise(canvas, rows[order] * _BLOCK, columns[order] * _BLOCK, probes, membrane)
    return canvas.planes[:, _MARGIN : _MARGIN + height, _MARGIN : _MARGIN + width].copy()


def _by_block(reduction: np.ufunc, pixels: np.ndarray) -> np.ndarray:
    bands = reduction.reduce(pixels.reshape(-1, _BLOCK, pixels.shape[1]), axis=1)
    return reduction.reduce(bands.reshape(len(bands), -1, _BLOCK), axis=2)


def _depth(known: np.ndarray) -> np.ndarray:
    """City-block distance to the nearest known block."""
    depth = np.where(known, 0, known.size)
    for _ in range(4):
        ramp = np.arange(depth.shape[1])
        depth = np.rot90(np.minimum.accumulate(depth - ramp, axis=1) + ramp)
    return depth


@inner
def _list_probes(canvas: _Canvas, y: int, x: int, probes: np.ndarray) -> int:
    """The pixels around a block that a match compares, as flat offsets and values."""
    count = 0
    for i in range(-_RIM, _BLOCK + _RIM):
        for j in range(-_RIM, _BLOCK + _RIM):
            if canvas.unsettled[y + i, x + j]:
                probed = i % _GUESS_SPACING == 1 and j % _GUESS_SPACING == 1
            else:
                probed = canvas.trusted[y + i, x + j] and (i + j) % 2 == 0
            if probed:
                probes[count, 0] = i * canvas.unsettled.shape[1] + j
                probes[count, 1] = canvas.planes[0, y + i, x + j]
                count += 1
    return count


@inner
def _find_source(canvas: _Canvas, y: int, x: int, probes: np.ndarray) -> tuple[int, int]:
    """Search every second offset, then around the best. With no source it returns the target."""
    first_plane, stride = canvas.planes.flat, canvas.unsettled.shape[1]
    least, best_v, best_u = _NONE, y, x
    for reach, step in ((_REACH, 2), (1, 1)):
        centre_v, centre_u = best_v, best_u
        for v in range(centre_v - reach, centre_v + reach + 1, step):
            for u in range(centre_u - reach, centre_u + reach + 1, step):
                usable = True
                for row in (v // _BLOCK, (v + _BLOCK - 1) // _BLOCK):
                    for column in (u // _BLOCK, (u + _BLOCK - 1) // _BLOCK):
                        usable &= canvas.clear[row, column] and not canvas.pending[row, column]
                if not usable:
                    continue
                total = squares = 0
                for i in range(len(probes)):
                    difference = probes[i, 1] - first_plane[v * stride + u + probes[i, 0]]
                    total += difference
                    squares += difference * difference
                mismatch = squares * len(probes) - total * total  # the means do not count
                if mismatch < least:
                    least, best_v, best_u = mismatch, v, u
    return best_v, best_u


@inner
def _paste(
    canvas: _Canvas, plane: np.ndarray, y: int, x: int, v: int, u: int, membrane: np.ndarray
) -> None:
    """Copy a patch, bent so that it meets the settled pixels in and around the block."""
    unsettled = canvas.unsettled[y - 1 :, x - 1 :]
    trusted = canvas.trusted[y - 1 :, x - 1 :]
    target, source = plane[y - 1 :, x - 1 :], plane[v - 1 :, u - 1 :]
    total = weights = 0
    for i in range(_BLOCK + 2):
        for j in range(_BLOCK + 2):
            membrane[i, j] = target[i, j] - source[i, j]
            weight = 1 if unsettled[i, j] else _SETTLED_WEIGHT * trusted[i, j]
            total += weight * membrane[i, j]
            weights += weight
    for i in range(_BLOCK + 2):
        for j in range(_BLOCK + 2):
            if unsettled[i, j] or not trusted[i, j]:
                membrane[i, j] = total // weights
    for _ in range(_MEMBRANE_SWEEPS):
        for i in range(1, _BLOCK + 1):
            for j in range(1, _BLOCK + 1):
                if unsettled[i, j]:
                    around = membrane[i - 1, j] + membrane[i + 1, j]
                    membrane[i, j] = (around + membrane[i, j - 1] + membrane[i, j + 1] + 2) >> 2
    for i in range(1, _BLOCK + 1):
        for j in range(1, _BLOCK + 1):
            if unsettled[i, j]:
                target[i, j] = min(max(source[i, j] + membrane[i, j], -_LIMIT), _LIMIT)


@kernel
def _synthesise(
    canvas: _Canvas, rows: np.ndarray, columns: np.ndarray, probes: np.ndarray, membrane: np.ndarray
) -> None:
    for block in range(len(rows)):
        y, x = rows[block], columns[block]
        v, u = _find_source(canvas, y, x, probes[: _list_probes(canvas, y, x, probes)])
        for channel in range(len(canvas.planes)):
            _paste(canvas, canvas.planes[channel], y, x, v, u, membrane)
        for i in range(y, y + _BLOCK):
            for j in range(x, x + _BLOCK):
                canvas.unsettled[i, j] = False
        canvas.pending[y // _BLOCK, x // _BLOCK] = False
