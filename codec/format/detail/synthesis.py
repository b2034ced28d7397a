"""Adding detail to a tile: a boost of what survived, and texture in place of what did not."""

from typing import NamedTuple

import numpy as np

from codec.format.detail.recipe import CELL_SIDE, OCTAVES, Boost, Recipe, unpack_recipe
from codec.format.detail.swatches import SWATCH, half_octaves, make_swatches, scramble
from codec.format.tree.canvas import VALUE_LIMIT
from inpainting.jit import kernel

LIMIT_BITS = 8  # a recipe's limits are in units of this many bits
FULL_STRENGTH = 256
OVERLAP = 16

_BOOST_BITS = 6  # fraction bits of emphasis × boost
_SPREAD_BITS = 4  # fraction bits of the boost, as it is blurred from cell to cell
_LAYING_BITS = 36  # twelve of a swatch, and eight each of two fades and the strength

# A quarter of a sine wave. Where two cells overlap their squares add up to one, as variances do.
_FADE = np.array([13, 38, 62, 86, 109, 132, 152, 172, 190, 206, 220, 231, 241, 248, 253, 256])


class Scales(NamedTuple):
    """The planes ever more blurred, as [blurs, plane, y, x], and how busy the luma is."""

    blurred: np.ndarray
    activity: np.ndarray

    @property
    def coarse(self) -> np.ndarray:
        """The luma's second and third octaves."""
        return self.blurred[1, 0] - self.blurred[OCTAVES, 0]


def paint_detail(planes: np.ndarray, part: bytes) -> np.ndarray:
    """`planes` with the detail that `part` describes, in a tile that has no painter."""
    scales, recipe = split_scales(planes), unpack_recipe(part, planes.shape, has_boost=True)
    assert recipe.boost
    return add_texture(_boosted(scales, recipe.boost), scales, recipe)


def split_scales(planes: np.ndarray) -> Scales:
    """All that synthesis reads of `planes`."""
    blurred = np.empty((OCTAVES + 1, *planes.shape), np.int32)
    planes.clip(-VALUE_LIMIT, VALUE_LIMIT, out=blurred[0])
    for octave in range(OCTAVES):
        for plane in range(len(planes)):
            _blur(blurred[octave, plane], 1 << octave, blurred[octave + 1, plane])
    return Scales(blurred, local_size(blurred[0, 0] - blurred[2, 0]))


def local_size(plane: np.ndarray) -> np.ndarray:
    """The mean size of the values around each."""
    sizes = abs(plane)
    return _blur(_blur(sizes, 1, np.empty_like(sizes)), 2, sizes)


def add_texture(planes: np.ndarray, scales: Scales, recipe: Recipe) -> np.ndarray:
    """`planes`, once each cell's texture has been added to them in place."""
    swatches = np.tile(make_swatches(recipe, scales.coarse), 2)  # so that no row need wrap
    window = np.concatenate([_FADE, np.full(CELL_SIDE - OVERLAP, _FADE[-1]), _FADE[::-1]])
    shifts = scramble(recipe.picks.size).reshape(recipe.picks.shape) >> 20
    gains, strength = half_octaves(recipe.levels), strength_map(scales, recipe)
    _lay_swatches(planes, swatches, recipe.picks, gains, shifts, window, strength)
    return planes.clip(-VALUE_LIMIT, VALUE_LIMIT, out=planes)


def strength_map(scales: Scales, recipe: Recipe) -> np.ndarray:
    """How much texture each pixel takes: most where the picture is busy already."""
    calm, limit = recipe.calm << LIMIT_BITS, recipe.activity_limit << LIMIT_BITS
    return (np.minimum(scales.activity, limit) + calm) // (recipe.calm + recipe.activity_limit)


def _boosted(scales: Scales, boost: Boost) -> np.ndarray:
    """The planes with their own detail amplified."""
    _, _, height, width = scales.blurred.shape
    rows = (boost.amounts.astype(np.int32) << _SPREAD_BITS).repeat(CELL_SIDE, 1)[:, :width]
    spread = rows.repeat(CELL_SIDE, 0)[:height]
    _blur(_blur(spread, 2, np.empty_like(spread)), 4, spread)
    planes = np.empty_like(scales.blurred[0])
    _boost(scales.blurred, boost.emphasis, spread, boost.limit << LIMIT_BITS, planes)
    return planes


def _blur(plane: np.ndarray, gap: int, out: np.ndarray) -> np.ndarray:
    _blur_rows(plane, gap, np.empty(plane.shape[1] + 2 * gap, np.int32), out)
    return out


@kernel
def _blur_rows(plane: np.ndarray, gap: int, line: np.ndarray, out: np.ndarray) -> None:
    """Weights of 1, 2, 1 both ways, `gap` pixels apart."""
    height, width = plane.shape
    middle, right = line[gap:], line[2 * gap :]
    for y in range(height):
        above, below = max(y - gap, 0), min(y + gap, height - 1)
        for x in range(width):
            middle[x] = plane[above, x] + 2 * plane[y, x] + plane[below, x]
        for x in range(gap):
            line[x], middle[width + x] = middle[0], middle[width - 1]
        for x in range(width):
            out[y, x] = (line[x] + 2 * middle[x] + right[x] + 8) >> 4


@kernel
def _boost(
    blurred: np.ndarray, emphasis: np.ndarray, spread: np.ndarray, limit: int, planes: np.ndarray
) -> None:
    for plane in range(len(planes)):
        fine, middle, coarse = emphasis[plane, 0], emphasis[plane, 1], emphasis[plane, 2]
        for y in range(planes.shape[1]):
            for x in range(planes.shape[2]):
                own, once = blurred[0, plane, y, x], blurred[1, plane, y, x]
                twice, thrice = blurred[2, plane, y, x], blurred[3, plane, y, x]
                detail = fine * (own - once) + middle * (once - twice) + coarse * (twice - thrice)
                added = (detail * spread[y, x]) >> (_BOOST_BITS + _SPREAD_BITS)
                planes[plane, y, x] = own + min(max(added, -limit), limit)


@kernel
def _lay_swatches(
    planes: np.ndarray,
    swatches: np.ndarray,
    picks: np.ndarray,
    gains: np.ndarray,
    shifts: np.ndarray,
    window: np.ndarray,
    strength: np.ndarray,
) -> None:
    channels, height, width = planes.shape
    for row in range(picks.shape[0]):
        for column in range(picks.shape[1]):
            top, left = row * CELL_SIDE - OVERLAP // 2, column * CELL_SIDE - OVERLAP // 2
            start, end = max(left, 0), min(left + len(window), width)
            down, across = shifts[row, column] // SWATCH, shifts[row, column] % SWATCH
            if gains[row, column] == 0:
                continue
            fades = window[start - left :]
            for y in range(max(top, 0), min(top + len(window), height)):
                gain, strengths = gains[row, column] * window[y - top], strength[y, start:]
                for plane in range(channels):
                    line = swatches[picks[row, column], plane, (y - top + down) % SWATCH]
                    source, target = line[start - left + across :], planes[plane, y, start:]
                    for x in range(end - start):
                        target[x] += (source[x] * fades[x] * strengths[x] * gain) >> _LAYING_BITS
