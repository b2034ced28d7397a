"""The `taps` part: a small filter fitted to the tile, for what no trained one can know, such as
that its chroma was once halved.

Each pair of opposite neighbours has two weights: for their gaps from the pixel up to a step, and
for what exceeds that. So edges and grain can be treated differently.
"""

import io

import numpy as np

from bitstream import lanes
from bitstream.fields import FieldReader, pack_numbers
from codec.format.tree.canvas import VALUE_LIMIT
from codec.format.tree.leaves import BLOCK
from inpainting.jit import kernel

# Rows down and columns across. A plane uses the first few.
OFFSETS = np.array([
    (0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0),
    (1, 2), (2, 1), (1, -2), (2, -1), (0, 3), (3, 0),
])  # fmt: skip
REACH = 3
TAP_BITS = 9
SMALL_GAP_UNIT = 4  # small gaps have less power, so their weights need less precision


def pack_taps(weights: list[np.ndarray]) -> bytes:
    """From each plane's weights, as rows of two signed bytes."""
    return b"".join(pack_numbers(len(it)) + it.astype(np.int8).tobytes() for it in weights)


def apply_taps(planes: np.ndarray, step: int, data: bytes) -> np.ndarray:
    """Filter `planes` as the tile's part says."""
    fields, result = FieldReader(io.BytesIO(data), "a tile's taps"), planes.copy()
    for plane in result:
        if count := fields.number("a count", highest=len(OFFSETS)):
            weights = np.frombuffer(fields.take(2 * count), np.int8).reshape(count, 2)
            _filter(np.pad(plane, REACH, mode="edge"), weights.astype(np.int32), step, plane)
    return result


@kernel
def _filter(padded: np.ndarray, weights: np.ndarray, step: int, plane: np.ndarray) -> None:
    for y in range(REACH, REACH + plane.shape[0]):
        for x in range(REACH, REACH + plane.shape[1], BLOCK):
            here = lanes.load(padded, (y, x), BLOCK)
            summed = lanes.splat(1 << (TAP_BITS - 1), np.int32, BLOCK)
            for i in range(len(weights)):
                down, across = OFFSETS[i, 0], OFFSETS[i, 1]
                ahead = lanes.load(padded, (y + down, x + across), BLOCK) - here
                behind = lanes.load(padded, (y - down, x - across), BLOCK) - here
                small = lanes.minimum(lanes.maximum(ahead, -step), step)
                small += lanes.minimum(lanes.maximum(behind, -step), step)
                summed += small * (SMALL_GAP_UNIT * weights[i, 0])
                summed += (ahead + behind - small) * weights[i, 1]
            value = lanes.maximum(here + (summed >> TAP_BITS), -VALUE_LIMIT)
            lanes.store(plane, (y - REACH, x - REACH), lanes.minimum(value, VALUE_LIMIT))
