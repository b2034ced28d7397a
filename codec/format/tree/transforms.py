"""The transforms, the order of their coefficients, and the exact way back from levels to pixels.

Tables for all five sizes share one array: entry `i` of size `n` stands at index `n + i`.
"""

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.format.tree.canvas import Block
from codec.format.tree.leaves import LANES, ROOT, Leaf, log2

SIDES = (4, 8, 16, 32, 64)
BASIS_BITS = 14
SCALE_BITS = 8  # fraction bits of a leaf's step scale

_COSINE, _SINE, _IDENTITY = 0, 1, 2
# A leaf's transform is a basis along its rows and one along its columns.
ALONG_ROWS = (_COSINE, _SINE, _SINE, _COSINE, _IDENTITY)
ALONG_COLUMNS = (_COSINE, _SINE, _COSINE, _SINE, _IDENTITY)
TRANSFORMS = len(ALONG_ROWS)
NO_TRANSFORM = TRANSFORMS - 1

# Trellis-coded quantisation. In an even state, level k stands for 2k steps; in an odd one, for
# 2k - 1. Each level's parity picks the next state.
NEXT_STATE = np.array([[0, 2], [5, 7], [1, 3], [6, 4], [2, 0], [4, 6], [3, 1], [7, 5]])
STATES = len(NEXT_STATE)

_COEFFICIENT_LIMIT = 1 << 27


def _bases() -> np.ndarray:
    """Orthonormal DCT-II, DST-VII and identity, as [basis, n + frequency, position]."""
    bases = np.zeros((3, 2 * ROOT, ROOT))
    for n in SIDES:
        k, i = np.ogrid[:n, :n]
        cosine = np.cos(np.pi * k * (i + 0.5) / n) * np.sqrt(np.where(k, 2, 1) / n)
        sine = np.sin(np.pi * (2 * k + 1) * (i + 1) / (2 * n + 1)) * np.sqrt(4 / (2 * n + 1))
        bases[:, n : 2 * n, :n] = cosine, sine, np.eye(n)
    return bases


def _scans() -> tuple[np.ndarray, np.ndarray]:
    """Every shape's positions (v·64 + u) by rising frequency, and where each shape's start."""
    scans: list[np.ndarray] = []
    starts = np.zeros((7, 7), np.int64)
    for height in SIDES:
        for width in SIDES:
            v, u = np.indices((height, width)).reshape(2, -1)
            starts[height.bit_length() - 1, width.bit_length() - 1] = sum(map(len, scans))
            scans.append((v * ROOT + u)[np.lexsort((v, u * height + v * width))])
    return np.concatenate(scans).astype(np.int16), starts


REAL_BASES = _bases()
BASES = np.rint(REAL_BASES * (1 << BASIS_BITS)).astype(np.int32)
SCANS, _SCAN_STARTS = _scans()


@primitive
def scan_start(width: int, height: int) -> int:
    """Where the order of this shape's coefficients starts in `SCANS`."""
    return _SCAN_STARTS[log2(height), log2(width)]


@primitive
def transform_of(leaf: Leaf, plane: int, turns_chroma: bool) -> int:
    """Chroma that is not turned follows luma only in going without a transform."""
    follows = plane == 0 or turns_chroma or leaf.transform == NO_TRANSFORM
    return leaf.transform if follows else 0


@primitive
def restore_residual(
    block: Block, leaf: Leaf, plane: int, levels: np.ndarray, first: int, out: np.ndarray
) -> None:
    """Turn the plane's levels, from `levels[first]` on, into the pixels of `out`."""
    transform = transform_of(leaf, plane, block.turns_chroma)
    rows = _spread_rows(block, leaf, plane, levels, first)
    basis = ALONG_COLUMNS[transform]
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            summed = lanes.splat(1 << (BASIS_BITS - 1), np.int64, LANES)
            for v in range(rows):
                row = lanes.convert(lanes.load(block.half_way, (v, x), LANES), np.int64)
                summed += row * BASES[basis, leaf.height + v, y]
            lanes.store(out, (y, x), lanes.convert(summed >> BASIS_BITS, np.int32))


@primitive
def _spread_rows(block: Block, leaf: Leaf, plane: int, levels: np.ndarray, first: int) -> int:
    """Add each coefficient's row basis into `block.half_way`; returns the rows that it touched."""
    width, height = leaf.width, leaf.height
    transform = transform_of(leaf, plane, block.turns_chroma)
    basis, scan = ALONG_ROWS[transform], scan_start(width, height)
    band_u, band_v = (0, 0) if transform == NO_TRANSFORM else (ROOT // width, ROOT // height)
    rows = state = 0
    for i in range(leaf.counts[plane]):
        level = levels[first + i]
        if level:
            u, v = SCANS[scan + i] & (ROOT - 1), SCANS[scan + i] >> 6
            while rows <= v:
                lanes.store(block.half_way, (rows, 0), lanes.splat(0, np.int32, ROOT))
                rows += 1
            step = block.bands[plane, u * band_u + v * band_v] * block.scales[plane]
            size = min(((2 * abs(level) - (state & 1)) * step) >> SCALE_BITS, _COEFFICIENT_LIMIT)
            value = np.int32(size if level > 0 else -size)
            for x in range(0, width, LANES):
                wave = lanes.convert(lanes.load(BASES, (basis, width + u, x), LANES), np.int64)
                part = lanes.convert(
                    (wave * value + (1 << (BASIS_BITS - 1))) >> BASIS_BITS, np.int32
                )
                lanes.store(
                    block.half_way, (v, x), lanes.load(block.half_way, (v, x), LANES) + part
                )
        state = NEXT_STATE[state, level & 1]
    return rows
