"""Find the lines elsewhere in the picture that are like those which cross the hole.

Patches that held one would fork the drawn lines, or add others between them.
"""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Indices, Mask, Picture, pixel_list
from inpainting.lines.rays import across
from inpainting.lines.strips import Strip
from inpainting.solvers.neighbours import dilate

# Lines are sought in pixels so large that a strip is about this many wide.
WIDTH = 6
# A line stands out from both its sides at these places along it, by this share of the contrast.
ALONG, LEAST_CONTRAST = (-8, -4, 0, 4, 8), 0.35
# Lines whose headings agree this well, and whose colours do, are sought together.
PARALLEL = 0.995
MOST_KINDS = 4
# Near the hole, within this many of those pixels, the drawn lines must account for this share of
# what is like them and points into it. Otherwise they are part of a pattern or a texture.
NEAR, EXPLAINED = 24, 0.6
# So they are if they cover this share of the hole.
CROWDED = 0.35


def find_lookalikes(
    lines: list[Strip], image: Picture, hole: Mask, unknown: Mask
) -> tuple[list[Strip], Mask]:
    """The lines that stand alone, and all that is like them.

    The others belong to a pattern, which patches must see to keep in step with it.
    """
    drawn, found = np.zeros_like(hole), np.zeros_like(hole)
    for line in lines:
        drawn[*line.pixels.T] = True
    if np.count_nonzero(drawn & hole) > CROWDED * np.count_nonzero(hole):
        return [], found
    kinds: list[Strip] = []
    patterns = []
    for line in lines:  # the faintest first, which finds stronger ones too
        if len(kinds) == MOST_KINDS or any(_is_like(line, kind) for kind in kinds):
            continue
        kinds.append(line)
        step = max(round(np.ptp(line.offs) / WIDTH), 1)
        ridges = _ridges_like(line, image[::step, ::step], unknown[::step, ::step])
        arriving = _arriving(ridges, line.track.heading, hole[::step, ::step])
        if len(arriving) and drawn[*step * arriving.T].mean() < EXPLAINED:
            patterns.append(line)
        else:
            ridges = dilate(ridges, WIDTH // 2).repeat(step, 1)[:, : hole.shape[1]]
            found |= ridges.repeat(step, 0)[: len(hole)]
    return [line for line in lines if not any(_is_like(line, it) for it in patterns)], found


def _arriving(ridges: Mask, heading: Floats, hole: Mask) -> Indices:
    """The ridges' pixels that are near the hole and point into it."""
    pixels = pixel_list(ridges & dilate(hole, NEAR))
    ends = pixels + np.rint(np.outer((-NEAR, NEAR), heading)).astype(int)[:, None]
    return pixels[hole[*ends.clip(0, np.array(hole.shape) - 1).T].any(axis=1)]


def _colour(line: Strip) -> Floats:
    """How the line's middle differs from its background."""
    relief = line.relief.mean(axis=0)
    return relief[np.linalg.norm(relief, axis=1).argmax()]


def _is_like(first: Strip, second: Strip) -> bool:
    is_parallel = abs(first.track.heading @ second.track.heading) > PARALLEL
    return bool(is_parallel and _colour(first) @ _colour(second) > 0)


def _ridges_like(line: Strip, image: Picture, unknown: Mask) -> Mask:
    colour = _colour(line)
    axis = (colour / (colour @ colour + 1e-12)).astype(np.float32)
    grey = np.where(unknown, np.nan, image @ axis)
    margin = max(ALONG) + WIDTH
    padded = np.pad(grey, margin, constant_values=np.nan)

    def mean_along(off: float) -> Floats:
        places = np.outer(ALONG, line.track.heading) + off * across(line.track.heading)
        corners = np.rint(places).astype(int) + margin
        views = [padded[y : y + grey.shape[0], x : x + grey.shape[1]] for y, x in corners]
        return sum(views[1:], views[0]) / len(views)

    sides = np.maximum(mean_along(-WIDTH / 2), mean_along(WIDTH / 2))
    return ndimage.binary_opening(mean_along(0) - sides > LEAST_CONTRAST, _dash(line))


def _dash(line: Strip) -> Mask:
    """Three pixels in the line's direction."""
    dash = np.zeros((3, 3), bool)
    dash[*np.rint(1 + np.outer((-1, 0, 1), line.track.heading)).astype(int).T] = True
    return dash
