"""Halve and double pictures that have holes."""

import numpy as np

from inpainting.arrays import Indices, Mask, Picture, pixel_list
from inpainting.jit import kernel

# Sweeps of a rough fill at each level. More comes closer to the harmonic fill.
ROUGH_SWEEPS = 6


def halve_any(mask: Mask) -> Mask:
    """A coarse pixel is true if any under it is."""
    rows = mask[::2].copy()
    rows[: len(mask) // 2] |= mask[1::2]
    coarse = rows[:, ::2].copy()
    coarse[:, : mask.shape[1] // 2] |= rows[:, 1::2]
    return coarse


def halve(image: Picture, hole: Mask) -> tuple[Picture, Mask]:
    """Average the known pixels under each coarse one, which is hole only if there are none."""
    coarse_hole = ~halve_any(~hole)
    coarse = np.zeros((*coarse_hole.shape, image.shape[2]), np.float32)
    _average(np.ascontiguousarray(image, np.float32), hole, coarse)
    return coarse, coarse_hole


def pyramid(image: Picture, hole: Mask, levels: int) -> list[tuple[Picture, Mask]]:
    """The picture and its halvings, finest first."""
    found = [(image, hole)]
    while len(found) < levels and max(found[-1][1].shape) > 1:
        found.append(halve(*found[-1]))
    return found


def seeded_from(coarse: Picture, image: Picture, hole: Mask, sweeps: int = 0) -> Picture:
    """`image` with its hole interpolated from the level above, then smoothed by `sweeps`."""
    filled = np.array(image, np.float32, order="C")
    _interpolate(np.ascontiguousarray(coarse, np.float32), pixel_list(hole), sweeps, filled)
    return filled


def rough_fill(image: Picture, hole: Mask) -> Picture:
    """A quick, nearly harmonic fill, good enough to start another method off."""
    if not hole.any():
        return image.copy()
    return seeded_from(rough_fill(*halve(image, hole)), image, hole, ROUGH_SWEEPS)


@kernel
def _average(image: Picture, hole: Mask, coarse: Picture) -> None:
    for v in range(coarse.shape[0]):
        top, bottom = 2 * v, min(2 * v + 1, hole.shape[0] - 1)
        for u in range(coarse.shape[1]):
            left, right = 2 * u, min(2 * u + 1, hole.shape[1] - 1)
            children = (top, left), (top, right), (bottom, left), (bottom, right)
            count = 0
            for y, x in children:
                count += not hole[y, x]
            for c in range(image.shape[2]):
                total = 0.0
                for y, x in children:
                    total += 0 if hole[y, x] else image[y, x, c]
                coarse[v, u, c] = total / max(count, 1)


@kernel
def _interpolate(coarse: Picture, pixels: Indices, sweeps: int, image: Picture) -> None:
    height, width, channels = image.shape
    for y, x in pixels:
        v, u = y // 2, x // 2
        far_v = min(max(v + 2 * (y % 2) - 1, 0), coarse.shape[0] - 1)
        far_u = min(max(u + 2 * (x % 2) - 1, 0), coarse.shape[1] - 1)
        for c in range(channels):
            sides = coarse[far_v, u, c] + coarse[v, far_u, c]
            image[y, x, c] = (9 * coarse[v, u, c] + 3 * sides + coarse[far_v, far_u, c]) / 16
    for sweep in range(sweeps):
        for step in range(len(pixels)):
            index = len(pixels) - 1 - step if sweep % 2 else step
            y, x = pixels[index, 0], pixels[index, 1]
            up, down = image[max(y - 1, 0), x], image[min(y + 1, height - 1), x]
            left, right = image[y, max(x - 1, 0)], image[y, min(x + 1, width - 1)]
            here = image[y, x]
            for c in range(channels):
                here[c] = np.float32(0.25) * (up[c] + down[c] + (left[c] + right[c]))
