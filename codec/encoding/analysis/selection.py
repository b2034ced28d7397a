"""Exemplar selection, after Liu, Sun and Wu (2007): which blocks must stay, and which may go."""

import numpy as np
from scipy import ndimage

from codec.encoding.analysis.filters import count_by_block
from codec.encoding.analysis.tracing import Chains, edge_walls, trace_chains
from codec.format.colour import GREY_LEVEL
from codec.format.tree.leaves import BLOCK
from inpainting.exact.cells import WALL_BELOW, WALL_RIGHT

_VARIANCE_WEIGHT = 1.0  # ω1 of eq. 10, per squared grey level: keeps busy blocks
_CONTRAST_WEIGHT = 2.0  # ω2 of eq. 10, per grey level: keeps blocks unlike their neighbours


def select_exemplars(
    planes: np.ndarray, edges: np.ndarray, structural: np.ndarray, share: float
) -> np.ndarray:
    """The blocks to remove: the least varied `share` of each class, the necessary ones aside."""
    removable = ~necessary_blocks(trace_chains(edges), structural)
    if share >= 1:
        return removable
    variations = variation(planes, edge_walls(edges, planes[0])).ravel()
    removed = np.zeros_like(structural)
    for kind in (structural, ~structural):
        candidates = np.flatnonzero(kind & removable)
        ranked = candidates[np.argsort(variations[candidates], kind="stable")]
        removed.flat[ranked[: round(share * np.count_nonzero(kind))]] = True
    return removed


def necessary_blocks(chains: Chains, structural: np.ndarray) -> np.ndarray:
    """Ends, junctions, a block on each side of a loop, and textural blocks by structural ones."""
    necessary = ndimage.binary_dilation(structural) & ~structural
    rows, columns = np.concatenate([chains.ends, chains.junctions]).T // BLOCK
    necessary[rows, columns] = True
    boxes = ndimage.find_objects(chains.labels) if len(chains.loops) else []
    for label in chains.loops:
        blocks = tuple(slice(s.start // BLOCK, -(-s.stop // BLOCK)) for s in boxes[label - 1])
        loop = chains.labels[tuple(slice(s.start * BLOCK, s.stop * BLOCK) for s in blocks)] == label
        crossed = np.flatnonzero(count_by_block(loop))
        inside = count_by_block(ndimage.binary_fill_holes(loop)).ravel()[crossed]
        necessary[blocks].flat[crossed[[inside.argmax(), inside.argmin()]]] = True
    return necessary


def variation(planes: np.ndarray, walls: np.ndarray) -> np.ndarray:
    """Eq. 10 for each block, summed over the planes and over the parts that walls cut it into."""
    parts, blocks = _split_blocks(walls)
    flat = parts.ravel()
    areas = np.bincount(flat)
    total = np.zeros(len(areas))
    for plane in planes:
        values = plane.ravel() / GREY_LEVEL
        means = np.bincount(flat, values) / areas
        total += _VARIANCE_WEIGHT * (np.bincount(flat, values * values) / areas - means * means)
        for labels, parted in ((parts, walls & WALL_RIGHT), (parts.T, (walls & WALL_BELOW).T)):
            touching = parted[:, BLOCK - 1 : -1 : BLOCK] == 0
            before = labels[:, BLOCK - 1 : -1 : BLOCK][touching]
            after = labels[:, BLOCK::BLOCK][touching]
            contrast = _CONTRAST_WEIGHT * abs(means[before] - means[after]) / BLOCK
            for side in (before, after):
                total += np.bincount(side, contrast, len(areas))
    return np.bincount(blocks, total).reshape(len(walls) // BLOCK, -1)


def _split_blocks(walls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's part, and each part's block."""
    height, width = walls.shape
    tiles = walls.reshape(-1, BLOCK, width // BLOCK, BLOCK).swapaxes(1, 2).reshape(-1, BLOCK, BLOCK)
    walled = tiles.any(axis=(1, 2))
    cut, whole = np.flatnonzero(walled), np.flatnonzero(~walled)
    # At twice the size, walls take up pixels of their own; the last row parts the blocks.
    floor = np.zeros((len(cut), 2 * BLOCK, 2 * BLOCK), bool)
    floor[:, ::2, ::2] = True
    floor[:, ::2, 1::2] = (tiles[cut] & WALL_RIGHT) == 0
    floor[:, 1:-1:2, ::2] = (tiles[cut, :-1] & WALL_BELOW) == 0
    labels, count = ndimage.label(floor.reshape(-1, 2 * BLOCK))
    parts = np.empty(tiles.shape, np.intp)
    parts[whole] = np.arange(len(whole))[:, None, None]
    parts[cut] = labels.reshape(floor.shape)[:, ::2, ::2] + len(whole) - 1
    blocks = np.concatenate([whole, np.zeros(count, np.intp)])
    blocks[parts[cut]] = cut[:, None, None]
    by_pixel = parts.reshape(height // BLOCK, -1, BLOCK, BLOCK).swapaxes(1, 2)
    return by_pixel.reshape(height, width), blocks
