"""Keep the steps of a depth map: a filled pixel lies on one surface or another, not between."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from inpainting.arrays import Floats, Indices, Mask, bounding_box, pixel_list
from inpainting.jit import inner, kernel
from inpainting.parallel import in_parallel, spans

RAYS = 16
# A step is this many times the picture's steepest ramps, which are the given quantile of its
# slopes. A photo's edges are ramps, so it has no steps; and none is under this share of the range.
STEEPNESS, QUANTILE, MIN_STEP = 12.0, 0.98, 0.02
# In a depth map, at most this share of the known pixels at a step lie partway up it.
MAX_HALFWAY = 0.3
# A step also stands out from what the two surfaces' slopes explain, this many times over.
SLOPE_ALLOWANCE = 1.5
# Slopes are taken over this many pixels, or a photo with doubled pixels would seem all steps.
STRIDE = 2
SLOPE_SIGMA = 2.0
# A surface is in the running up to this many times as far as the nearest, plus these pixels.
FURTHEST, SLACK = 3, 24
CONTEXT = 64
PIXELS_A_JOB = 8192
# Neighbours turn their rays by different amounts, and deep in the hole then vote, this often and
# from this far around. Otherwise each small thing on the rim would cast a star of streaks.
TURNS, VOTES, VOTE_REACH = 5, 3, 4
LONG_MOVE = 0.02
_ANGLES = np.arange(RAYS * TURNS) * math.tau / (RAYS * TURNS)
_DIRECTIONS = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])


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
    if least_step >= np.ptp(heights[known]) or _has_soft_steps(heights, known, least_step):
        return
    slopes = np.hypot(*(_smoothed(ramp) for ramp in ramps))
    relief = _Relief(heights, slopes, ndimage.distance_transform_cdt(~known), least_step)
    pixels = pixel_list(hole[box])
    in_parallel(lambda job: _settle(relief, pixels[job]), spans(len(pixels), PIXELS_A_JOB))
    # A small move only tidies a pixel that was already on its surface.
    deep = (np.abs(heights - values[box]) > LONG_MOVE) & (relief.depths > VOTE_REACH)
    for _ in range(VOTES):
        _take_medians(heights, pixel_list(deep))
    values[box] = heights


def _has_soft_steps(heights: Floats, known: Mask, least_step: float) -> bool:
    """Whether known pixels lie halfway up the steps, as they do in a drawing or a scan."""
    steps = halfway = 0
    for lines, seen in (heights, known), (heights.T, known.T):
        before, after = lines[1:-1] - lines[:-2], lines[2:] - lines[1:-1]
        across = seen[:-2] & seen[1:-1] & seen[2:] & (np.abs(before + after) > least_step)
        shares = before[across] / (before[across] + after[across])
        steps += len(shares)
        halfway += int(np.sum(np.abs(shares - 0.5) < 0.35))
    return halfway > MAX_HALFWAY * steps


def _take_medians(heights: Floats, pixels: Indices) -> None:
    side = 2 * VOTE_REACH + 1
    around = sliding_window_view(np.pad(heights, VOTE_REACH, "edge"), (side, side))[..., ::2, ::2]
    for job in spans(len(pixels), PIXELS_A_JOB):
        heights[*pixels[job].T] = np.median(around[*pixels[job].T], axis=(1, 2))


def _ramps(heights: Floats, axis: int) -> Floats:
    """The lesser of the slopes before and after each pixel, which passes over a clean step."""
    lines = np.pad(
        np.moveaxis(heights, axis, 0), [(STRIDE, STRIDE), (0, 0)], constant_values=np.nan
    )
    slopes = (lines[STRIDE:] - lines[:-STRIDE]) / STRIDE
    before, after = slopes[:-STRIDE], slopes[STRIDE:]
    lesser = np.where(np.abs(before) < np.abs(after), before, after)
    return np.moveaxis(np.where(np.isnan(before), np.nan, lesser), 0, axis)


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
    turn = (x + 2 * y) % TURNS if relief.depths[y, x] > VOTE_REACH else 0
    for ray in range(turn, RAYS * TURNS, TURNS):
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
