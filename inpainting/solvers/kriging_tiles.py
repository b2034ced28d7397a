"""Ordinary kriging of small tiles, each from the known pixels nearest to it.

A covariance is a table over lags of dy × SIDE + dx: the analysis window is read as one line.
The same damage is also estimated at like places where the answer is known, a tile's *twins*, to
learn what the estimate misses.
"""

from typing import NamedTuple

import numpy as np

from inpainting.arrays import Floats, Indices, Picture
from inpainting.jit import inner, kernel

SIDE = 32
LAGS = SIDE * SIDE - 1  # as a mask, since lags wrap round
LANES = 3  # channels estimated together
VECTOR = 8  # floats
WANTED, KNOWN, UNUSED = range(3)
# With fewer known pixels in reach, a tile keeps the guess that it has.
MIN_SAMPLES = 3


class Tiling(NamedTuple):
    centres: Indices  # (T, 2): of the tiles in a cell, from its top left
    size: int  # of a tile
    offsets: Indices  # (K, 2): where to look for known pixels, nearest first
    noise: Floats  # (K,): how much a pixel there is distrusted
    blend: Floats  # the weight of a tile's estimate, over the tile and into its neighbours


class Cells(NamedTuple):
    corners: Indices  # (N, 2)
    covariances: Floats  # (N, SIDE²)
    moves: Indices  # (N, L, 2): zero, then the way to each twin; zero again where there is none


class Sums(NamedTuple):
    totals: Floats  # (H, W, L × C): the weighted estimates, then their errors at each twin
    weights: Floats


class Workspace(NamedTuple):
    system: Floats  # a row for each sample: its covariances, its values, and 1
    lags: Indices  # of each sample, from the tile's centre
    factors: Floats  # one row's multipliers
    solution: Floats  # each sample's weight in each channel, then the channels' means


def workspace(samples: int, channels: int) -> Workspace:
    return Workspace(
        np.zeros((samples, samples + channels + 1), np.float32),
        np.zeros(samples, np.int64),
        np.zeros(samples, np.float32),
        np.zeros((samples + 1, channels), np.float32),
    )


@inner
def _holds_wanted(roles: Indices, top: int, left: int, size: int) -> bool:
    for y in range(top, top + size):
        for x in range(left, left + size):
            if roles[y, x] == WANTED:
                return True
    return False


@inner
def _set_up(
    values: Picture,
    roles: Indices,
    y: int,
    x: int,
    covariance: Floats,
    moves: Indices,
    tiling: Tiling,
    work: Workspace,
) -> int:
    """Write the upper triangle of [covariances | values, 1], and return the number of samples."""
    system, lags, _, _ = work
    count, depth, sides = 0, values.shape[2], len(lags)
    for index in range(len(tiling.offsets)):
        dy, dx = tiling.offsets[index, 0], tiling.offsets[index, 1]
        if roles[y + dy, x + dx] == KNOWN:
            lags[count] = dy * SIDE + dx
            system[count, count] = covariance[0] + tiling.noise[index]
            for layer in range(len(moves)):
                v, u = y + dy + moves[layer, 0], x + dx + moves[layer, 1]
                for c in range(depth):
                    system[count, sides + layer * depth + c] = values[v, u, c]
            system[count, -1] = 1
            count += 1
            if count == sides:
                break
    for i in range(count):
        row, later, own = system[i, i + 1 : count], lags[i + 1 :], lags[i]
        for j in range(len(row)):
            row[j] = covariance[(own - later[j]) & LAGS]
        for j in range(count, sides):
            system[i, j] = 0
    return count


@inner
def _eliminate(work: Workspace, count: int) -> None:
    """Gaussian elimination of a symmetric system, four rows at a time for fewer stores."""
    system, factors, width = work.system, work.factors, work.system.shape[1]
    for i in range(count):
        for k in range(i):
            factors[k] = system[k, i] / system[k, k]
        # Starting left of the diagonal makes the row a whole number of vectors.
        start = max(width - (width - i + VECTOR - 1) // VECTOR * VECTOR, 0)
        row = system[i, start:]
        for k in range(0, i - 3, 4):
            a, b = system[k, start:], system[k + 1, start:]
            c, d = system[k + 2, start:], system[k + 3, start:]
            fa, fb, fc, fd = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
            for j in range(len(row)):
                row[j] -= (fa * a[j] + fb * b[j]) + (fc * c[j] + fd * d[j])
        for k in range(i - i % 4, i):
            a, fa = system[k, start:], factors[k]
            for j in range(len(row)):
                row[j] -= fa * a[j]
        for j in range(start, i):
            system[i, j] = 0


@inner
def _substitute(work: Workspace, count: int, first: int) -> None:
    """For three channels: the least-squares mean, then the weights of what differs from it."""
    system, solution = work.system, work.solution[:, first:]
    values, ones = system[:, len(work.lags) + first :], system[:, -1]
    for lane in range(LANES):
        moment = norm = 0.0
        for i in range(count):
            moment += ones[i] / system[i, i] * values[i, lane]
            norm += ones[i] / system[i, i] * ones[i]
        solution[count, lane] = moment / norm
    for i in range(count - 1, -1, -1):
        p = values[i, 0] - solution[count, 0] * ones[i]
        q = values[i, 1] - solution[count, 1] * ones[i]
        r = values[i, 2] - solution[count, 2] * ones[i]
        row, later = system[i, i + 1 : count], solution[i + 1 :]
        for j in range(len(row)):
            p, q, r = p - row[j] * later[j, 0], q - row[j] * later[j, 1], r - row[j] * later[j, 2]
        for lane, value in enumerate((p, q, r)):
            solution[i, lane] = value / system[i, i]


@inner
def _predict(
    covariance: Floats, work: Workspace, count: int, lag: int, weight: float, total: Floats
) -> None:
    _, lags, _, solution = work
    for first in range(0, len(total), LANES):
        weights = solution[:, first:]
        p, q, r = weights[count, 0], weights[count, 1], weights[count, 2]
        for i in range(count):
            link = covariance[(lag - lags[i]) & LAGS]
            p, q, r = p + link * weights[i, 0], q + link * weights[i, 1], r + link * weights[i, 2]
        total[first] += weight * p
        total[first + 1] += weight * q
        total[first + 2] += weight * r


@inner
def _take_truth(
    values: Picture, y: int, x: int, moves: Indices, weight: float, total: Floats
) -> None:
    """Turn the estimates at the twins into their errors."""
    depth = values.shape[2]
    for layer in range(1, len(moves)):
        for c in range(depth):
            total[layer * depth + c] -= weight * values[y + moves[layer, 0], x + moves[layer, 1], c]


@kernel
def estimate_tiles(
    values: Picture, roles: Indices, cells: Cells, tiling: Tiling, work: Workspace, sums: Sums
) -> None:
    """Add the estimates of the tiles in `cells` to `sums`."""
    reach = len(tiling.blend) // 2
    for cell in range(len(cells.corners)):
        covariance, moves = cells.covariances[cell], cells.moves[cell]
        for centre in tiling.centres:
            y, x = cells.corners[cell, 0] + centre[0], cells.corners[cell, 1] + centre[1]
            if not _holds_wanted(roles, y - tiling.size // 2, x - tiling.size // 2, tiling.size):
                continue
            count = _set_up(values, roles, y, x, covariance, moves, tiling, work)
            if count < MIN_SAMPLES:
                continue
            _eliminate(work, count)
            for first in range(0, sums.totals.shape[2], LANES):
                _substitute(work, count, first)
            for dy in range(-reach, reach):
                for dx in range(-reach, reach):
                    if roles[y + dy, x + dx] == WANTED:
                        weight = tiling.blend[dy + reach, dx + reach]
                        total = sums.totals[y + dy, x + dx]
                        sums.weights[y + dy, x + dx] += weight
                        _predict(covariance, work, count, dy * SIDE + dx, weight, total)
                        _take_truth(values, y + dy, x + dx, moves, weight, total)
