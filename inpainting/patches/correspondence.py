"""The PatchMatch search and its vote, on integer features with a margin of half a patch."""

from typing import NamedTuple

import numpy as np

from inpainting.arrays import Floats, Indices, Mask
from inpainting.jit import inner, kernel

# Features span 0..1 times this, which is fine enough for faint texture.
SCALE = 2047
# Features are compared in runs of this many, as a loop of fixed length becomes a few vector steps.
# A run may end beyond its patch, so the arrays of features have room for one after their last row.
RUN = 64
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
    targets: Indices  # (H + spare rows, W, F) int16 features of the picture being filled
    samples: Indices  # the same, of what is copied from
    tones: Floats  # (H, W, C): the mean colour of each patch of those
    max_shift: float  # how far a source's tone may be moved
    allowed: Mask  # centres of sources
    tolls: Floats  # (H, W); a source's distance is multiplied by this
    travel_toll: float  # and grows by this share for each pixel that it is away


# The mask of a run that has n features left to compare begins at RUN - n.
_RUN_MASKS = np.repeat(np.array([-1, 0], np.int16), RUN)


@inner
def _shift(gap: float, most: float) -> float:
    return min(max(SHIFT_SHARE * gap, -most), most)


@inner
def _difference(
    targets: Indices,
    samples: Indices,
    here: int,
    there: int,
    rows: int,
    length: int,
    stride: int,
    limit: float,
) -> int:
    """The squared difference of two patches of the flattened features, or any from `limit` up."""
    total = 0
    for _ in range(rows):
        for start in range(0, length, RUN):
            part, spare = np.int32(0), max(start + RUN - length, 0)
            for i in range(RUN):
                step = targets[np.uint64(here + start + i)] - samples[np.uint64(there + start + i)]
                masked = np.int32(np.int16(step & _RUN_MASKS[np.uint64(spare + i)]))
                part = np.int32(part + masked * masked)
            total += int(part)
        if total >= limit:
            break
        here, there = here + stride, there + stride
    return total


@inner
def _random_step(state: int, radius: int) -> tuple[int, int]:
    """The generator's next state, and a number from -radius to radius."""
    state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
    return state, (((state >> 16) * (2 * radius + 1)) >> 16) - radius


@kernel
def improve(scene: Scene, field: Field, backward: bool, reach: int, luck: Indices) -> None:
    """One sweep: try the neighbours' sources, then random ones at halving distances from `reach`.

    A source costs its squared difference, once shifted towards the target's tone, times its toll.
    `luck` holds a random 32-bit state for each patch. The field's `shifts` come in holding each
    target's mean colour.
    """
    (height, width), depth, half = scene.allowed.shape, scene.targets.shape[2], field.half
    targets = scene.targets.reshape(scene.targets.size)
    samples = scene.samples.reshape(scene.samples.size)
    origins, tones, side, back = field.origins, field.shifts, 2 * half + 1, 1 if backward else -1
    for step in range(len(field.centres)):
        index = len(field.centres) - 1 - step if backward else step
        y, x = field.centres[index, 0], field.centres[index, 1]
        least, best_y, best_x = np.inf, -1, -1
        radius, state, trial = reach, luck[index], 0
        while radius > 0 and least > 0:
            if trial < 3:  # its own source, then those of the two patches before it
                dy, dx = back * (trial // 2), back * (trial % 2)
                v, u = origins[y + dy, x + dx, 0] - dy, origins[y + dy, x + dx, 1] - dx
            else:
                state, dy = _random_step(state, radius)
                state, dx = _random_step(state, radius)
                v, u, radius = best_y + dy, best_x + dx, radius // 2
            trial += 1
            is_new = v != best_y or u != best_x
            if not (is_new and 0 <= v < height and 0 <= u < width and scene.allowed[v, u]):
                continue
            toll = scene.tolls[v, u] * (1 + scene.travel_toll * (abs(v - y) + abs(u - x)))
            before = after = 0.0  # what the gap in tone costs, without and with the shift
            for channel in range(tones.shape[1]):
                gap = tones[index, channel] - scene.tones[v, u, channel]
                before += (gap * side) ** 2
                after += ((gap - _shift(gap, scene.max_shift)) * side) ** 2
            if after * toll >= least:
                continue
            here = ((y - half) * width + x - half) * depth
            there = ((v - half) * width + u - half) * depth
            limit = least / toll + before - after
            total = _difference(
                targets, samples, here, there, side, side * depth, width * depth, limit
            )
            if total < limit:
                least, best_y, best_x = max(total - before + after, 0.0) * toll, v, u
        origins[y, x, 0], origins[y, x, 1], field.costs[index] = best_y, best_x, least
        for channel in range(tones.shape[1]):
            gap = tones[index, channel] - scene.tones[best_y, best_x, channel]
            tones[index, channel] = _shift(gap, scene.max_shift) / SCALE


class Ballot(NamedTuple):
    """Where votes are summed: a box of the picture, around all the patches."""

    totals: Floats  # (h, w, F)
    corner: tuple[int, int]
    window: Floats  # (size, size × F): the weight of each of a patch's pixels; no larger than it
    peek: tuple[int, int]  # each pixel gets the value that lies this far from its source


@kernel
def vote(samples: Floats, field: Field, weights: Floats, ballot: Ballot) -> None:
    """Add each source patch of `samples` in at its place, weighted.

    A channel of ones in `samples` collects the weight.
    """
    totals, (top, left), window, (down, right) = ballot
    sources, sums = samples.reshape(samples.size), totals.reshape(totals.size)
    (_, width, depth), half = samples.shape, len(window) // 2
    shift = np.zeros(window.shape[1], np.float32)
    for index in range(len(field.centres)):
        y, x = field.centres[index, 0], field.centres[index, 1]
        v, u = field.origins[y, x, 0] + down, field.origins[y, x, 1] + right
        weight = weights[index]
        for column in range(len(window)):
            for channel in range(field.shifts.shape[1]):
                shift[column * depth + channel] = field.shifts[index, channel]
        for row in range(len(window)):
            here = ((y - top - half + row) * totals.shape[1] + x - left - half) * depth
            there = ((v - half + row) * width + u - half) * depth
            for i in range(len(shift)):
                value = sources[np.uint64(there + i)] + shift[i]
                sums[np.uint64(here + i)] += weight * window[row, i] * value
