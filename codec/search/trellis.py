"""Rate-aware trellis-coded quantisation.

Bits come from a trained table whose context is the plainly rounded neighbours. All paths then
share their prices, and a position costs four prices and eight comparisons.
"""

from typing import Any

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.search.workbench import NEVER, PRICED_SIZES, RATE_CONTEXTS
from codec.tree.leaves import LANES, ROOT, log2
from codec.tree.level_syntax import POSITION_CLASSES, order_of
from codec.tree.transforms import NEXT_STATE, SCANS, SIDES, STATES, scan_start

_WORTH_CODING = 1.25  # in steps; the scan ends at the last coefficient that is larger
_ROUNDING = 0.35  # below a half, as the levels that come out lean toward zero

# The state that leads to each state by an even level, and by an odd one.
_PREVIOUS_STATE = np.argsort(NEXT_STATE, axis=0)


def _ranks() -> np.ndarray:
    """Each coefficient's place in its scan, from 1, as [height + v, width + u]."""
    ranks, start = np.zeros((2 * ROOT, 2 * ROOT), np.float32), 0
    for height in SIDES:
        for width in SIDES:
            v, u = np.divmod(SCANS[start : start + width * height], ROOT)
            ranks[height + v, width + u] = np.arange(1, width * height + 1)
            start += width * height
    return ranks


_RANKS = _ranks()


@primitive
def measure(bench: Any, leaf: Any) -> tuple[float, int]:
    """The energy of `bench.coefficients`, and how many of them the scan needs to cover."""
    energy = furthest = lanes.splat(0, np.float32, LANES)
    for v in range(leaf.height):
        for u in range(0, leaf.width, LANES):
            row = lanes.load(bench.coefficients, (v, u), LANES)
            energy += row * row
            rank = lanes.load(_RANKS, (leaf.height + v, leaf.width + u), LANES)
            reached = lanes.minimum(rank, (row * row - _WORTH_CODING**2) * 1e9)
            furthest = lanes.maximum(furthest, reached)
    return lanes.total(energy), int(lanes.greatest(furthest))


@primitive
def quantise(bench: Any, leaf: Any, plane: int, reach: int, first: int) -> tuple[float, float]:
    """Choose levels for the first `reach` coefficients, into `bench.levels[first:]`.

    Sets the plane's count. Returns the change in cost and in distortion against coding nothing.
    """
    scan, paths, branches = scan_start(leaf.width, leaf.height), bench.paths, bench.branches
    _, areas, positions, closenesses = RATE_CONTEXTS
    group = (int(plane > 0) * areas + (log2(leaf.width * leaf.height) - 3) // 2) * positions
    for state in range(STATES):
        paths[0, state] = NEVER if state else 0.0
    best, count, last_state, last_size = NEVER, 0, 0, 0
    for i in range(reach):
        u, v = SCANS[scan + i] & ROOT - 1, SCANS[scan + i] >> 6
        size, now = abs(bench.coefficients[v, u]), i & 1
        position = min(POSITION_CLASSES[u] + POSITION_CLASSES[v], positions - 1)
        context = (group + position) * closenesses + min(
            _closeness(bench, u, v, size), closenesses - 1
        )
        for odd in range(2):
            lower = int((size + odd) * 0.5)
            for level in (lower, lower + 1):
                cost = _price(bench, context, odd, level, size)
                bench.choices[i, odd, level & 1] = level
                if level == 0:
                    branches[odd, 0] = cost
                    continue
                large = int(level > 1)
                branches[odd, level & 1] = (
                    cost + bench.lagrangian * bench.last_bits[context, large, 0]
                )
                if size > _WORTH_CODING:
                    cost += bench.lagrangian * bench.last_bits[context, large, 1]
                    for state in range(odd, STATES, 2):
                        if paths[now, state] + cost < best:
                            best, count, last_state, last_size = (
                                paths[now, state] + cost,
                                i + 1,
                                state,
                                level,
                            )
        parities = 0
        for state in range(STATES):
            by_even, by_odd = _PREVIOUS_STATE[state, 0], _PREVIOUS_STATE[state, 1]
            even = paths[now, by_even] + branches[by_even & 1, 0]
            uneven = paths[now, by_odd] + branches[by_odd & 1, 1]
            paths[1 - now, state] = min(even, uneven)
            parities |= int(uneven < even) << state
        bench.parities[i] = parities
    leaf.counts[plane] = count
    return best, _trace_back(bench, scan, first, count, last_state, last_size)


@primitive
def _closeness(bench: Any, u: int, v: int, size: float) -> int:
    """Note a guess at this level; returns the context that the guesses before it give."""
    guesses, x, y = bench.guesses, u + 2, v + 2
    guesses[y, x] = int(min(size * 0.5 + _ROUNDING, 63.0))
    further = guesses[y - 1, x - 1] + guesses[y, x - 2] + guesses[y - 2, x]
    return order_of(2 * (guesses[y, x - 1] + guesses[y - 1, x]) + further)


@primitive
def _price(bench: Any, context: int, odd: int, level: int, size: float) -> float:
    value = max(2 * level - odd, 0)
    bits = bench.size_bits[context, odd, min(level, PRICED_SIZES - 1)]
    if level >= PRICED_SIZES:
        bits += 1.5 * (log2(level - PRICED_SIZES + 4) - 2)
    return value * (value - 2 * size) + bench.lagrangian * bits


@primitive
def _trace_back(bench: Any, scan: int, first: int, count: int, state: int, level: int) -> float:
    change = 0.0
    for i in range(count - 1, -1, -1):
        if i < count - 1:
            parity = bench.parities[i] >> state & 1
            state = _PREVIOUS_STATE[state, parity]
            level = bench.choices[i, state & 1, parity]
        coefficient = bench.coefficients[SCANS[scan + i] >> 6, SCANS[scan + i] & ROOT - 1]
        value = max(2 * level - (state & 1), 0)
        change += value * (value - 2 * abs(coefficient))
        bench.levels[first + i] = level if coefficient > 0 else -level
    return change
