"""Rate-aware trellis-coded quantisation.

Bits come from a trained table whose context is the plainly rounded neighbours. All paths then
share their prices, and a position costs four prices and eight comparisons.
"""

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.encoding.search.workspace import NEVER, PRICED_SIZES, RATE_CONTEXTS, Workspace
from codec.format.tree.contexts import order_of
from codec.format.tree.leaves import LANES, ROOT, Leaf, log2
from codec.format.tree.level_syntax import POSITION_CLASSES
from codec.format.tree.transforms import NEXT_STATE, SCANS, SIDES, STATES, scan_start

_WORTH_CODING = 1.25  # in steps; the scan ends at the last coefficient that is larger
_ROUNDING = 0.25  # below a half, as the levels that come out lean toward zero
_ESCAPE_BITS = 1.5  # for each doubling past the priced sizes

# The state that leads to each state by an even level, and by an odd one.
_PREVIOUS_STATE = np.ascontiguousarray(np.argsort(NEXT_STATE, axis=0).T, np.int32)
_USES_QUANTISER = (np.arange(STATES) % 2 == np.arange(2)[:, None]).astype(np.float32)
_START = np.where(np.arange(STATES), NEVER, 0).astype(np.float32)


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
def measure(work: Workspace, leaf: Leaf) -> tuple[float, int]:
    """The energy of `work.coefficients`, and how many of them the scan needs to cover."""
    energy = furthest = lanes.splat(0, np.float32, LANES)
    for v in range(leaf.height):
        for u in range(0, leaf.width, LANES):
            row = lanes.load(work.coefficients, (v, u), LANES)
            energy += row * row
            rank = lanes.load(_RANKS, (leaf.height + v, leaf.width + u), LANES)
            reached = lanes.minimum(rank, (row * row - _WORTH_CODING**2) * 1e9)
            furthest = lanes.maximum(furthest, reached)
    return lanes.total(energy), int(lanes.greatest(furthest))


@primitive
def quantise(
    work: Workspace, leaf: Leaf, plane: int, reach: int, first: int
) -> tuple[float, float, int]:
    """Choose levels for the first `reach` coefficients, into `work.levels[first:]`.

    Sets the plane's count. Returns the change in cost and in distortion against coding nothing,
    and the sum of the levels' sizes.
    """
    scan, lagrangian = scan_start(leaf.width, leaf.height), work.lagrangian
    _, areas, positions, closenesses = RATE_CONTEXTS
    group = (int(plane > 0) * areas + (log2(leaf.width * leaf.height) - 3) // 2) * positions
    paths = lanes.load(_START, 0, STATES)
    best, count, last_odd, last_level = NEVER, 0, 0, 0
    uncoded = 0.0  # the energy so far; kept apart from the paths, whose floats it would swamp
    for i in range(reach):
        u, v = SCANS[scan + i] & (ROOT - 1), (SCANS[scan + i] >> 6) & (ROOT - 1)
        size = np.float64(abs(work.coefficients[v, u]))
        position = min(POSITION_CLASSES[u] + POSITION_CLASSES[v], positions - 1)
        closeness = min(_closeness(work, u, v, size), closenesses - 1)
        context = (group + position) * closenesses + closeness
        lanes.store(work.paths, (i, 0), paths)
        uncoded += size * size
        # Each of the two quantisers offers an even and an odd level, one on either side.
        by_even = by_odd = lanes.splat(0, np.float32, STATES)
        for odd in range(2):
            lower = int((size + odd) * 0.5)
            even_level, odd_level = (lower + 1) & ~1, lower | 1
            even_cost = _price(work, context, odd, even_level, size)
            odd_cost = _price(work, context, odd, odd_level, size)
            uses = lanes.load(_USES_QUANTISER, (odd, 0), STATES)
            by_even, by_odd = by_even + uses * even_cost, by_odd + uses * odd_cost
            if size > _WORTH_CODING:
                take_even = even_level > 0 and even_cost < odd_cost
                level, cost = (even_level, even_cost) if take_even else (odd_level, odd_cost)
                cost += lagrangian * work.last_bits[context, int(level > 1)]
                cost -= lanes.greatest((uses - 1) * NEVER - paths) + uncoded
                if cost < best:
                    best, count, last_odd, last_level = cost, i + 1, odd, level
        by_even = lanes.pick(paths + by_even, lanes.load(_PREVIOUS_STATE, (0, 0), STATES))
        by_odd = lanes.pick(paths + by_odd, lanes.load(_PREVIOUS_STATE, (1, 0), STATES))
        lanes.store(work.odd_leads, (i, 0), by_even - by_odd)
        paths = lanes.minimum(by_even, by_odd)
    leaf.counts[plane] = count
    distortion_change, summed = _trace_back(work, scan, first, count, last_odd, last_level)
    return best, distortion_change, summed


@primitive
def _closeness(work: Workspace, u: int, v: int, size: float) -> int:
    """Note a guess at this level, in steps; returns the context that earlier guesses give."""
    guesses, x, y = work.guesses, u + 2, v + 2
    guesses[y, x] = int(min(size + _ROUNDING, 63.0)) if size > 1.1 else 0
    further = guesses[y - 1, x - 1] + guesses[y, x - 2] + guesses[y - 2, x]
    return order_of(2 * (guesses[y, x - 1] + guesses[y - 1, x]) + further)


@primitive
def _price(work: Workspace, context: int, odd: int, level: int, size: float) -> float:
    value = max(2 * level - odd, 0)
    bits = work.size_bits[context, odd, min(level, PRICED_SIZES - 1)]
    if level >= PRICED_SIZES:
        bits += _ESCAPE_BITS * (log2(level - PRICED_SIZES + 4) - 2)
    return (value - size) ** 2 + work.lagrangian * bits


@primitive
def _trace_back(
    work: Workspace, scan: int, first: int, count: int, odd: int, level: int
) -> tuple[float, int]:
    """Write the best path's levels, from its last one back."""
    state, change, summed = odd, 0.0, 0
    for other in range(odd, STATES, 2):
        state = other if work.paths[count - 1, other] < work.paths[count - 1, state] else state
    for i in range(count - 1, -1, -1):
        coefficient = work.coefficients[SCANS[scan + i] >> 6, SCANS[scan + i] & (ROOT - 1)]
        if i < count - 1:
            parity = int(work.odd_leads[i, state] > 0)
            state = _PREVIOUS_STATE[parity, state]
            lower = int((abs(coefficient) + (state & 1)) * 0.5)
            level = lower + ((lower ^ parity) & 1)
        value = max(2 * level - (state & 1), 0)
        change += value * (value - 2 * abs(coefficient))
        work.levels[first + i] = level if coefficient > 0 else -level
        summed += level
    return change, summed
