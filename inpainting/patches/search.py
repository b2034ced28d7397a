"""Exhaustive search for the patches that best match a partly known one.

Sources are stored plane by plane, so that a whole row of candidates is scored with vectors.
All coordinates are those of the padded canvas.
"""

from typing import NamedTuple

import numpy as np

from inpainting.arrays import Floats, Indices, Picture
from inpainting.jit import inner, kernel

# Added to the cost of a source in another region: it is chosen only if there is no other.
FOREIGN = np.float32(1e3)
# Taps are scored in groups of this many, which saves loading and storing the running costs.
GROUP = 4
IDENTITY = np.eye(2)


class Library(NamedTuple):
    planes: Floats  # (C, H, W)
    regions: Indices  # (H, W); a patch matches best within its own region
    barred: Floats  # (H, W); 0 at the centre of a source, infinite elsewhere
    nearest: Indices  # (H, W, 2); the closest source
    bounds: Indices  # top, left, bottom and right of the sources' centres, inclusive


class Target(NamedTuple):
    picture: Picture
    trust: Floats  # (H, W); the weight of each pixel in a match, 0 where it has no value
    window: Floats  # (size, size); the weight of each place in the patch


class Scratch(NamedTuple):
    """One patch as a list of taps, and the costs of its candidates."""

    offsets: Indices
    values: Floats
    weights: Floats
    costs: Floats


def scratch_for(target: Target, radius: int) -> Scratch:
    taps = target.window.size * target.picture.shape[2] + GROUP
    height, width = (min(2 * radius + 1, size) for size in target.trust.shape)
    values, weights = np.zeros((2, taps), np.float32)
    return Scratch(np.zeros(taps, np.int64), values, weights, np.zeros((height, width), np.float32))


@inner
def gather(target: Target, y: int, x: int, turn: Floats, scratch: Scratch) -> int:
    """List the valued pixels around (y, x), with offsets mapped by the 2×2 `turn`; count them."""
    height, width, channels = target.picture.shape
    half, count = len(target.window) // 2, 0
    for dy in range(-half, half + 1):
        for dx in range(-half, half + 1):
            weight = target.trust[y + dy, x + dx] * target.window[half + dy, half + dx]
            if weight > 0:
                v = min(max(round(turn[0, 0] * dy + turn[0, 1] * dx), -half), half)
                u = min(max(round(turn[1, 0] * dy + turn[1, 1] * dx), -half), half)
                for c in range(channels):
                    scratch.offsets[count] = (c * height + v) * width + u
                    scratch.values[count] = target.picture[y + dy, x + dx, c]
                    scratch.weights[count] = weight
                    count += 1
    while count % GROUP:
        scratch.offsets[count], scratch.values[count], scratch.weights[count] = 0, 0, 0
        count += 1
    return count


@inner
def score(
    library: Library, scratch: Scratch, count: int, y: int, x: int, radius: int, region: int
) -> tuple[int, int, int, int]:
    """Score the sources within `radius` of the one nearest (y, x).

    Returns their box as top, left, height and width. At least one of its costs is finite.
    """
    first_y, first_x, last_y, last_x = library.bounds
    top = max(min(library.nearest[y, x, 0] - radius, last_y - 2 * radius), first_y)
    left = max(min(library.nearest[y, x, 1] - radius, last_x - 2 * radius), first_x)
    height, width = min(2 * radius, last_y - top) + 1, min(2 * radius, last_x - left) + 1
    planes = library.planes.reshape(library.planes.size)
    for row in range(height):
        costs = scratch.costs[row, :width]
        barred, regions = library.barred[top + row, left:], library.regions[top + row, left:]
        start, stop = 0, width
        for i in range(len(costs)):
            costs[i] = barred[i] + FOREIGN * np.float32(regions[i] != region)
        while start < stop and barred[start] > 0:
            start += 1
        while start < stop and barred[stop - 1] > 0:
            stop -= 1
        if start < stop:
            origin = (top + row) * library.planes.shape[2] + left + start
            _add_differences(planes, origin, scratch, count, costs[start:stop])
    return top, left, height, width


@inner
def _add_differences(
    planes: Floats, origin: int, scratch: Scratch, count: int, costs: Floats
) -> None:
    at, value, weight = scratch.offsets, scratch.values, scratch.weights
    for tap in range(0, count, GROUP):
        a, b = planes[origin + at[tap] :], planes[origin + at[tap + 1] :]
        c, d = planes[origin + at[tap + 2] :], planes[origin + at[tap + 3] :]
        va, vb, vc, vd = value[tap], value[tap + 1], value[tap + 2], value[tap + 3]
        wa, wb, wc, wd = weight[tap], weight[tap + 1], weight[tap + 2], weight[tap + 3]
        for i in range(len(costs)):
            first = wa * (a[i] - va) ** 2 + wb * (b[i] - vb) ** 2
            costs[i] += first + (wc * (c[i] - vc) ** 2 + wd * (d[i] - vd) ** 2)


@inner
def pick(costs: Floats, tolerance: float, luck: float) -> tuple[int, int]:
    """One of the places within 1 + `tolerance` of the least cost; `luck` in 0..1 says which."""
    least = np.inf
    for row in range(costs.shape[0]):
        for column in range(costs.shape[1]):
            if costs[row, column] < least:
                least = costs[row, column]
    limit, count = least + tolerance * (least % FOREIGN), 0
    for row in range(costs.shape[0]):
        for column in range(costs.shape[1]):
            count += costs[row, column] <= limit
    remaining = int(luck * count)
    for row in range(costs.shape[0]):
        for column in range(costs.shape[1]):
            if costs[row, column] <= limit:
                if remaining == 0:
                    return row, column
                remaining -= 1
    return 0, 0


@kernel
def match(
    library: Library,
    target: Target,
    scratch: Scratch,
    y: int,
    x: int,
    radius: int,
    turn: Floats,
    tolerance: float,
    luck: float,
) -> tuple[int, int, float]:
    """A source for the patch at (y, x), as `pick` chooses it, and its cost."""
    count = gather(target, y, x, turn, scratch)
    top, left, height, width = score(library, scratch, count, y, x, radius, library.regions[y, x])
    costs = scratch.costs[:height, :width]
    row, column = pick(costs, tolerance, luck)
    return top + row, left + column, costs[row, column]
