"""Find the straight edges that arrive at a hole, by casting rays outwards from its rim.

A thin line arrives as two edges, one for each side.
"""

from typing import NamedTuple

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, pad, pixel_list
from inpainting.jit import kernel
from inpainting.lines.rays import GUARD, LANES, SIGMA, Rays, Slopes, aim, cast
from inpainting.solvers.neighbours import dilate

HEADINGS = 96
# A ray comes from the hole if that lies this far behind its tip.
BEHIND = 4 * GUARD
# An edge is found on the first of these lengths, and followed for as many more as it holds.
REACHES = (24, 48, 96)
# How well the slopes on a ray must line up, from 0 to 1, if so many of its pixels are known. Lower
# finds edges in rough texture.
MIN_AGREEMENT = (0.8, 0.7, 0.6)
# A ray that agrees less than this is not followed further.
HOPELESS = 0.5
# Most rays are dropped sooner: at a glance with this stride, they agree less than this.
GLANCE, HOPELESS_AT_A_GLANCE = 4, 0.4
# The share of a ray that must show the edge, before it is aimed and after.
MIN_ROUGH_STEADINESS, MIN_STEADINESS = 0.64, 0.75
# The cosine of the widest angle at which a ray that slants across an edge still picks it up.
GRAZING = 0.8
# Only the clearest are kept, as pairing takes time with the square of their number.
MOST = 120

_ANGLES = np.arange(HEADINGS) * (2 * np.pi / HEADINGS)
_FAN = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])


class Arrival(NamedTuple):
    tip: Floats  # (y, x), just outside the hole
    heading: Floats  # a unit vector, away from the hole
    contrast: Floats
    reach: int  # how far it is known to run straight


def find_arrivals(slopes: Slopes, hole: Mask) -> list[Arrival]:
    """The clearest first."""
    rays = _fan(slopes, hole)
    promising = cast(slopes, rays, REACHES[0], GLANCE).agreement > HOPELESS_AT_A_GLANCE
    rays = Rays(rays.tip[promising], rays.heading[promising])
    found = cast(slopes, rays, REACHES[0])
    # The fan is coarse, so its rays need not agree fully until they have been aimed.
    passed = (found.agreement > HOPELESS) & (found.steadiness > MIN_ROUGH_STEADINESS)
    passed &= found.seen > REACHES[0] / 2
    waiting: Indices = np.flatnonzero(passed)[np.argsort(-found.score[passed], kind="stable")]

    arrivals: list[Arrival] = []
    kept, contrasts = Rays(*np.zeros((2, MOST, 2))), np.zeros((MOST, LANES))
    for _ in range(2 * MOST):
        if not len(waiting) or len(arrivals) == MOST:
            break
        best, count = waiting[0], len(arrivals)
        ray = Arrival(rays.tip[best], rays.heading[best], found.contrast[best], REACHES[0])
        arrival = _follow(slopes, ray.tip, ray.heading)
        if arrival and len(_apart_from(arrival, kept, contrasts, np.arange(count))) == count:
            kept.tip[count], kept.heading[count], contrasts[count], _ = arrival
            arrivals.append(arrival)
        waiting = _apart_from(ray, rays, found.contrast, waiting)
    return arrivals


def _fan(slopes: Slopes, hole: Mask) -> Rays:
    """From each pixel of the rim, a ray in each direction that leads out of the hole."""
    rim, padded = pixel_list(dilate(hole, GUARD + 1) & slopes.valid), pad(hole, BEHIND, "edge")
    strides, back = (padded.shape[1], 1), np.rint(BEHIND * (1 - _FAN)).astype(int)
    place, turn = np.nonzero(padded.take((rim @ strides)[:, None] + back @ strides))
    return Rays(rim.astype(float).take(place, axis=0), _FAN.take(turn, axis=0))


def _follow(slopes: Slopes, tip: Floats, heading: Floats) -> Arrival | None:
    """Aim a ray along the edge, ever more exactly as it grows longer."""
    arrival, seen, holds = None, 0.0, False
    for reach in REACHES:
        ray, found = aim(slopes, tip, heading, reach)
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
            arrival = Arrival(*ray, found.contrast, reach)
        (tip, heading), seen = ray, float(found.seen)
    return arrival


@kernel
def _apart_from(edge: Arrival, rays: Rays, contrasts: Floats, some: Indices) -> Indices:
    """Those of `some` rays that neither run along this edge nor slant across it."""
    dy, dx = edge.heading[0], edge.heading[1]
    apart, count = np.empty_like(some), 0
    for ray in some:
        y, x = rays.tip[ray, 0] - edge.tip[0], rays.tip[ray, 1] - edge.tip[1]
        near = y * dx - x * dy
        far = near + REACHES[0] * (rays.heading[ray, 0] * dx - rays.heading[ray, 1] * dy)
        touches = min(near, far) < 2 * SIGMA and max(near, far) > -2 * SIGMA
        is_level = abs(y * dy + x * dx) < REACHES[0]
        is_parallel = rays.heading[ray, 0] * dy + rays.heading[ray, 1] * dx > GRAZING
        likeness = 0.0
        for lane in range(LANES):
            likeness += contrasts[ray, lane] * edge.contrast[lane]
        if not (touches and is_level and is_parallel and likeness >= 0):
            apart[count] = ray
            count += 1
    return apart[:count]
