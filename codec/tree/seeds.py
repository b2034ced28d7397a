"""The causal fill of a removed leaf: its border diffused inward, bent by a seed at the far corner."""

from math import isqrt
from typing import Any

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.tree.canvas import ABOVE, BESIDE, ORIGIN, VALUE_LIMIT
from codec.tree.leaves import LANES, ROOT, log2
from codec.tree.transforms import SCALE_BITS

_ROWS, _COLUMNS = np.ogrid[1 : ROOT + 1, 1 : ROOT + 1]
# The share, in 256ths, that the border above has in a pixel: the nearer border counts for more.
_SHARE_ABOVE = (256 * _COLUMNS // (_COLUMNS + _ROWS)).astype(np.int32)
_RAMP = np.arange(1, ROOT + 1, dtype=np.int32)
# A seed's step in 256ths of the lowest band's, by log area. It moves the leaf by about two steps.
_SEED_STEPS = np.array([isqrt((5 * 256) ** 2 >> bits) for bits in range(13)])


@primitive
def seed_step(block: Any, plane: int, width: int, height: int) -> int:
    """What one unit of a seed adds at the far corner."""
    step = block.bands[plane, 0] * block.scale * _SEED_STEPS[log2(width * height)]
    return max(step >> SCALE_BITS + 8, 1)


@primitive
def predict_seeded(block: Any, plane: int, width: int, height: int, seed: int) -> None:
    """Fill `block.prediction`."""
    _diffuse_from(block, plane, BESIDE, height, width, block.turned)
    for y in range(0, height, 4):
        for x in range(0, width, 4):
            lanes.transpose_square(block.turned, (x, y), block.prediction, (y, x))
    _diffuse_from(block, plane, ABOVE, width, height, block.turned)
    rise = min(max(seed * seed_step(block, plane, width, height), -VALUE_LIMIT), VALUE_LIMIT)
    width_bits, height_bits = log2(width), log2(height)
    for y in range(height):
        for x in range(0, width, LANES):
            beside = lanes.load(block.prediction, (y, x), LANES)
            above = lanes.load(block.turned, (y, x), LANES)
            mixed = beside + (((above - beside) * lanes.load(_SHARE_ABOVE, (y, x), LANES)) >> 8)
            bend = (lanes.load(_RAMP, x, LANES) * (rise * (y + 1) >> height_bits)) >> width_bits
            lanes.store(block.prediction, (y, x), mixed + bend)


@primitive
def _diffuse_from(
    block: Any, plane: int, side: int, width: int, height: int, out: np.ndarray
) -> None:
    """Each row of `out` is the one before it, blurred; the first follows the border on `side`."""
    line = block.line
    for x in range(0, width, LANES):
        lanes.store(line, (0, 1 + x), lanes.load(block.borders, (plane, side, ORIGIN + x), LANES))
    for y in range(height):
        now = y & 1
        line[now, 0], line[now, width + 1] = line[now, 1], line[now, width]
        for x in range(0, width, LANES):
            ends = lanes.load(line, (now, x), LANES) + lanes.load(line, (now, x + 2), LANES)
            row = (ends * 3 + lanes.load(line, (now, x + 1), LANES) * 2 + 4) >> 3
            lanes.store(line, (1 - now, 1 + x), row)
            lanes.store(out, (y, x), row)
