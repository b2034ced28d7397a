"""Painting a leaf's chroma from its border, guided by its decoded luma.

Each pixel takes a weighted mean of samples of the border: the nearer a sample is, and the more like
the pixel in luma, the more it weighs. So colour flows in along whatever shapes the luma has.
"""

from math import isqrt

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.format.tree.canvas import ABOVE, BESIDE, GRID, ORIGIN, VALUE_LIMIT, Block
from codec.format.tree.leaves import ROOT, Leaf, log2
from codec.format.tree.transforms import SCALE_BITS

_LANES = 8  # most leaves are no wider
# Values are made positive and lose their lowest bits, so that their weighted sum fits 32 bits.
_LIFT, _DROPPED = VALUE_LIMIT + 1, 5
_UNLIKE = 256  # the scaled gap in luma from which a sample weighs least
_LEAST_LIKENESS = _UNLIKE**2 // 32
_WEIGHT_SHIFT = 15
_SCALED_LUMA = 3  # where a sample holds it, after its three planes
_SIDE_TAP, _MIDDLE_TAP, _BLUR_BITS = 3, 10, 8

# 1024 over the distance, as [rows apart, ROOT + columns apart].
NEARNESS = np.array(
    [
        [isqrt((1 << 20) // max(down**2 + across**2, 1)) for across in range(-ROOT, ROOT + _LANES)]
        for down in range(ROOT + 1)
    ],
    np.int32,
)


@primitive
def colour_leaf(block: Block, leaf: Leaf, out: np.ndarray) -> None:
    """Paint the chroma planes of `out`. Its first takes what the same weights miss of the luma."""
    gain = _luma_gain(block, leaf, _sample_borders(block, leaf))
    for side in (ABOVE, BESIDE):
        for i in range(GRID):
            block.samples[side, i, _SCALED_LUMA] = (block.samples[side, i, 0] * gain) >> 8
    for y in range(leaf.height):
        for x in range(0, leaf.width, _LANES):
            _weigh_samples(block, leaf, gain, x, y)
    for plane in range(len(out)):
        _blur(block.means[plane], leaf, out[plane])
    for y in range(leaf.height):
        for x in range(0, leaf.width, _LANES):
            miss = lanes.load(block.luma, (y, x), _LANES) - lanes.load(out, (0, y, x), _LANES)
            lanes.store(out, (0, y, x), miss)


@primitive
def _sample_borders(block: Block, leaf: Leaf) -> int:
    """Fill `block.samples` with the means of up to `GRID` stretches of each side. Returns their
    mean luma."""
    summed = count = 0
    for side in (ABOVE, BESIDE):
        length = leaf.width if side == ABOVE else leaf.height
        bits = max(log2(length) - 3, 0)
        for i in range(length >> bits):
            for plane in range(3):
                total = 0
                for along in range(ORIGIN + (i << bits), ORIGIN + ((i + 1) << bits)):
                    total += block.borders[plane, side, along] + _LIFT
                block.samples[side, i, plane] = total >> (bits + _DROPPED)
            summed, count = summed + block.samples[side, i, 0], count + 1
    return summed // count


@primitive
def _luma_gain(block: Block, leaf: Leaf, border_luma: int) -> int:
    """What scales luma, in 256ths. Gaps count as small beside the step and the leaf's contrast."""
    gaps = lanes.splat(0, np.int32, 4)
    for y in range(leaf.height):
        for x in range(0, leaf.width, 4):
            gap = ((lanes.load(block.luma, (y, x), 4) + _LIFT) >> _DROPPED) - border_luma
            gaps += lanes.maximum(gap, gap * -1)
    contrast = lanes.total(gaps) >> log2(leaf.width * leaf.height)
    three_steps = (3 * block.bands[0, 0] * block.scales[0]) >> (SCALE_BITS + _DROPPED)
    return (_UNLIKE << 8) // (three_steps + contrast + 1)


@primitive
def _weigh_samples(block: Block, leaf: Leaf, gain: int, x: int, y: int) -> None:
    """Set `block.means` for the pixels from (x, y) on."""
    scaled = (((lanes.load(block.luma, (y, x), _LANES) + _LIFT) >> _DROPPED) * gain) >> 8
    weights = lumas = firsts = seconds = lanes.splat(0, np.int32, _LANES)
    for side in (ABOVE, BESIDE):
        length = leaf.width if side == ABOVE else leaf.height
        bits = max(log2(length) - 3, 0)
        for i in range(length >> bits):
            middle = ((2 * i + 1) << bits) >> 1
            down, across = (y + 1, x - middle) if side == ABOVE else (abs(y - middle), x + 1)
            gap = scaled - block.samples[side, i, _SCALED_LUMA]
            likeness = lanes.maximum(lanes.minimum(gap, gap * -1) + _UNLIKE, 0)
            nearness = lanes.load(NEARNESS, (down, ROOT + across), _LANES)
            weight = ((likeness * likeness + _LEAST_LIKENESS) * nearness) >> (_WEIGHT_SHIFT - bits)
            weights += weight
            lumas += weight * block.samples[side, i, 0]
            firsts += weight * block.samples[side, i, 1]
            seconds += weight * block.samples[side, i, 2]
    divisor = lanes.convert(weights, np.float64)  # doubles give the exact quotient
    for plane in range(3):
        summed = lumas if plane == 0 else firsts if plane == 1 else seconds
        mean = lanes.convert(lanes.convert(summed, np.float64) / divisor, np.int32)
        lanes.store(block.means, (plane, y, x + 1), mean)


@primitive
def _blur(means: np.ndarray, leaf: Leaf, out: np.ndarray) -> None:
    """Chroma is softer than the luma that guides it. `means` start at column 1."""
    for y in range(leaf.height):
        means[y, 0], means[y, leaf.width + 1] = means[y, 1], means[y, leaf.width]
    for x in range(0, leaf.width, _LANES):
        above = here = below = lanes.splat(0, np.int32, _LANES)
        for y in range(-1, leaf.height):
            if y + 1 < leaf.height:
                sides = lanes.load(means, (y + 1, x), _LANES)
                sides += lanes.load(means, (y + 1, x + 2), _LANES)
                below = sides * _SIDE_TAP + lanes.load(means, (y + 1, x + 1), _LANES) * _MIDDLE_TAP
            if y >= 0:
                summed = (above + below) * _SIDE_TAP + here * _MIDDLE_TAP
                restored = (summed >> (_BLUR_BITS - _DROPPED)) + ((1 << (_DROPPED - 1)) - _LIFT)
                lanes.store(out, (y, x), restored)
            above, here = here if y >= 0 else below, below
