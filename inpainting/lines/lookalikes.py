"""Find the lines elsewhere in the picture that are like those which cross the hole.

Patches that held one would fork the drawn lines, or add others between them.
"""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Mask, Picture
from inpainting.lines.arrivals import across
from inpainting.lines.strips import Strip
from inpainting.solvers.neighbours import dilate

# Lines are sought in pixels so large that a strip is about this many wide.
WIDTH = 6
# A line stands out from both its sides at these places along it, by this share of the contrast.
ALONG, LEAST_CONTRAST = (-8, -4, 0, 4, 8), 0.35
# Lines whose headings agree this well, and whose colours do, are sought together.
PARALLEL = 0.995
MOST_KINDS = 4
# What is on more of the picture than this is a texture, which patches may copy.
MAX_SHARE = 0.3


def find_lookalikes(lines: list[Strip], image: Picture, unknown: Mask) -> Mask:
    found = np.zeros_like(unknown)
    kinds: list[Strip] = []
    for line in lines:  # the faintest first, which finds stronger ones too
        if len(kinds) < MOST_KINDS and not any(_is_like(line, kind) for kind in kinds):
            kinds.append(line)
            found |= _ridges_like(line, image, unknown)
    return found


def _colour(line: Strip) -> Floats:
    """How the line's middle differs from its background."""
    relief = line.relief.mean(axis=0)
    return relief[np.linalg.norm(relief, axis=1).argmax()]


def _is_like(first: Strip, second: Strip) -> bool:
    is_parallel = abs(first.track.heading @ second.track.heading) > PARALLEL
    return bool(is_parallel and _colour(first) @ _colour(second) > 0)


def _ridges_like(line: Strip, image: Picture, unknown: Mask) -> Mask:
    step, colour = max(round(np.ptp(line.offs) / WIDTH), 1), _colour(line)
    axis = (colour / (colour @ colour + 1e-12)).astype(np.float32)
    grey = np.where(unknown[::step, ::step], np.nan, image[::step, ::step] @ axis)
    margin = max(ALONG) + WIDTH
    padded = np.pad(grey, margin, constant_values=np.nan)

    def mean_along(off: float) -> Floats:
        places = np.outer(ALONG, line.track.heading) + off * across(line.track.heading)
        corners = np.rint(places).astype(int) + margin
        views = [padded[y : y + grey.shape[0], x : x + grey.shape[1]] for y, x in corners]
        return sum(views[1:], views[0]) / len(views)

    sides = np.maximum(mean_along(-WIDTH / 2), mean_along(WIDTH / 2))
    ridges = ndimage.binary_opening(mean_along(0) - sides > LEAST_CONTRAST, _dash(line))
    ridges = dilate(ridges, WIDTH // 2)
    ridges &= ridges.mean() <= MAX_SHARE
    return ridges.repeat(step, 1)[:, : unknown.shape[1]].repeat(step, 0)[: len(unknown)]


def _dash(line: Strip) -> Mask:
    """Three pixels in the line's direction."""
    dash = np.zeros((3, 3), bool)
    dash[*np.rint(1 + np.outer((-1, 0, 1), line.track.heading)).astype(int).T] = True
    return dash
