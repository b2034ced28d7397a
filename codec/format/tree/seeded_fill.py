"""The causal fill of a removed leaf: its border diffused inward, then bent by its seeds."""

from math import isqrt

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.format.tree.canvas import ABOVE, BESIDE, ORIGIN, VALUE_LIMIT, Block
from codec.format.tree.leaves import LANES, ROOT, Leaf, log2
from codec.format.tree.transforms import SCALE_BITS, SIDES

# A seeded leaf's mode: the two borders are averaged, or their slopes are added, which carries a
# gradient on.
LEVELLING, SLOPING = 0, 1

_ROWS, _COLUMNS = np.ogrid[1 : ROOT + 1, 1 : ROOT + 1]
# The share, in 256ths, that the border above has in a pixel: the nearer border counts for more.
_SHARE_ABOVE = (256 * _COLUMNS // (_COLUMNS + _ROWS)).astype(np.int32)
BEND_BITS = 10
# A seed's step in 256ths of the lowest band's: [seed, log area]. Each moves the leaf about as far.
_SEED_STEPS = np.array(
    [[isqrt((step**2) >> bits) for bits in range(13)] for step in (1300, 1050, 1050, 850)]
)


def _bends() -> np.ndarray:
    """A ramp to the far side and an arch over the middle, as [which, side + position]."""
    bends = np.zeros((2, 2 * ROOT + LANES), np.int32)
    for side in SIDES:
        along = np.arange(1, side + 1)
        bends[0, side : 2 * side] = (along << BEND_BITS) // side
        bends[1, side : 2 * side] = ((4 * along * (side - along)) << BEND_BITS) // side**2
    return bends


BENDS = _bends()  # seed n bends by BENDS[n % 2] across, times BENDS[n // 2] down


@primitive
def seed_step(block: Block, leaf: Leaf, plane: int, number: int) -> int:
    """What one unit of a seed adds at its place."""
    step = (
        block.bands[plane, 0]
        * block.scales[plane]
        * _SEED_STEPS[number, log2(leaf.width * leaf.height)]
    )
    return max(step >> (SCALE_BITS + 8), 1)


@primitive
def predict_seeded(block: Block, leaf: Leaf, plane: int) -> None:
    """Fill `block.prediction`."""
    width, height = leaf.width, leaf.height
    _diffuse_from(block, plane, BESIDE, height, width, block.turned)
    for y in range(0, height, 4):
        for x in range(0, width, 4):
            lanes.transpose_square(block.turned, (x, y), block.prediction, (y, x))
    _diffuse_from(block, plane, ABOVE, width, height, block.turned)
    corner, below = _rise(block, leaf, plane, 0), _rise(block, leaf, plane, 1)
    right, centre = _rise(block, leaf, plane, 2), _rise(block, leaf, plane, 3)
    for y in range(height):
        ramp = (corner * BENDS[0, height + y] + right * BENDS[1, height + y]) >> BEND_BITS
        arch = (below * BENDS[0, height + y] + centre * BENDS[1, height + y]) >> BEND_BITS
        for x in range(0, width, LANES):
            beside = lanes.load(block.prediction, (y, x), LANES)
            above = lanes.load(block.turned, (y, x), LANES)
            if leaf.mode == SLOPING:
                mixed = beside + above - block.borders[plane, ABOVE, ORIGIN - 1]
            else:
                mixed = beside + (((above - beside) * lanes.load(_SHARE_ABOVE, (y, x), LANES)) >> 8)
            bend = lanes.load(BENDS, (0, width + x), LANES) * ramp
            bend += lanes.load(BENDS, (1, width + x), LANES) * arch
            lanes.store(block.prediction, (y, x), mixed + (bend >> BEND_BITS))


@primitive
def _rise(block: Block, leaf: Leaf, plane: int, number: int) -> int:
    rise = leaf.seeds[plane, number] * seed_step(block, leaf, plane, number)
    return min(max(rise, -VALUE_LIMIT), VALUE_LIMIT)


@primitive
def _diffuse_from(
    block: Block, plane: int, side: int, width: int, height: int, out: np.ndarray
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
