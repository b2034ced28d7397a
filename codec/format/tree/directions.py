"""Intra prediction by direction: a leaf's border, carried across it."""

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.format.tree.canvas import ABOVE, BESIDE, ORIGIN, Block
from codec.format.tree.leaves import LANES, ROOT, log2

PLANAR, FLAT = 0, 1
FIRST_ANGLE, HORIZONTAL, DIAGONAL, VERTICAL, LAST_ANGLE = 2, 18, 34, 50, 66
MODES = LAST_ANGLE + 1

# Thirty-seconds of a pixel sideways for each pixel forward, by the distance from an axis.
_SLANTS = np.array([0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32])
# By the leaf's mean log side: further than this from an axis, the border is smoothed.
_SHARP_UP_TO = np.array([0, 0, 24, 14, 2, 0, 0])
_LONG_SIDE = 32  # a quick fade along a side this long would draw a line across a gradient
_RAMP = np.arange(1, ROOT + 1, dtype=np.int32)
# How strongly, in 64ths, a pixel is drawn to the border beside it: [reach, distance].
FADES = np.array([[32 >> min((2 * i) >> r, 6) for i in range(ROOT)] for r in range(3)], np.int32)


def _taps() -> np.ndarray:
    """Four taps in 64ths for each thirty-second of a pixel: Catmull-Rom, then a smoothing set."""
    t = np.arange(32)
    outer = [(-t * (32 - t) ** 2 + 512) >> 10, (-t * t * (32 - t) + 512) >> 10]
    third = (t * (1024 + 128 * t - 3 * t * t) + 512) >> 10
    sharp = [outer[0], 64 - outer[0] - third - outer[1], third, outer[1]]
    smooth = [16 - t // 2, 32 - t // 2, 16 + t // 2, t // 2]
    return np.ascontiguousarray(np.transpose([sharp, smooth], (0, 2, 1)), np.int32)


_TAPS = _taps()


@primitive
def predict_directional(block: Block, plane: int, width: int, height: int, mode: int) -> None:
    """Fill `block.prediction`."""
    if mode < FIRST_ANGLE:
        _predict_smooth(block, plane, width, height, mode)
    elif mode >= DIAGONAL:
        _carry(block, plane, ABOVE, width, height, mode - VERTICAL, block.prediction)
    else:
        _carry(block, plane, BESIDE, height, width, HORIZONTAL - mode, block.turned)
        for y in range(0, height, 4):
            for x in range(0, width, 4):
                lanes.transpose_square(block.turned, (x, y), block.prediction, (y, x))


@primitive
def fade_reach(width: int, height: int) -> int:
    """The row of `FADES` for a leaf of this size."""
    return (log2(width * height) - 2) >> 2


@primitive
def _predict_smooth(block: Block, plane: int, width: int, height: int, mode: int) -> None:
    borders = block.borders
    width_bits, height_bits, reach = log2(width), log2(height), fade_reach(width, height)
    far_right, far_down = (
        borders[plane, ABOVE, ORIGIN + width],
        borders[plane, BESIDE, ORIGIN + height],
    )
    mean = 0
    if mode == FLAT:
        for i in range(width):
            mean += borders[plane, ABOVE, ORIGIN + i]
        for i in range(height):
            mean += borders[plane, BESIDE, ORIGIN + i]
        mean //= width + height
    for x in range(0, width, LANES):
        above, ramp = (
            lanes.load(borders, (plane, ABOVE, ORIGIN + x), LANES),
            lanes.load(_RAMP, x, LANES),
        )
        fade = lanes.load(FADES, (reach, x), LANES)
        for y in range(height):
            beside = borders[plane, BESIDE, ORIGIN + y]
            row = lanes.splat(mean, np.int32, LANES)
            if mode == PLANAR:
                down = (above * (height - 1 - y) + far_down * (y + 1)) >> height_bits
                row = (down + ((ramp * (far_right - beside)) >> width_bits) + beside) >> 1
            pull = (above - row) * FADES[reach, y] - (row - beside) * fade
            lanes.store(block.prediction, (y, x), row + (pull >> 6))


@primitive
def _carry(
    block: Block, plane: int, side: int, width: int, height: int, turn: int, out: np.ndarray
) -> None:
    """Carry the border on `side` down the rows of `out`, `turn` modes away from straight."""
    borders, other = block.borders, 1 - side
    slant = _SLANTS[turn] if turn >= 0 else -_SLANTS[-turn]
    inverse = 16384 // max(abs(slant), 1)
    # The border runs on past the corner with the pixels that the direction meets on the other side.
    for i in range(1, 2 - min((height * slant) >> 5, 0)):
        meets = min((i * inverse + 256) >> 9, height) if slant < 0 else 0
        borders[plane, side, ORIGIN - 1 - i] = borders[plane, other, ORIGIN - 1 + meets]
    smooth = int(abs(turn) > _SHARP_UP_TO[log2(width * height) >> 1])
    for y in range(height):
        start, part = ORIGIN - 1 + (((y + 1) * slant) >> 5), ((y + 1) * slant) & 31
        for x in range(0, width, LANES):
            row = lanes.splat(32, np.int32, LANES)
            for tap in range(4):
                row += (
                    lanes.load(borders, (plane, side, start + x + tap), LANES)
                    * _TAPS[smooth, part, tap]
                )
            lanes.store(out, (y, x), row >> 6)
    if slant == 0 and height < _LONG_SIDE:
        fade = lanes.load(FADES, (fade_reach(width, height), 0), LANES)
        for y in range(height):
            rise = borders[plane, other, ORIGIN + y] - borders[plane, other, ORIGIN - 1]
            lanes.store(out, (y, 0), lanes.load(out, (y, 0), LANES) + ((fade * rise) >> 6))
    elif slant > 0:
        reach = min(2, log2(height) - log2(3 * inverse - 2) + 8)
        least = 2 if height >= _LONG_SIDE else 0
        for x in range(min(3 << reach, width) if reach >= least else 0):
            start = ORIGIN + (((x + 1) * inverse + 256) >> 9)
            for y in range(height):
                meets = borders[plane, other, min(start + y, ORIGIN + width + height)]
                out[y, x] += ((meets - out[y, x]) * FADES[reach, x]) >> 6
