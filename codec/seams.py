"""Smoothing the steps between large, calm leaves. Fixed by the format.

The finishing filter sees a dozen pixels far, and is skipped at low efforts. A step in a sky needs
spreading further than that, at every effort.
"""

import numpy as np

from bitstream.errors import FormatError
from codec.tree.canvas import VALUE_LIMIT
from codec.tree.leaves import CELL, MATCHED, Tree, leaves_of
from inpainting.jit import kernel

_LONGEST = 16  # pixels on each side that a step is spread over


def smooth_seams(planes: np.ndarray, tree: Tree, data: bytes) -> np.ndarray:
    """The planes with upright seams smoothed, then level ones. `data` is how large a step may be,
    in sixteenths of the quantiser's."""
    if len(data) != 1:
        raise FormatError("a tile's seams part is not one byte")
    leaves, smoothed = leaves_of(tree), planes.copy()
    limits = tree.state["bands"][:, 0].astype(np.int64) * data[0] >> 4
    for side, lines, owners in (
        ("width", smoothed, tree.owners),
        ("height", smoothed.swapaxes(1, 2), tree.owners.T),
    ):
        reaches = np.where(leaves["kind"] <= MATCHED, np.minimum(leaves[side] // 2, _LONGEST), 0)
        rows, columns = np.nonzero(owners[:, 1:] != owners[:, :-1])
        reach = np.minimum(reaches[owners[rows, columns]], reaches[owners[rows, columns + 1]])
        along, across = (stride // lines.itemsize for stride in lines.strides[1:])
        seams = np.stack([CELL * (rows * along + (columns + 1) * across), reach], axis=1)
        _smooth(smoothed.reshape(len(planes), -1), seams[reach >= CELL], along, across, limits)
    return smoothed


@kernel
def _smooth(
    planes: np.ndarray, seams: np.ndarray, along: int, across: int, limits: np.ndarray
) -> None:
    """Each seam is one cell long: where its first pixel past the border is, and its reach."""
    for plane in range(len(planes)):
        pixels, limit = planes[plane], limits[plane]
        for seam in range(len(seams)):
            reach = seams[seam, 1]
            for line in range(CELL):
                after = seams[seam, 0] + line * along
                before = after - across
                step = (
                    3 * (pixels[after] - pixels[before])
                    - pixels[after + across]
                    + pixels[before - across]
                    >> 1
                )
                # Two samples out on each side show whether the side is a plain slope.
                bend, half = 0, (reach // 2 - 1) * across
                for start, away in ((after, half), (before, -half)):
                    bend += abs(pixels[start] - 2 * pixels[start + away] + pixels[start + 2 * away])
                tolerance = max(limit * reach >> 4, 1)
                calm = min(max(2 * (tolerance - bend), 0), tolerance)
                size = min(abs(step), 2 * limit - abs(step)) * calm // tolerance
                if size <= 0:
                    continue
                for i in range(reach):
                    change = (
                        size
                        * (2 * (reach - i) - 1) ** 2
                        // (8 * reach**2)
                        * (1 if step > 0 else -1)
                    )
                    for at, sign in ((before - i * across, 1), (after + i * across, -1)):
                        pixels[at] = min(max(pixels[at] + sign * change, -VALUE_LIMIT), VALUE_LIMIT)
