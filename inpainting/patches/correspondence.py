"""The PatchMatch search and its vote, on integer features with a margin of half a patch."""

from typing import NamedTuple

import numpy as np

from inpainting.arrays import Floats, Indices, Mask
from inpainting.jit import inner, kernel

# Features span 0..1 times this: fine enough for faint texture, and a row's sum fits 32 bits.
SCALE = 2047
# The share of the gap in tone that shifting a source closes. The rest still counts against it.
SHIFT_SHARE = 0.7


class Field(NamedTuple):
    """For each patch that touches the hole, the source that it copies."""

    centres: Indices  # (N, 2), in raster order
    origins: Indices  # (H, W, 2); (-1, -1) where no patch is centred
    costs: Floats  # (N,)
    shifts: Floats  # (N, C): what is added to each source, to bring its tone to its target's
    half: int

    def part(self, span: slice) -> "Field":
        return Field(
            self.centres[span], self.origins, self.costs[span], self.shifts[span], self.half
        )


class Scene(NamedTuple):
    targets: Indices  # (H, W, F) int16 features of the picture being filled
    samples: Indices  # the same, of what is copied from
    tones: Floats  # (H, W, C): the mean colour of each patch of those
    max_shift: float  # how far a source's tone may be moved
    allowed: Mask  # centres of sources
    tolls: Floats  # (H, W); a source's distance is multiplied by this
    travel_toll: float  # and grows by this share for each pixel that it is away


@inner
def _shift(scene: Scene, gap: float) -> float:
    return min(max(SHIFT_SHARE * gap, -scene.max_shift), scene.max_shift)


@inner
def _distance(
    scene: Scene, half: int, y: int, x: int, tone: Floats, v: int, u: int, limit: float
) -> float:
    """The squared difference of two patches times the toll, or any number from `limit` up.

    `tone` is the target's mean colour, towards which the source is shifted.
    """
    _, width, depth = scene.targets.shape
    targets = scene.targets.reshape(scene.targets.size)
    samples = scene.samples.reshape(scene.samples.size)
    length, total = (2 * half + 1) * depth, 0
    toll = scene.tolls[v, u] * (1 + scene.travel_toll * (abs(v - y) + abs(u - x)))
    saved = 0.0
    for channel in range(len(tone)):
        gap = tone[channel] - scene.tones[v, u, channel]
        saved += (gap**2 - (gap - _shift(scene, gap)) ** 2) * (2 * half + 1) ** 2
    here, there = ((y - half) * width + x - half) * depth, ((v - half) * width + u - half) * depth
    for _ in range(2 * half + 1):
        first, second = targets[here : here + length], samples[there:]
        for i in range(len(first)):
            step = np.int32(np.int16(first[i] - second[i]))
            total += int(np.int32(step * step))
        if (total - saved) * toll >= limit:
            break
        here, there = here + width * depth, there + width * depth
    return max(total - saved, 0.0) * toll


@inner
def _find_tone(targets: Indices, half: int, y: int, x: int, tone: Floats) -> None:
    for channel in range(len(tone)):
        total = 0
        for row in range(y - half, y + half + 1):
            for column in range(x - half, x + half + 1):
                total += targets[np.uint32(row), np.uint32(column), np.uint32(channel)]
        tone[channel] = total / (2 * half + 1) ** 2


@kernel
def improve(scene: Scene, field: Field, backward: bool, reach: int, luck: Indices) -> None:
    """One sweep: try the neighbours' sources, then random ones at halving distances from `reach`.

    `luck` holds a random 32-bit state for each patch.
    """
    height, width = scene.allowed.shape
    origins, side = field.origins, 1 if backward else -1
    for step in range(len(field.centres)):
        index = len(field.centres) - 1 - step if backward else step
        y, x = field.centres[index, 0], field.centres[index, 1]
        best_y, best_x = origins[y, x, 0], origins[y, x, 1]
        tone = field.shifts[index]
        _find_tone(scene.targets, field.half, y, x, tone)
        least = _distance(scene, field.half, y, x, tone, best_y, best_x, np.inf)
        radius, state, trial = reach, luck[index], 0
        while radius > 0 and least > 0:
            if trial < 2:
                dy, dx = side * trial, side * (1 - trial)
                v, u = origins[y + dy, x + dx, 0] - dy, origins[y + dy, x + dx, 1] - dx
            else:
                state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
                v = best_y - radius + (((state >> 16) * (2 * radius + 1)) >> 16)
                state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
                u = best_x - radius + (((state >> 16) * (2 * radius + 1)) >> 16)
                radius //= 2
            trial += 1
            is_new = v != best_y or u != best_x
            if is_new and 0 <= v < height and 0 <= u < width and scene.allowed[v, u]:
                cost = _distance(scene, field.half, y, x, tone, v, u, least)
                if cost < least:
                    least, best_y, best_x = cost, v, u
        origins[y, x, 0], origins[y, x, 1], field.costs[index] = best_y, best_x, least
        for channel in range(len(tone)):
            tone[channel] = (
                _shift(scene, tone[channel] - scene.tones[best_y, best_x, channel]) / SCALE
            )


@kernel
def vote(samples: Floats, field: Field, weights: Floats, window: Floats, totals: Floats) -> None:
    """Add each source patch of `samples` into `totals` at its place, weighted.

    `window` is (size, size × channels). A channel of ones in `samples` collects the weight.
    """
    height, width, depth = samples.shape
    sources, sums = samples.reshape(height, width * depth), totals.reshape(height, width * depth)
    shift = np.zeros(window.shape[1], np.float32)
    for index in range(len(field.centres)):
        y, x = field.centres[index, 0] - field.half, field.centres[index, 1] - field.half
        v, u = field.origins[y + field.half, x + field.half]
        weight = weights[index]
        for column in range(len(window)):
            for channel in range(field.shifts.shape[1]):
                shift[column * depth + channel] = field.shifts[index, channel]
        for row in range(len(window)):
            shape, into = window[row], sums[y + row, x * depth :]
            source = sources[v - field.half + row, (u - field.half) * depth :]
            for i in range(len(shape)):
                into[i] += weight * shape[i] * (source[i] + shift[i])
