"""Completion by global patch optimisation (Wexler, Shechtman and Irani).

The search is PatchMatch (Barnes and others), and the texture features are Newson's.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Mask, Picture, bounding_box
from inpainting.diffusion.linear import harmonic
from inpainting.options import Count, Flag, NonNegative, PatchSize, Strokes, Whole
from inpainting.patches.enlarge import Plan, enlarge
from inpainting.patches.optimiser import Layer, Optimiser
from inpainting.patches.sources import ENOUGH, usable_pixels
from inpainting.progress import report, stage
from inpainting.solvers.neighbours import dilate, erode
from inpainting.solvers.pyramid import halve, halve_any, rough_fill

# Halving stops once the hole is this many patches deep. Deeper leaves its middle to chance.
TOP_DEPTH = 2.0
# The window over which texture is measured.
GRAIN_WINDOW = 5
# Each level takes this share of the iterations of the one above, where the layout was decided.
ITERATION_DECAY = 0.5
# This many levels search the whole picture; the finer ones only this far from their source.
WIDE_LEVELS, FINE_REACH = 2, 8
# The spread of a patch's last vote. Wider hides joins but blurs texture.
FINAL_SIGMA = 0.7
# A misfit at the rim up to this size is a change of light, and is spread over the whole hole. What
# is more is an edge that was missed. It would spread as a smudge, and is only feathered.
MAX_BLEND, FEATHER = 0.1, 2.0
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
    areas. `blend` shifts the fill's tone to meet the rim, unless a `source` dictates it.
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
    copied = np.ascontiguousarray(optimiser.render(FINAL_SIGMA)[..., : image.shape[2]])
    if search.blend:
        copied += _blend(small, copied)
    if scale == 1:
        image[hole] = copied[hole]
    else:
        plan = rough_fill(
            np.where(small.hole[..., None], copied, small.image), small.unknown & ~small.hole
        )
        enlarge(image, hole, unknown, usable, Plan(plan, optimiser.offsets(), scale))


def _blend(level: _Level, copied: Picture) -> Picture:
    """What to add to the copy, so that it meets the rim."""
    near = dilate(level.hole, 1)
    rim = (near & ~level.unknown)[..., None]
    misfit = (level.image - copied) * rim
    mild = misfit.clip(-MAX_BLEND, MAX_BLEND)
    change = harmonic(mild, near & level.unknown)
    box = bounding_box(near)
    total, count = (
        ndimage.gaussian_filter(layer[box].astype(np.float32), (FEATHER, FEATHER, 0))
        for layer in (misfit - mild, rim)
    )
    # Beside a straight rim, `count` is about 0.4 / FEATHER.
    change[box] += total / np.maximum(count, 0.4 / FEATHER)
    return change


def _optimise(finest: _Level, search: Search, random: np.random.Generator) -> Optimiser:
    grain = search.texture_weight * _grain(finest.image, finest.unknown)
    levels = _pyramid(finest._replace(image=np.dstack([finest.image, grain]).clip(0, 1)), search)
    above = None
    for count, level in enumerate(reversed(levels)):
        # Ignored pixels that a patch of the hole can see must be made up along with it.
        wanted = level.unknown & dilate(level.hole, search.patch_size)
        guess = rough_fill(level.image, level.unknown)
        layer = Layer(guess, wanted, level.usable, finest.image.shape[2])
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


def _grain(image: Picture, hole: Mask) -> Floats:
    """The local mean of the absolute slope, down and across. Unlike detail, it survives halving."""
    grey = np.where(hole, np.nan, np.einsum("ijk->ij", image) / image.shape[2])
    layers = []
    for axis in (0, 1):
        slope = np.abs(np.diff(grey, axis=axis, append=np.float32(np.nan)))
        valid = (~np.isnan(slope)).astype(np.float32)
        total, count = (ndimage.uniform_filter(a, GRAIN_WINDOW) for a in (np.fmax(slope, 0), valid))
        layers.append(total / np.maximum(count, 0.01) * ~hole)
    return np.dstack(layers)


def _pyramid(finest: _Level, search: Search) -> list[_Level]:
    levels, depth = [finest], ndimage.distance_transform_cdt(finest.unknown)[finest.hole].max()
    while depth > TOP_DEPTH * search.patch_size and _has_room(half := levels[-1].halved(), search):
        levels.append(half)
        depth /= 2
    return levels


def _has_room(level: _Level, search: Search) -> bool:
    """Whether there is still a hole, and a fair choice of patches for it."""
    whole = erode(level.usable, search.patch_size // 2)
    return bool(level.hole.any() and np.count_nonzero(whole) >= 2 * ENOUGH)
