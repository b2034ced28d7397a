"""Find the straight edges that arrive at a hole, by casting rays outwards from its rim.

A ray sums the slope across itself, so an edge too faint to see at any one pixel still stands out.
A thin line arrives as two edges, one for each side.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Mask, Picture, pixel_list
from inpainting.jit import inner, kernel
from inpainting.solvers.colour import principal_axes
from inpainting.solvers.neighbours import dilate
from inpainting.solvers.pyramid import rough_fill

SIGMA = 1.0  # the blur under which slopes are taken
GUARD = 2  # slopes this close to the hole are bent by it
LANES = 3  # the colour axes that are looked at
# Slopes well under this, in shares of the range per pixel, point nowhere.
FAINT = 0.003
HEADINGS = 96
# An edge is found on the first of these lengths, and followed for as many more as it holds.
REACHES = (24, 48, 96)
# How well the slopes on a ray must line up, from 0 to 1, if so many of its pixels are known. Lower
# finds edges in rough texture.
MIN_AGREEMENT = (0.8, 0.7, 0.6)
# A ray that agrees less than this is not followed further.
HOPELESS = 0.5
# The share of a ray on which the edge must have this share of its mean contrast.
MIN_STEADINESS, FAIR_PART = 0.75, 0.5
# Only the clearest are kept, as pairing takes time with the square of their number.
MOST = 120
# Trial moves of a ray's near and far end, in pixels.
_NEAR, _FAR = (grid.ravel() for grid in np.meshgrid(np.arange(-3, 4) / 3, np.arange(-5, 6) / 2.5))


class Slopes(NamedTuple):
    values: Floats  # (H, W, 2, LANES): down and across
    valid: Mask


class Evidence(NamedTuple):
    """What each of N rays found."""

    contrast: Floats  # (N, LANES): the mean slope across the ray
    agreement: Floats  # 1 if every slope points straight across it, and the same way
    steadiness: Floats  # the share of its pixels that have a fair part of that contrast
    seen: Floats  # how many of its pixels are known

    @property
    def score(self) -> Floats:
        return np.linalg.norm(self.contrast, axis=1) * self.agreement


class Arrival(NamedTuple):
    tip: Floats  # (y, x), just outside the hole
    heading: Floats  # a unit vector, away from the hole
    contrast: Floats
    reach: int  # how far it is known to run straight


def slopes_of(image: Picture, unknown: Mask) -> Slopes:
    filled = rough_fill(image, unknown)
    axes = principal_axes(filled[::4, ::4].reshape(-1, image.shape[2]))[:, :LANES]
    smooth = ndimage.gaussian_filter(
        filled @ axes / np.float32(np.sqrt(len(axes))), (SIGMA, SIGMA, 0)
    )
    values = np.zeros((*unknown.shape, 2, LANES), np.float32)
    values[1:-1, :, 0, : axes.shape[1]] = (smooth[2:] - smooth[:-2]) / 2
    values[:, 1:-1, 1, : axes.shape[1]] = (smooth[:, 2:] - smooth[:, :-2]) / 2
    return Slopes(values, ~dilate(unknown, GUARD))


def cast(slopes: Slopes, starts: Floats, headings: Floats, length: int) -> Evidence:
    count = len(starts)
    found = Evidence(np.zeros((count, LANES)), *np.zeros((3, count)))
    _cast(slopes, np.ascontiguousarray(starts), np.ascontiguousarray(headings), length, found)
    return found


def find_arrivals(slopes: Slopes, hole: Mask) -> list[Arrival]:
    """The clearest first."""
    rim = pixel_list(dilate(hole, GUARD + 1) & slopes.valid).astype(float)
    angles = np.arange(HEADINGS) * (2 * np.pi / HEADINGS)
    behind = np.rint(rim[:, None] - 4 * GUARD * _unit(angles)).astype(int)
    enters = hole[*np.moveaxis(behind.clip(0, np.array(hole.shape) - 1), 2, 0)]
    place, turn = np.nonzero(enters)
    found = cast(slopes, rim[place], _unit(angles[turn]), REACHES[0])
    # The fan of rays is coarse, so they need not agree fully until they have been aimed.
    passed = (found.agreement > HOPELESS) & (found.steadiness > 0.85 * MIN_STEADINESS)
    passed &= found.seen > REACHES[0] / 2
    waiting = np.flatnonzero(passed)[np.argsort(-found.score[passed], kind="stable")]

    tips, headings, contrasts = rim[place], _unit(angles[turn]), found.contrast
    arrivals: list[Arrival] = []
    for _ in range(2 * MOST):
        if not len(waiting) or len(arrivals) == MOST:
            break
        best = waiting[0]
        ray = Arrival(tips[best], headings[best], contrasts[best], REACHES[0])
        arrival = _follow(slopes, ray.tip, ray.heading)
        if arrival and not any(
            _grazes(other, arrival.tip, arrival.heading, arrival.contrast) for other in arrivals
        ):
            arrivals.append(arrival)
        waiting = waiting[~_grazes(ray, tips[waiting], headings[waiting], contrasts[waiting])]
    return arrivals


def _grazes(edge: Arrival, tips: Floats, headings: Floats, contrasts: Floats) -> Mask:
    """Which rays owe what they found to this edge, as they run along it or slant across it."""
    side = across(edge.heading)
    near = (tips - edge.tip) @ side
    far = near + REACHES[0] * (headings @ side)
    touches = (np.minimum(near, far) < 2 * SIGMA) & (np.maximum(near, far) > -2 * SIGMA)
    is_level = np.abs((tips - edge.tip) @ edge.heading) < REACHES[0]
    return touches & is_level & (headings @ edge.heading > 0.8) & (contrasts @ edge.contrast >= 0)


def across(heading: Floats) -> Floats:
    """The heading, turned by a quarter."""
    return heading[..., ::-1] * (1, -1)


def _unit(angles: Floats) -> Floats:
    return np.stack([np.sin(angles), np.cos(angles)], axis=-1)


def aim(slopes: Slopes, tip: Floats, heading: Floats, reach: int) -> tuple[Arrival, Evidence]:
    """The best of the rays that are nearly this one, and what it found."""
    tips = tip + _NEAR[:, None] * across(heading)
    headings = _unit(np.arctan2(*heading) + (_FAR - _NEAR) / reach)
    found = cast(slopes, tips, headings, reach)
    best = found.score.argmax()
    edge = Arrival(tips[best], headings[best], found.contrast[best], reach)
    return edge, Evidence(*(field[best] for field in found))


def _follow(slopes: Slopes, tip: Floats, heading: Floats) -> Arrival | None:
    """Aim a ray along the edge, ever more exactly as it grows longer."""
    arrival, seen, holds = None, 0.0, False
    for reach in REACHES:
        edge, found = aim(slopes, tip, heading, reach)
        if found.seen < seen + GUARD:  # nothing more is to be seen of it
            end = tip + reach * heading
            leaves_picture = (end < 0).any() or (end >= slopes.valid.shape).any()
            return (
                arrival._replace(reach=reach) if arrival and holds and leaves_picture else arrival
            )
        if found.agreement < HOPELESS:
            break
        needed = np.interp(found.seen, REACHES, MIN_AGREEMENT)
        holds = bool(found.agreement >= needed and found.steadiness >= MIN_STEADINESS)
        if holds:
            arrival = edge
        tip, heading, seen = edge.tip, edge.heading, float(found.seen)
    return arrival


@inner
def _between(values: Floats, at: int, row: int, low: float, right: float) -> float:
    """Interpolate the flattened slopes. Unsigned indices spare the checks for negative ones."""
    upper, lower = values[np.uint64(at)], values[np.uint64(at + row)]
    upper += right * (values[np.uint64(at + 2 * LANES)] - upper)
    lower += right * (values[np.uint64(at + row + 2 * LANES)] - lower)
    return upper + low * (lower - upper)


@kernel
def _cast(slopes: Slopes, starts: Floats, headings: Floats, length: int, found: Evidence) -> None:
    values, valid = slopes.values.reshape(slopes.values.size), slopes.valid
    row = valid.shape[1] * 2 * LANES
    crossings, aligned = np.zeros((length, LANES)), np.zeros(LANES)
    for ray in range(len(starts)):
        dy, dx = headings[ray, 0], headings[ray, 1]
        aligned[:] = 0
        seen = 0
        for step in range(length):
            y, x = starts[ray, 0] + step * dy, starts[ray, 1] + step * dx
            if not (0 <= y < valid.shape[0] - 1 and 0 <= x < valid.shape[1] - 1):
                break
            v, u = int(y), int(x)
            if not valid[int(y + 0.5), int(x + 0.5)]:
                continue
            at, low, right = v * row + u * 2 * LANES, y - v, x - u
            crossing = crossings[seen]
            energy, crossing_energy = FAINT**2, 0.0
            for lane in range(LANES):
                down = _between(values, at + lane, row, low, right)
                side = _between(values, at + LANES + lane, row, low, right)
                crossing[lane] = down * dx - side * dy
                energy += down * down + side * side
                crossing_energy += crossing[lane] ** 2
            # Each pixel has one vote, so a strong stroke across the ray cannot drown a faint line.
            vote = np.sqrt(crossing_energy) / energy
            for lane in range(LANES):
                found.contrast[ray, lane] += crossing[lane]
                aligned[lane] += crossing[lane] * vote
            seen += 1
        total = strength = 0.0
        for lane in range(LANES):
            found.contrast[ray, lane] /= max(seen, 1)
            total += aligned[lane] ** 2
            strength += found.contrast[ray, lane] ** 2
        for step in range(seen):
            part = 0.0
            for lane in range(LANES):
                part += crossings[step, lane] * found.contrast[ray, lane]
            found.steadiness[ray] += (part > FAIR_PART * strength) / seen
        found.agreement[ray], found.seen[ray] = np.sqrt(total) / max(seen, 1), seen
