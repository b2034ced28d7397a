"""What a leaf's border says of its chroma: along which axis it varies, and how with the luma.

The two chroma residuals lie along that axis and across it, so the second is mostly empty.
"""

import numpy as np

from bitstream.primitive import primitive
from codec.format.tree.canvas import ABOVE, BESIDE, ORIGIN, Block
from codec.format.tree.leaves import CELL, Leaf

SLOPE_BITS = 6
# A slope's number names one of these, or, if it is the next, the slope that the border shows.
SLOPES = np.array([0, 3, -3, 7, -7, 12, -12, 19, -19, 30, -30, 48, -48, 80, -80])
BORDER_SLOPE = len(SLOPES)
AXIS_BITS = 10

_STEEPEST = 128
_FIT_SHIFT = 6  # keeps the sums of the border's fit inside 64 bits
_TURN = 64  # angles in a circle
_COSINES = np.rint(np.cos(np.arange(_TURN) * 2 * np.pi / _TURN) * (1 << AXIS_BITS)).astype(int)
_SINES = np.roll(_COSINES, _TURN // 4)


@primitive
def fit_axes(block: Block, leaf: Leaf) -> None:
    """Set the block's `cosine`, `sine` and `border_slopes`, once a leaf."""
    if block.has_axes:
        return
    count = lumas = firsts = seconds = 0
    luma_squares = with_first = with_second = stretch = skew = 0
    for side in (ABOVE, BESIDE):
        for i in range(ORIGIN, ORIGIN + (leaf.width if side == ABOVE else leaf.height) + CELL):
            luma = block.borders[0, side, i] >> _FIT_SHIFT
            first = block.borders[1, side, i] >> _FIT_SHIFT
            second = block.borders[2, side, i] >> _FIT_SHIFT
            count, lumas, firsts, seconds = (
                count + 1,
                lumas + luma,
                firsts + first,
                seconds + second,
            )
            luma_squares += luma * luma
            with_first, with_second = with_first + luma * first, with_second + luma * second
            stretch, skew = stretch + first * first - second * second, skew + first * second
    with_first = count * with_first - lumas * firsts
    with_second = count * with_second - lumas * seconds
    cosine, sine = 1 << AXIS_BITS, 0
    if block.turns_chroma:
        stretch = count * stretch - firsts * firsts + seconds * seconds
        angle = _widest_angle(stretch, count * skew - firsts * seconds)
        if _COSINES[angle] * with_first + _SINES[angle] * with_second < 0:
            angle += _TURN // 2  # so that the first axis rises with the luma
        cosine, sine = _COSINES[angle], _SINES[angle]
    variance = count * luma_squares - lumas * lumas + (count * 16) ** 2
    along = (cosine * with_first + sine * with_second) >> AXIS_BITS
    across = (cosine * with_second - sine * with_first) >> AXIS_BITS
    block.border_slopes[1], block.border_slopes[2] = (
        _slope(along, variance),
        _slope(across, variance),
    )
    block.cosine, block.sine, block.has_axes = cosine, sine, True


@primitive
def _widest_angle(stretch: int, skew: int) -> int:
    """The first of half a turn's angles along which the variance is greatest."""
    best, best_angle = stretch << AXIS_BITS, 0
    for angle in range(1, _TURN // 2):
        spread = stretch * _COSINES[2 * angle] + 2 * skew * _SINES[2 * angle]
        if spread > best:
            best, best_angle = spread, angle
    return best_angle


@primitive
def _slope(covariance: int, variance: int) -> int:
    slope = ((covariance << (SLOPE_BITS + 1)) + variance) // (2 * variance)
    return min(max(slope, -_STEEPEST), _STEEPEST)


@primitive
def slope_of(block: Block, plane: int, number: int) -> int:
    """What share of the luma the slope of this `number` gives the plane's axis."""
    return block.border_slopes[plane] if number == BORDER_SLOPE else SLOPES[number]
