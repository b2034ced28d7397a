"""Deblocking: smoothing the seams between large, calm leaves.

The finishing filter sees a dozen pixels far, and is skipped at low efforts. A step in a sky needs
spreading further than that, at every effort.
"""

import numpy as np

from bitstream.errors import FormatError
from bitstream.primitive import primitive
from codec.format.tree.canvas import VALUE_LIMIT
from codec.format.tree.leaves import CELL, MATCHED, Tree, leaves_of, log2
from inpainting.jit import kernel

_LONGEST = 16  # pixels on each side that a step is spread over


def smooth_seams(planes: np.ndarray, tree: Tree, data: bytes) -> None:
    """Smooth upright seams, then level ones, in place. `data` is how large a step may be,
    in sixteenths of the quantiser's: between any leaves, and between large ones."""
    if len(data) != 2:
        raise FormatError("a tile's seams part is not two bytes")
    leaves = leaves_of(tree)
    limits = (tree.state["bands"][:, :1] * np.array(list(data))) >> 4
    for side, lines, owners in (
        ("width", planes, tree.owners),
        ("height", planes.swapaxes(1, 2), tree.owners.T),
    ):
        reaches = np.where(leaves["kind"] <= MATCHED, np.minimum(leaves[side] // 2, _LONGEST), 0)
        rows, columns = np.nonzero(owners[:, 1:] != owners[:, :-1])
        reach = np.minimum(reaches[owners[rows, columns]], reaches[owners[rows, columns + 1]])
        along, across = (stride // lines.itemsize for stride in lines.strides[1:])
        seams = np.stack([CELL * (rows * along + (columns + 1) * across), reach], axis=1)
        _smooth(planes.reshape(len(planes), -1), seams[reach >= CELL], along, across, limits)


@kernel
def _smooth(
    planes: np.ndarray, seams: np.ndarray, along: int, across: int, limits: np.ndarray
) -> None:
    """Each seam is one cell long: where its first pixel past the border is, and its reach."""
    for plane in range(len(planes)):
        for seam in range(len(seams)):
            reach = seams[seam, 1]
            limit = limits[plane, reach // _LONGEST]
            for line in range(CELL):
                _smooth_line(planes[plane], seams[seam, 0] + line * along, across, reach, limit)


@primitive
def _smooth_line(pixels: np.ndarray, after: int, across: int, reach: int, limit: int) -> None:
    before, half = after - across, (reach // 2 - 1) * across
    outer_rise = pixels[after + across] - pixels[before - across]
    step = (3 * (pixels[after] - pixels[before]) - outer_rise) >> 1
    # Two samples out on each side show whether the side is a plain slope.
    bend = abs(pixels[after] - 2 * pixels[after + half] + pixels[after + 2 * half])
    bend += abs(pixels[before] - 2 * pixels[before - half] + pixels[before - 2 * half])
    tolerance, size = max((limit * reach) >> 4, 1), min(abs(step), 2 * limit - abs(step))
    if size <= 0 or bend >= tolerance:
        return
    if 2 * bend > tolerance:
        size = size * 2 * (tolerance - bend) // tolerance
    sign, shift = 1 if step > 0 else -1, 3 + 2 * log2(reach)
    for i in range(reach):
        change = ((size * (2 * (reach - i) - 1) ** 2) >> shift) * sign
        near, far = before - i * across, after + i * across
        pixels[near] = min(max(pixels[near] + change, -VALUE_LIMIT), VALUE_LIMIT)
        pixels[far] = min(max(pixels[far] - change, -VALUE_LIMIT), VALUE_LIMIT)
