"""Fill a wide hole: the lines that cross it, and patches or a smooth plate for the rest."""

import numpy as np

from inpainting.arrays import Mask, Picture, bounding_box, pixel_list
from inpainting.diffusion.linear import MEMBRANE, THIN_PLATE
from inpainting.lines.lookalikes import find_lookalikes
from inpainting.lines.strips import draw, find_strips
from inpainting.patches.patchmatch import Search, complete
from inpainting.solvers.multigrid import Stencil, solve
from inpainting.solvers.neighbours import CROSS, dilate
from inpainting.solvers.pyramid import halve, halve_any, rough_fill, seeded_from

# Lines are hidden from the patches only if this share of what is known is left to them.
MIN_USABLE = 0.2
# Surroundings whose Laplacian stays under this, this far out, have no texture or edge to copy.
SMOOTH, RING = 0.002, 6
# A plate among rough surroundings is pulled this taut, or the rim's noise would bend it far.
TENSION = 0.3
# A plate of more pixels is solved at half size, and then again only this near its rim.
PLATE_AREA, PLATE_RIM = 150_000, 8
PLATE_TOLERANCE = 1e-3


def fill_wide(image: Picture, hole: Mask, unknown: Mask, seed: int | None) -> None:
    """Fill `hole`, a part of `unknown`, in place. Without a `seed` it gets no texture.

    Edges are drawn first, and what lies between them is filled to meet them. Lines are drawn last,
    over a fill that has not seen them, and so cannot fork or repeat them. Lines that are
    part of a pattern count as edges.
    """
    strips = find_strips(image, hole, unknown)
    lines = [strip for strip in strips if strip.is_line]
    rest, unseen, usable = hole.copy(), unknown.copy(), ~unknown
    if lines and seed is not None:
        lines, lookalikes = find_lookalikes(lines, image, hole, unknown)
        usable &= ~lookalikes
    for strip in strips:
        if not any(strip is line for line in lines):
            drawn = draw(strip._replace(is_line=False), image, hole, unknown)
            rest[*drawn.T] = unseen[*drawn.T] = False
    for strip in lines:
        pixels = strip.pixels[~hole[*strip.pixels.T]]
        unseen[*pixels.T], usable[*pixels.T] = True, False
    if np.count_nonzero(usable) < MIN_USABLE * np.count_nonzero(~unknown):
        unseen, usable = rest | (unknown & ~hole), ~unknown

    if rest.any():
        if _is_smooth_around(image, rest, unseen):
            _fill_plate(image, rest, unseen, THIN_PLATE)
        elif seed is None:
            _fill_plate(image, rest, unseen, _taut_plate())
        else:
            complete(image, rest, unseen, usable, Search(seed=seed))
    for strip in lines:
        draw(strip, image, hole, unknown)


def _is_smooth_around(image: Picture, hole: Mask, unknown: Mask) -> bool:
    box = bounding_box(hole, RING + 1)
    ring = dilate(hole[box], RING) & ~dilate(unknown[box], 1)
    ring[[0, -1]] = ring[:, [0, -1]] = False
    pixels, window = pixel_list(ring), image[box]
    bends = sum(window[*(pixels + step).T] for step in CROSS) - 4 * window[*pixels.T]
    return bool(len(pixels) and np.abs(bends).max() < SMOOTH)


def _taut_plate() -> Stencil:
    weights = THIN_PLATE.weights.copy()
    weights[:, : len(MEMBRANE.offsets)] += TENSION * MEMBRANE.weights
    return Stencil(THIN_PLATE.offsets, weights)


def _fill_plate(image: Picture, hole: Mask, unknown: Mask, stencil: Stencil) -> None:
    box = bounding_box(hole, 8 * PLATE_RIM)
    if unknown[box].all():
        box = np.s_[:, :]
    image[box][hole[box]] = _plate(image[box], np.array(unknown[box]), stencil)[hole[box]]


def _plate(image: Picture, hole: Mask, stencil: Stencil) -> Picture:
    if np.count_nonzero(hole) <= PLATE_AREA:
        return solve(rough_fill(image, hole), hole, stencil, tolerance=PLATE_TOLERANCE)
    # A coarse pixel that is only partly known would have its value in the wrong place.
    coarse, loose = halve(image, hole)[0], halve_any(hole)
    if loose.all():
        return rough_fill(image, hole)
    guess = seeded_from(_plate(coarse, loose, stencil), image, hole)
    return solve(guess, hole & dilate(~hole, PLATE_RIM), stencil, tolerance=PLATE_TOLERANCE)
