"""Measure how much of an edge runs along a ray.

A ray sums the slope across itself, so an edge too faint to see at any one pixel still stands out.
"""

import math
from typing import NamedTuple

import numpy as np

from inpainting.arrays import Floats, Mask, Picture
from inpainting.jit import inner, kernel
from inpainting.solvers.blur import gaussian_blur
from inpainting.solvers.colour import principal_axes
from inpainting.solvers.neighbours import dilate
from inpainting.solvers.pyramid import rough_fill

SIGMA = 1.0  # the blur under which slopes are taken
GUARD = 2  # slopes this close to the hole are bent by it
LANES = 3  # the colour axes that are looked at
# Slopes well under this, in shares of the range per pixel, point nowhere.
FAINT = 0.003
# A pixel shows the edge if it has this share of the ray's mean contrast.
FAIR_PART = 0.5
# Aiming moves a ray's near and far end in steps of so many pixels, up to this many each way.
NEAR_STEP, NEAR_STEPS = 1 / 3, 3
FAR_STEP, FAR_STEPS = 0.4, 5


class Slopes(NamedTuple):
    values: Floats  # (H, W, 2, LANES): down and across
    valid: Mask


class Rays(NamedTuple):
    """One ray, or N of them."""

    tip: Floats  # (y, x)
    heading: Floats  # a unit vector


class Evidence(NamedTuple):
    """What each ray found."""

    contrast: Floats  # (LANES,): the mean slope across the ray
    agreement: Floats  # 1 if every slope points straight across it, and the same way
    steadiness: Floats  # the share of its pixels that show the edge
    seen: Floats  # how many of its pixels are known
    score: Floats  # the size of the contrast, times the agreement


def slopes_of(image: Picture, unknown: Mask) -> Slopes:
    filled = rough_fill(image, unknown)
    axes = principal_axes(filled[::4, ::4].reshape(-1, image.shape[2]))[:, :LANES]
    smooth = gaussian_blur(filled @ (axes / np.float32(2 * np.sqrt(len(axes)))), SIGMA)
    values = np.zeros((*unknown.shape, 2, LANES), np.float32)
    for lane in range(axes.shape[1]):
        values[1:-1, :, 0, lane] = smooth[2:, :, lane] - smooth[:-2, :, lane]
        values[:, 1:-1, 1, lane] = smooth[:, 2:, lane] - smooth[:, :-2, lane]
    return Slopes(values, ~dilate(unknown, GUARD))


def across(heading: Floats) -> Floats:
    """The heading, turned by a quarter."""
    return heading[..., ::-1] * (1, -1)


def cast(slopes: Slopes, rays: Rays, length: int, stride: int = 1) -> Evidence:
    """Look at every `stride`th pixel of each of N rays."""
    found = _blank(len(rays.tip))
    _cast(slopes, rays, length, stride, np.empty((length, LANES)), found)
    return found


def aim(slopes: Slopes, tip: Floats, heading: Floats, length: int) -> tuple[Rays, Evidence]:
    """The best of the rays that are nearly this one, and what it found."""
    ray, found = Rays(np.array([tip]), np.array([heading])), _blank(1)
    _aim(slopes, ray, length, np.empty((length, LANES)), found)
    return Rays(ray.tip[0], ray.heading[0]), Evidence(*(field[0] for field in found))


def _blank(count: int) -> Evidence:
    return Evidence(np.zeros((count, LANES)), *np.zeros((4, count)))


@inner
def _between(values: Floats, at: int, row: int, low: np.float32, right: np.float32) -> float:
    """Interpolate the flattened slopes. Unsigned indices spare the checks for negative ones."""
    upper, lower = values[np.uint64(at)], values[np.uint64(at + row)]
    upper += right * (values[np.uint64(at + 2 * LANES)] - upper)
    lower += right * (values[np.uint64(at + row + 2 * LANES)] - lower)
    return upper + low * (lower - upper)


@inner
def _trace(
    slopes: Slopes,
    rays: Rays,
    ray: int,
    length: int,
    stride: int,
    crossings: Floats,
    found: Evidence,
) -> None:
    """Write one ray's evidence. `crossings` is room for the slope across it at each pixel."""
    values, (height, width) = slopes.values.reshape(slopes.values.size), slopes.valid.shape
    dy, dx, row = rays.heading[ray, 0], rays.heading[ray, 1], width * 2 * LANES
    seen, first, second, third = 0, 0.0, 0.0, 0.0
    for step in range(0, length, stride):
        y, x = rays.tip[ray, 0] + step * dy, rays.tip[ray, 1] + step * dx
        if not (0 <= y < height - 1 and 0 <= x < width - 1):
            break
        if not slopes.valid[np.uint64(y + 0.5), np.uint64(x + 0.5)]:
            continue
        at = int(y) * row + int(x) * 2 * LANES
        low, right = np.float32(y - int(y)), np.float32(x - int(x))
        energy, crossing_energy = FAINT**2, 0.0
        for lane in range(LANES):
            down = _between(values, at + lane, row, low, right)
            side = _between(values, at + LANES + lane, row, low, right)
            crossings[seen, lane] = crossing = down * dx - side * dy
            energy += down * down + side * side
            crossing_energy += crossing * crossing
        # Each pixel has one vote, so a strong stroke across the ray cannot drown a faint line.
        vote = math.sqrt(crossing_energy) / energy
        first += vote * crossings[seen, 0]
        second += vote * crossings[seen, 1]
        third += vote * crossings[seen, 2]
        seen += 1

    share, strength, steady = 1 / max(seen, 1), 0.0, 0
    for lane in range(LANES):
        total = 0.0
        for step in range(seen):
            total += crossings[step, lane]
        found.contrast[ray, lane] = total * share
        strength += (total * share) ** 2
    for step in range(seen):
        part = 0.0
        for lane in range(LANES):
            part += crossings[step, lane] * found.contrast[ray, lane]
        steady += part > FAIR_PART * strength
    found.agreement[ray] = math.sqrt(first**2 + second**2 + third**2) * share
    found.steadiness[ray], found.seen[ray] = steady * share, seen
    found.score[ray] = math.sqrt(strength) * found.agreement[ray]


@kernel
def _cast(
    slopes: Slopes, rays: Rays, length: int, stride: int, crossings: Floats, found: Evidence
) -> None:
    for ray in range(len(rays.tip)):
        _trace(slopes, rays, ray, length, stride, crossings, found)


@kernel
def _aim(slopes: Slopes, ray: Rays, length: int, crossings: Floats, found: Evidence) -> None:
    """Move the one ray: try every other step of its two ends, then those around the best."""
    y, x, dy, dx = ray.tip[0, 0], ray.tip[0, 1], ray.heading[0, 0], ray.heading[0, 1]
    most, best_near, best_far = -1.0, 0, 0
    # The last round only returns to the best.
    for nears, fars, gap in (NEAR_STEPS - 1, FAR_STEPS - 1, 2), (1, 1, 1), (0, 0, 1):
        middle_near, middle_far = best_near, best_far
        for near in range(middle_near - nears, middle_near + nears + 1, gap):
            for far in range(middle_far - fars, middle_far + fars + 1, gap):
                angle = math.atan2(dy, dx) + (far * FAR_STEP - near * NEAR_STEP) / length
                ray.tip[0, 0], ray.tip[0, 1] = y + near * NEAR_STEP * dx, x - near * NEAR_STEP * dy
                ray.heading[0, 0], ray.heading[0, 1] = math.sin(angle), math.cos(angle)
                _trace(slopes, ray, 0, length, 1, crossings, found)
                if found.score[0] > most:
                    most, best_near, best_far = found.score[0], near, far
