"""Finding, by hashing, the earlier places where a patch of a tile occurs exactly."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.encoding.search.workspace import NEVER, Search, Workspace
from codec.format.tree.canvas import Canvas
from codec.format.tree.leaves import BLOCK, CELL, LANES, ROOT, Leaf, log2
from codec.format.tree.patches import may_copy
from inpainting.jit import kernel

_SIZES = 3  # patches of 4, 8 and 16 pixels a side are hashed
_MIXERS = np.array([0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35], np.uint32)
_INSIDE = (np.arange(2 * LANES) < LANES).astype(np.int32)


def link_repeats(planes: np.ndarray) -> np.ndarray:
    """For each patch size and position, the last earlier position with that hash, or -1."""
    links = np.full((_SIZES, *planes.shape[1:]), -1, np.int32)
    slot_bits = planes[0].size.bit_length() + 1
    for hashes, own in zip(_hashes_by_size(planes), links, strict=True):
        latest = np.full(1 << slot_bits, -1, np.int32)
        _link(hashes * _MIXERS[2], 32 - slot_bits, latest, own)
    return links


def repeated_share(planes: np.ndarray) -> float:
    """Of the 8×8 blocks that are not flat, the share that also occur elsewhere."""
    blocks = planes[0].reshape(-1, BLOCK, planes.shape[2] // BLOCK, BLOCK)
    varied = (blocks != blocks[:, :1, :, :1]).any(axis=1).any(axis=2)
    if not varied.any():
        return 0.0
    _, hashes = islice(_hashes_by_size(planes), 2)
    ordered = np.sort(hashes, axis=None)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return float(np.isin(hashes[::BLOCK, ::BLOCK][varied], repeated).mean())


def _hashes_by_size(planes: np.ndarray) -> Iterator[np.ndarray]:
    """Those of the patch at each position."""
    hashes = planes[0].view(np.uint32) * _MIXERS[0]
    for plane, mixer in zip(planes[1:], _MIXERS[1:], strict=False):
        hashes += plane.view(np.uint32) * mixer
    for doubling in range(_SIZES + 1):
        for axis in (0, 1):
            beyond = np.roll(hashes, -(1 << doubling), axis)
            hashes = (hashes ^ (hashes >> 15)) * _MIXERS[axis] + beyond
        if doubling:
            yield hashes


@kernel
def _link(hashes: np.ndarray, shift: int, latest: np.ndarray, links: np.ndarray) -> None:
    (height, width), flat = hashes.shape, hashes.reshape(-1)
    for top in range(0, height, ROOT):
        for left in range(0, width, ROOT):
            for y in range(top, min(top + ROOT, height)):
                for x in range(left, min(left + ROOT, width)):
                    slot = hashes[y, x] >> shift
                    if latest[slot] >= 0 and flat[latest[slot]] == hashes[y, x]:
                        links[y, x] = latest[slot]
                    if x == 0 or hashes[y, x] != hashes[y, x - 1]:  # a flat run counts once
                        latest[slot] = y * width + x


@primitive
def find_repeat(search: Search, canvas: Canvas, leaf: Leaf) -> tuple[int, int]:
    """The vector to the best decoded patch that shares a corner's hash; (0, 0) if there is none."""
    size = min(log2(min(leaf.width, leaf.height)) - 2, _SIZES - 1)
    stride, best, best_dx, best_dy = search.links.shape[2], NEVER, 0, 0
    for far_corner in range(1 + (leaf.width * leaf.height > (CELL << size) ** 2)):
        x = leaf.x + far_corner * (leaf.width - (CELL << size))
        y = leaf.y + far_corner * (leaf.height - (CELL << size))
        place = search.links[size, y, x]
        for _ in range(search.work.effort.copies_followed):
            if place < 0:
                break
            dx, dy = place % stride - x, place // stride - y
            place = search.links[size, y + dy, x + dx]
            cost = copy_error(search.work, canvas, leaf, dx, dy, best)
            cost += search.work.lagrangian * (log2(2 * abs(dx) + 1) + log2(2 * abs(dy) + 1))
            if cost < best:
                best, best_dx, best_dy = cost, dx, dy
    return best_dx, best_dy


@primitive
def copy_error(
    work: Workspace, canvas: Canvas, leaf: Leaf, dx: int, dy: int, bound: float
) -> float:
    """The luma distortion of a plain copy; `NEVER` if it is not allowed or passes `bound`."""
    if not may_copy(canvas, leaf, dx, dy):
        return NEVER
    inside = lanes.load(_INSIDE, max(LANES - leaf.width, 0), LANES)
    unit = (work.inverse_scale / canvas.block.bands[0, 0]) ** 2
    squares = lanes.splat(0, np.float32, LANES)
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            copied = lanes.load(canvas.planes, (0, leaf.y + dy + y, leaf.x + dx + x), LANES)
            gap = lanes.convert(
                (lanes.load(work.source, (0, y, x), LANES) - copied) * inside, np.float32
            )
            squares += gap * gap
        if y % CELL == CELL - 1 and lanes.total(squares) * unit > bound:
            return NEVER
    return lanes.total(squares) * unit
