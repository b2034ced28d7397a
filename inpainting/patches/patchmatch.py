"""Completion by global patch optimisation (Wexler, Shechtman and Irani).

The search is PatchMatch (Barnes and others), and the texture features are Newson's. Slopes are
matched and voted on, as in image melding (Darabi and others).
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Box, Floats, Mask, Picture, bounding_box
from inpainting.diffusion.linear import integrate
from inpainting.options import Count, Flag, NonNegative, PatchSize, Strokes, Whole
from inpainting.patches.enlarge import Plan, enlarge
from inpainting.patches.optimiser import Layer, Optimiser
from inpainting.patches.sources import ENOUGH, usable_pixels
from inpainting.progress import report, stage
from inpainting.solvers.blur import box_blur, gaussian_blur
from inpainting.solvers.kriging import SOLID, krige
from inpainting.solvers.neighbours import dilate, erode
from inpainting.solvers.pyramid import halve, halve_any, pyramid, rough_fill, seeded_from

# Halving stops once the hole is this many patches deep. Deeper leaves its middle to chance.
TOP_DEPTH = 2.0
# The first guess is kriged in a picture so small that the hole is at most this many pixels deep.
KRIGING_DEPTH = 8
# The window over which texture is measured.
GRAIN_WINDOW = 5
# How much slopes count in a match, beside colours. More carries edges further into the hole.
SLOPE_WEIGHT = 2.0
# Each level takes this share of the iterations of the one above, where the layout was decided.
ITERATION_DECAY = 0.65
# This many levels search the whole picture; the finer ones only this far from their source.
WIDE_LEVELS, FINE_REACH = 3, 8
# A misfit at the rim up to this size is a change of light, and fades over this share of the hole's
# width. What is more is an edge that was missed. It would spread as a smudge, so is only feathered.
MAX_BLEND, BLEND_REACH, FEATHER = 0.1, 0.1, 2.0
BLEND_TOLERANCE = 3e-3
# A hole of more pixels is solved in a smaller picture, and the result is carried up.
WORKING_AREA = 100_000


class Search(NamedTuple):
    """The options of `patchmatch`, with the values that `auto` gives them."""

    patch_size: int = 7
    iterations: int = 16
    texture_weight: float = 6.0
    blend: bool = True
    seed: int = 0


class _Level(NamedTuple):
    image: Picture
    hole: Mask
    unknown: Mask
    usable: Mask

    def halved(self) -> "_Level":
        image, unknown = halve(self.image, self.unknown)
        return _Level(image, halve_any(self.hole) & unknown, unknown, halve_any(self.usable))


def patchmatch(
    image: Picture,
    hole: Mask,
    *,
    patch_size: PatchSize = 7,
    iterations: Count = 16,
    texture_weight: NonNegative = 3.0,
    blend: Flag = True,
    source: Strokes = None,
    seed: Whole = 0,
) -> Picture:
    """Make every patch that touches the hole resemble some known one, from coarse to fine.

    `iterations` is for the coarsest level. `texture_weight` keeps smooth patches out of rough
    areas. `blend` joins the patches to each other and to the rim by their slopes, unless a
    `source` dictates the tone.
    """
    filled = image.copy()
    search = Search(patch_size, iterations, texture_weight, blend and source is None, seed)
    complete(filled, hole, hole, usable_pixels(hole, source), search)
    return filled


def complete(image: Picture, hole: Mask, unknown: Mask, usable: Mask, search: Search) -> None:
    """Fill `hole` in place from `usable`. `unknown` is the hole and what is ignored."""
    random = np.random.default_rng(search.seed)
    small, scale = _Level(image, hole, unknown, usable), 1
    while np.count_nonzero(small.hole) > WORKING_AREA and _has_room(half := small.halved(), search):
        small, scale = half, 2 * scale

    with stage(0, 1 if scale == 1 else 0.7):
        optimiser = _optimise(small, search, random)
    box = bounding_box(small.hole, 1)
    copied = _meld(small, box, optimiser) if search.blend else optimiser.render(box)
    np.copyto(small.image[box], copied, where=small.hole[box][..., None])
    if scale > 1:
        plan = rough_fill(small.image, small.unknown & ~small.hole)
        enlarge(image, hole, unknown, usable, Plan(plan, optimiser.offsets(), scale))


def _meld(level: _Level, box: Box, optimiser: Optimiser) -> Picture:
    """The fill that has the patches' slopes, meets the rim, and stays near their colours."""
    copied, hole = optimiser.render(box), np.array(level.hole[box])
    down, across = (optimiser.render(box, peek) - copied for peek in ((1, 0), (0, 1)))
    down[-1] = across[:, -1] = 0  # nothing flows out of the picture
    bends = down + across - np.roll(down, 1, axis=0) - np.roll(across, 1, axis=1)
    rim = (dilate(hole, 1) & ~level.unknown[box])[..., None]
    misfit = (level.image[box] - copied) * rim
    mild = misfit.clip(-MAX_BLEND, MAX_BLEND)
    pull = 1 / (BLEND_REACH**2 * np.count_nonzero(hole))
    melded = integrate(copied + mild, hole, bends, pull, BLEND_TOLERANCE)
    return melded + _feathered(misfit - mild, rim)


def _feathered(misfit: Picture, rim: Mask) -> Picture:
    total, count = (gaussian_blur(layer, FEATHER) for layer in (misfit, rim))
    # Beside a straight rim, `count` is about 0.4 / FEATHER.
    return total / count.clip(0.4 / FEATHER)


def _optimise(finest: _Level, search: Search, random: np.random.Generator) -> Optimiser:
    levels, above, estimate = _pyramid(finest, search), None, None
    measured = (search.texture_weight * _grain(finest.image, finest.unknown)).clip(0, 1)
    grains = pyramid(measured, finest.unknown, len(levels))
    for count, level in enumerate(reversed(levels)):
        grain = rough_fill(*grains.pop())
        # Ignored pixels that a patch of the hole can see must be made up along with it.
        wanted = level.unknown & dilate(level.hole, search.patch_size)
        estimate = _estimate(level, estimate)
        features = [estimate.clip(0, 1), grain, *_slopes(estimate), np.ones_like(wanted)]
        layer = Layer(np.dstack(features), wanted, level.usable, estimate.shape[2])
        reach = max(wanted.shape) if count < WIDE_LEVELS else FINE_REACH
        optimiser = Optimiser(layer, search.patch_size, random)
        if above is None:
            optimiser.start_at_random()
        else:
            optimiser.start_from(above)
        for turn in range(max(round(search.iterations * ITERATION_DECAY**count), 1)):
            if turn:
                optimiser.update()
            optimiser.search(turn % 2 == 1, reach)
        above = optimiser
        report(2.0 ** (count + 1 - len(levels)))
    return optimiser


def _estimate(level: _Level, above: Picture | None) -> Picture:
    """A smooth guess in which borders run on. It is carried down from `above`, if that is given."""
    if above is None and _depth(level) <= KRIGING_DEPTH:
        wanted = level.unknown & dilate(level.hole, KRIGING_DEPTH)
        return krige(level.image, level.unknown, wanted, SOLID).picture
    coarse = _estimate(level.halved(), None) if above is None else above
    return seeded_from(coarse, level.image, level.unknown)


def _depth(level: _Level) -> int:
    box = bounding_box(level.unknown, 1)
    return int(ndimage.distance_transform_cdt(level.unknown[box])[level.hole[box]].max())


def _slopes(image: Picture) -> list[Floats]:
    """Down and across, about 0.5."""
    grey = np.pad(np.einsum("ijk->ij", image) * (SLOPE_WEIGHT / 2 / image.shape[2]), 1, "edge")
    slopes = grey[2:, 1:-1] - grey[:-2, 1:-1], grey[1:-1, 2:] - grey[1:-1, :-2]
    return [(0.5 + slope).clip(0, 1) for slope in slopes]


def _grain(image: Picture, hole: Mask) -> Floats:
    """The local mean of the absolute slope, down and across. Unlike detail, it survives halving."""
    grey = np.where(hole, np.nan, np.einsum("ijk->ij", image) / image.shape[2])
    layers = []
    for axis in (0, 1):
        slope = np.abs(np.diff(grey, axis=axis, append=np.float32(np.nan)))
        valid = (~np.isnan(slope)).astype(np.float32)
        total, count = (box_blur(a, GRAIN_WINDOW) for a in (np.fmax(slope, 0), valid))
        layers.append(total / np.maximum(count, 0.01) * ~hole)
    return np.dstack(layers)


def _pyramid(finest: _Level, search: Search) -> list[_Level]:
    levels, depth = [finest], float(_depth(finest))
    while depth > TOP_DEPTH * search.patch_size and _has_room(half := levels[-1].halved(), search):
        levels.append(half)
        depth /= 2
    return levels


def _has_room(level: _Level, search: Search) -> bool:
    """Whether there is still a hole, and a fair choice of patches for it."""
    whole = erode(level.usable, search.patch_size // 2)
    return bool(level.hole.any() and np.count_nonzero(whole) >= 2 * ENOUGH)
