"""Completion by global patch optimisation (Wexler, Shechtman and Irani).

The search is PatchMatch (Barnes and others), and the texture features are Newson's.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Mask, Picture
from inpainting.diffusion.linear import harmonic
from inpainting.options import Count, Flag, NonNegative, PatchSize, Strokes, Whole
from inpainting.patches.optimiser import Optimiser
from inpainting.patches.sources import ENOUGH, usable_pixels
from inpainting.progress import report
from inpainting.solvers.pyramid import halve, halve_any, rough_fill

# Halving stops once the hole is this many patches deep. Deeper leaves its middle to chance.
TOP_DEPTH = 1.0
# The window over which texture is measured.
GRAIN_WINDOW = 5
# Each level takes this share of the iterations of the one above, where the layout was decided.
ITERATION_DECAY = 0.5
# This many levels search the whole picture; the finer ones only this far from their source.
WIDE_LEVELS, FINE_REACH = 2, 8
# The spread of a patch's last vote. Wider hides joins but blurs texture.
FINAL_SIGMA = 0.7


class _Layer(NamedTuple):
    features: Picture
    hole: Mask
    usable: Mask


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
    random = np.random.default_rng(seed)
    features = np.dstack([image, texture_weight * _grain(image, hole)]).clip(0, 1)
    layers = _pyramid(_Layer(features, hole, usable_pixels(hole, source)), patch_size)
    top = layers[-1]
    optimiser = Optimiser(
        rough_fill(top.features, top.hole), top.hole, top.usable, patch_size, random
    )
    optimiser.start_at_random()
    for count, layer in enumerate(reversed(layers)):
        if count:
            above, optimiser = optimiser, Optimiser(*layer, patch_size, random)
            optimiser.start_from(above)
        reach = max(layer.hole.shape) if count < WIDE_LEVELS else FINE_REACH
        for turn in range(max(round(iterations * ITERATION_DECAY**count), 1)):
            if turn:
                optimiser.update()
            optimiser.search(turn % 2 == 1, reach)
        report(2.0 ** (count + 1 - len(layers)))

    copied = optimiser.render(FINAL_SIGMA)[..., : image.shape[2]]
    if blend and source is None:
        copied = copied + harmonic((image - copied) * ~hole[..., None], hole)
    return np.where(hole[..., None], copied, image)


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


def _pyramid(finest: _Layer, size: int) -> list[_Layer]:
    layers, depth = [finest], ndimage.distance_transform_cdt(finest.hole).max()
    while depth > TOP_DEPTH * size:
        last = layers[-1]
        layer = _Layer(*halve(last.features, last.hole), halve_any(last.usable))
        if ndimage.minimum_filter(layer.usable, size, mode="constant").sum() < 2 * ENOUGH:
            break
        layers.append(layer)
        depth /= 2
    return layers
