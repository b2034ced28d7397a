"""Drori, Cohen-Or and Yeshurun, "Fragment-based image completion"."""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Mask, Picture, bounding_box
from inpainting.options import Count, Flag, PatchSize, Strokes
from inpainting.patches.canvas import Canvas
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
            canvas = Canvas(filled, gap, usable[level], patch_size, search_radius)
            with stage(4.0 ** -(level + 1), 4.0**-level):
                _lay_fragments(canvas, [IDENTITY, MIRROR] if reflections else [IDENTITY])
            filled = canvas.result()
    return filled


def _lay_fragments(canvas: Canvas, turns: list[Floats]) -> None:
    hole, total = canvas.missing.copy(), np.count_nonzero(canvas.missing)
    alpha, paint = canvas.trust.copy(), canvas.picture * canvas.trust[..., None]
    guess = canvas.picture.copy()
    canvas.trust[hole] = GUESS_TRUST
    distance = np.hypot(*(np.indices(canvas.window.shape) - canvas.half))
    sigma, area = canvas.half / 2, bounding_box(hole)
    confidence = ndimage.gaussian_filter(alpha, sigma, mode="constant")
    confidence[~hole] = -np.inf
    gain, remaining = canvas.bell(sigma), total
    while remaining:
        y, x = np.unravel_index(confidence[area].argmax(), confidence[area].shape)
        y, x = y + area[0].start, x + area[1].start
        box = canvas.patch(y, x)
        contrast = canvas.picture[box].std(axis=(0, 1)).mean()
        radius = (canvas.half + 1) * (1 - min(contrast / BUSY, 1) / 2)
        cover = np.clip((1 - distance / radius) / FEATHER, 0, 1)
        canvas.window[:] = distance < radius + 1
        fragment, _ = min((canvas.match(y, x, turn) for turn in turns), key=lambda found: found[1])
        weights = canvas.window * canvas.trust[box]
        difference = np.tensordot(weights, canvas.picture[box] - fragment, 2) / weights.sum()

        added = cover * (1 - alpha[box]) * hole[box]
        paint[box] += added[..., None] * (fragment + TONE_MATCH * difference)
        alpha[box] += added
        shown = paint[box] + (1 - alpha[box][..., None]) * guess[box]
        done = canvas.missing[box] & (alpha[box] >= OPAQUE)
        canvas.missing[box] &= ~done
        opaque = hole[box] & ~canvas.missing[box]
        shown[opaque] = paint[box][opaque] / alpha[box][opaque, None]
        canvas.picture[box] = shown
        canvas.trust[box] = np.maximum(canvas.trust[box], alpha[box])
        confidence[box] += np.where(done, -np.inf, gain * added.mean())
        remaining -= np.count_nonzero(done)
        report(1 - remaining / total)
