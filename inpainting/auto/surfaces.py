"""Keep the steps of a depth map: a filled pixel lies on one surface or another, not between."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Indices, Mask, bounding_box, pixel_list
from inpainting.jit import inner, kernel
from inpainting.parallel import in_parallel, spans

RAYS = 16
# A step is this many times the picture's steepest ramps, which are the given quantile of its
# slopes. A photo's edges are ramps, so it has no steps; and none is under this share of the range.
STEEPNESS, QUANTILE, MIN_STEP = 8.0, 0.98, 0.02
# It also stands out from what the two surfaces' slopes explain, this many times over.
SLOPE_ALLOWANCE = 1.5
SLOPE_SIGMA = 2.0
# A surface is in the running up to this many times as far as the nearest, plus these pixels.
FURTHEST, SLACK = 3, 24
CONTEXT = 64
PIXELS_A_JOB = 8192
_DIRECTIONS = np.array([(math.sin(a), math.cos(a)) for a in np.arange(RAYS) * math.tau / RAYS])


class _Relief(NamedTuple):
    values: Floats
    slopes: Floats  # how steep the known surface is at each pixel
    depths: Indices  # how far each pixel is from a known one
    least_step: float


class _Hit(NamedTuple):
    """The known pixels that the rays from one pixel meet, the lowest first."""

    values: Floats
    slopes: Floats
    distances: Floats


def keep_steps(values: Floats, hole: Mask, unknown: Mask) -> None:
    """Move each pixel of the filled hole that floats between two surfaces onto the likelier."""
    box = bounding_box(hole, CONTEXT)
    known, heights = ~unknown[box], np.array(values[box])
    ramps = [_ramps(np.where(known, heights, np.nan), axis) for axis in (0, 1)]
    sizes = np.abs(np.concatenate([ramp[~np.isnan(ramp)] for ramp in ramps]))
    # Scattered pixels say nothing of slopes, and so cannot tell a step from one.
    if len(sizes) < np.count_nonzero(known) / 2 or not len(sizes):
        return
    least_step = max(STEEPNESS * float(np.quantile(sizes, QUANTILE)), MIN_STEP)
    if least_step >= np.ptp(heights[known]):
        return
    slopes = np.hypot(*(_smoothed(ramp) for ramp in ramps))
    relief = _Relief(heights, slopes, ndimage.distance_transform_cdt(~known), least_step)
    pixels = pixel_list(hole[box])
    in_parallel(lambda job: _settle(relief, pixels[job]), spans(len(pixels), PIXELS_A_JOB))
    values[box] = heights


def _ramps(heights: Floats, axis: int) -> Floats:
    """The lesser of the slopes before and after each pixel, which passes over a clean step."""
    before = np.diff(heights, axis=axis, prepend=np.float32(np.nan))
    after = np.diff(heights, axis=axis, append=np.float32(np.nan))
    return np.where(
        np.isnan(before + after), np.nan, np.where(np.abs(before) < np.abs(after), before, after)
    )


def _smoothed(ramps: Floats) -> Floats:
    total, count = (
        ndimage.gaussian_filter(layer, SLOPE_SIGMA)
        for layer in (np.nan_to_num(ramps), np.isfinite(ramps).astype(np.float32))
    )
    return total / np.maximum(count, np.float32(1e-6))


@inner
def _look_around(relief: _Relief, y: int, x: int, hits: _Hit) -> int:
    """Cast the rays, and return how many met a known pixel."""
    height, width = relief.depths.shape
    count, furthest = 0, FURTHEST * relief.depths[y, x] + SLACK
    for ray in range(RAYS):
        distance, v, u = 0, y, x
        while distance <= furthest and 0 <= v < height and 0 <= u < width:
            if relief.depths[v, u] == 0:
                at = count
                while at and hits.values[at - 1] > relief.values[v, u]:
                    hits.values[at], hits.slopes[at] = hits.values[at - 1], hits.slopes[at - 1]
                    hits.distances[at] = hits.distances[at - 1]
                    at -= 1
                hits.values[at], hits.slopes[at] = relief.values[v, u], relief.slopes[v, u]
                hits.distances[at] = distance
                count += 1
                break
            distance += relief.depths[v, u]
            v = y + round(distance * _DIRECTIONS[ray, 0])
            u = x + round(distance * _DIRECTIONS[ray, 1])
    return count


@inner
def _is_step(hits: _Hit, below: int, least_step: float) -> bool:
    above = below + 1
    span = hits.distances[below] + hits.distances[above]
    explained = span * (hits.slopes[below] + hits.slopes[above]) / 2
    return hits.values[above] - hits.values[below] > least_step + SLOPE_ALLOWANCE * explained


@kernel
def _settle(relief: _Relief, pixels: Indices) -> None:
    hits = _Hit(np.zeros(RAYS), np.zeros(RAYS), np.zeros(RAYS))
    for y, x in pixels:
        count, estimate = _look_around(relief, y, x, hits), relief.values[y, x]
        first, best, total, weight = 0, 0.0, 0.0, 0.0
        for last in range(count):
            total += hits.values[last] / hits.distances[last] ** 2
            weight += 1 / hits.distances[last] ** 2
            if last + 1 < count and not _is_step(hits, last, relief.least_step):
                continue
            if first == 0 and last + 1 == count:  # one surface all round
                break
            # Hits from `first` to `last` are one surface. The estimate says most on which it is.
            gap = max(hits.values[first] - estimate, estimate - hits.values[last], 0.0)
            support = weight**0.25 / (gap + relief.least_step / 4)
            if support > best:
                best, relief.values[y, x] = support, total / weight if gap else estimate
            first, total, weight = last + 1, 0.0, 0.0
