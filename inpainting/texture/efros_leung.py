"""Efros and Leung, "Texture synthesis by non-parametric sampling"."""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, Picture
from inpainting.jit import kernel
from inpainting.options import Count, NonNegative, PatchSize, Strokes, Whole
from inpainting.patches.partial_fill import PartialFill, spiral_order
from inpainting.patches.search import IDENTITY, Library, Scratch, Target, match
from inpainting.patches.sources import usable_pixels
from inpainting.progress import steps

WINDOW, SEARCH_RADIUS, TOLERANCE = 11, 24, 0.1
# The paper's window is this many standard deviations of its Gaussian wide.
SIGMAS_PER_WINDOW = 6.4
PIXELS_PER_CALL = 1024


def efros_leung(
    image: Picture,
    hole: Mask,
    *,
    patch_size: PatchSize = WINDOW,
    tolerance: NonNegative = TOLERANCE,
    search_radius: Count = SEARCH_RADIUS,
    source: Strokes = None,
    seed: Whole = 0,
) -> Picture:
    """Grow inwards, taking each pixel from a random window within 1 + `tolerance` of the best."""
    partial = PartialFill(image, hole, usable_pixels(hole, source), patch_size, search_radius)
    return grow_pixels(partial, spiral_order(hole), tolerance, seed)


def grow_pixels(partial: PartialFill, order: Indices, tolerance: float, seed: int) -> Picture:
    partial.window[:] = partial.bell(len(partial.window) / SIGMAS_PER_WINDOW)
    order, luck = order + partial.margin, np.random.default_rng(seed).random(len(order))
    shared = partial.library, partial.target, partial.scratch, partial.radius, IDENTITY, tolerance
    for first in steps(range(0, len(order), PIXELS_PER_CALL)):
        part = slice(first, first + PIXELS_PER_CALL)
        _grow(*shared, order[part], luck[part])
    return partial.result()


@kernel
def _grow(
    library: Library,
    target: Target,
    scratch: Scratch,
    radius: int,
    turn: Floats,
    tolerance: float,
    order: Indices,
    luck: Floats,
) -> None:
    for index in range(len(order)):
        y, x = order[index, 0], order[index, 1]
        v, u, _ = match(library, target, scratch, y, x, radius, turn, tolerance, luck[index])
        for c in range(len(library.planes)):
            target.picture[y, x, c] = library.planes[c, v, u]
        target.trust[y, x] = 1
