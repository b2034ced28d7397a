"""Drori, Cohen-Or and Yeshurun, "Fragment-based image completion"."""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Mask, Picture, bounding_box
from inpainting.options import Count, Flag, PatchSize, Strokes
from inpainting.patches.partial_fill import PartialFill
from inpainting.patches.search import IDENTITY
from inpainting.patches.sources import usable_pixels
from inpainting.progress import report, stage
from inpainting.solvers.pyramid import halve_any, pyramid, rough_fill, seeded_from

# The weight of the approximation in a match. Higher follows it closely, blur included.
GUESS_TRUST = 0.05
# A pixel counts as filled once fragments cover this much of it.
OPAQUE = 0.7
# A fragment fades out over this share of its radius.
FEATHER = 0.5
# Surroundings with this much contrast, or more, get the smallest fragments: half the full size.
BUSY = 0.15
# The share of a fragment's colour difference from its surroundings that is taken out of it.
TONE_MATCH = 0.5
MIRROR = np.diag([1.0, -1.0])


def fragments(
    image: Picture,
    hole: Mask,
    *,
    patch_size: PatchSize = 17,
    levels: Count = 3,
    search_radius: Count = 64,
    reflections: Flag = True,
    source: Strokes = None,
) -> Picture:
    """Refine a smooth guess, coarse to fine, by laying soft round fragments behind what is known.

    The most confident place goes first, and a fragment is smaller where there is more detail.
    """
    levels = min(levels, max((min(hole.shape) // (3 * patch_size)).bit_length(), 1))
    layers, usable = pyramid(image, hole, levels), [usable_pixels(hole, source)]
    for _ in layers[1:]:
        usable.append(halve_any(usable[-1]))
    filled = rough_fill(*layers[-1])
    for level, (layer, gap) in reversed(list(enumerate(layers))):
        if level < levels - 1:
            filled = seeded_from(filled, layer, gap)
        if gap.any():
            partial = PartialFill(filled, gap, usable[level], patch_size, search_radius)
            with stage(4.0 ** -(level + 1), 4.0**-level):
                _lay_fragments(partial, [IDENTITY, MIRROR] if reflections else [IDENTITY])
            filled = partial.result()
    return filled


def _lay_fragments(partial: PartialFill, turns: list[Floats]) -> None:
    hole, total = partial.missing.copy(), np.count_nonzero(partial.missing)
    alpha, paint = partial.trust.copy(), partial.picture * partial.trust[..., None]
    guess = partial.picture.copy()
    partial.trust[hole] = GUESS_TRUST
    distance = np.hypot(*(np.indices(partial.window.shape) - partial.half))
    sigma, area = partial.half / 2, bounding_box(hole)
    confidence = ndimage.gaussian_filter(alpha, sigma, mode="constant")
    confidence[~hole] = -np.inf
    gain, remaining = partial.bell(sigma), total
    while remaining:
        y, x = np.unravel_index(confidence[area].argmax(), confidence[area].shape)
        y, x = y + area[0].start, x + area[1].start
        box = partial.patch(y, x)
        contrast = partial.picture[box].std(axis=(0, 1)).mean()
        radius = (partial.half + 1) * (1 - min(contrast / BUSY, 1) / 2)
        cover = np.clip((1 - distance / radius) / FEATHER, 0, 1)
        partial.window[:] = distance < radius + 1
        fragment, _ = min((partial.match(y, x, turn) for turn in turns), key=lambda found: found[1])
        weights = partial.window * partial.trust[box]
        difference = np.tensordot(weights, partial.picture[box] - fragment, 2) / weights.sum()

        added = cover * (1 - alpha[box]) * hole[box]
        paint[box] += added[..., None] * (fragment + TONE_MATCH * difference)
        alpha[box] += added
        shown = paint[box] + (1 - alpha[box][..., None]) * guess[box]
        done = partial.missing[box] & (alpha[box] >= OPAQUE)
        partial.missing[box] &= ~done
        opaque = hole[box] & ~partial.missing[box]
        shown[opaque] = paint[box][opaque] / alpha[box][opaque, None]
        partial.picture[box] = shown
        partial.trust[box] = np.maximum(partial.trust[box], alpha[box])
        confidence[box] += np.where(done, -np.inf, gain * added.mean())
        remaining -= np.count_nonzero(done)
        report(1 - remaining / total)
