"""Finding the grid on which a layer's samples, kept bit for bit, are cheapest to code."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bitstream.fields import pack_integer, pack_numbers, pack_real
from codec.encoding.job import Job
from codec.encoding.layers.numbers import encode_list, noise_bits
from codec.encoding.layers.rounding import Rounded
from codec.encoding.span import true_span
from codec.format.layers.grid import LINEAR, TABLED, Grid, to_ordinals
from codec.format.layers.numbers import LARGEST_DIGIT, bit_lengths

_COMMON_SHARE = 0.01  # a value that fills this much, such as a limit's, is marked
_RARE_SHARE = 0.002  # so few samples off the bound's grid are no reason to seek another
_LARGEST_STRIDE = 1 << 62
_MARK_BITS = 10  # about the cost of marking a rare sample, beside that of listing its value


class Mapping(NamedTuple):
    """The samples `on_grid` as codes. The others are marked."""

    grid: Grid
    on_grid: np.ndarray
    codes: np.ndarray  # unsigned, and 0 off the grid
    remainders: np.ndarray | None = None  # of the samples on the grid, in order
    widths: np.ndarray | None = None  # of those, in bits


def choose_mapping(samples: np.ndarray, data: np.ndarray, rounded: Rounded | None) -> Mapping:
    """The best mapping of those (H, W, C) `samples` that are `data`, which may be `rounded`."""
    candidates = []
    if rounded is not None and (on_grid := data & rounded.on_grid).any():
        points = rounded.codes[on_grid]
        if np.ptp(points) > LARGEST_DIGIT:
            on_grid = _without_strays(rounded.codes, on_grid)
            points = rounded.codes[on_grid]
        candidates.append(_mapping(rounded.grid, on_grid, points))
        off_grid = np.count_nonzero(data) - len(points)
        if off_grid <= _RARE_SHARE * len(points) and np.ptp(points) <= LARGEST_DIGIT:
            return candidates[0]
    candidates += _exact_mappings(samples, data)
    return min(candidates, key=lambda mapping: _estimate_bits(mapping, samples, data))


def _exact_mappings(samples: np.ndarray, data: np.ndarray) -> Iterator[Mapping]:
    ordinals = to_ordinals(samples)
    table, counts = np.unique(ordinals[data], return_counts=True)
    if 2 * len(table) <= counts.sum():
        yield _mapping(Grid(TABLED, table=table), data, np.searchsorted(table, ordinals[data]))
    common = table[counts > max(_COMMON_SHARE * counts.sum(), 1)]
    on_grid = data & ~np.isin(ordinals, common)
    on_grid = _without_strays(samples, on_grid if on_grid.any() else data)
    values, ordinals = samples[on_grid], ordinals[on_grid]
    spare = _spare_bits(values)
    yield _mapping(Grid(spare=spare), on_grid, ordinals >> spare)
    if samples.dtype.kind == "f":
        yield _fixed_point(values, ordinals >> spare, on_grid, spare)


def _fixed_point(
    values: np.ndarray, ordinals: np.ndarray, on_grid: np.ndarray, spare: int
) -> Mapping:
    """Floats as multiples of the largest one's last place, which is smooth even through zero.

    Smaller floats have finer places, and those are left to remainders.
    """
    limits, dtype = np.finfo(values.dtype), values.dtype
    exponent = max(int(np.frexp(np.abs(values).max())[1]) - 1, limits.minexp)
    grid = Grid(LINEAR, spare=spare, unit=2.0 ** (exponent - limits.nmant + spare))
    with np.errstate(under="ignore"):
        points = np.floor(np.divide(values, grid.unit, dtype=np.float64)).astype(np.int64)
    points -= ordinals < grid.ordinals(points, dtype)  # as -0.0 lies below the point 0
    remainders = (ordinals - grid.ordinals(points, dtype)).view(np.uint64)
    if not remainders.any():
        return _mapping(grid, on_grid, points)
    mapping = _mapping(grid, on_grid, points, may_stride=False)
    return mapping._replace(remainders=remainders, widths=grid.remainder_widths(points, dtype))


def _spare_bits(values: np.ndarray) -> int:
    """The low bits of the fraction that no float uses, as when it was widened from a narrower."""
    if values.dtype.kind != "f":
        return 0
    used = int(np.bitwise_or.reduce(values.view(f"u{values.itemsize}")))
    used |= 1 << np.finfo(values.dtype).nmant
    return (used & -used).bit_length() - 1


def _without_strays(samples: np.ndarray, among: np.ndarray) -> np.ndarray:
    low, high = true_span(samples[among])
    return among & (samples >= low) & (samples <= high)


def _mapping(
    grid: Grid, on_grid: np.ndarray, points: np.ndarray, may_stride: bool = True
) -> Mapping:
    """`points` are codes on `grid`. They become the smallest that will do."""
    first = int(points.min())
    steps = (points - first).view(np.uint64)
    stride = int(np.gcd.reduce(steps[:: len(steps) // 64 + 1])) if may_stride else 1
    if stride != 1:  # which a sample of the steps seldom leaves open
        stride = int(np.gcd.reduce(steps))
    if stride > 1 and stride * grid.stride < _LARGEST_STRIDE:
        steps = steps // stride
    else:
        stride = 1
    codes = np.zeros(on_grid.shape, np.uint64)
    codes[on_grid] = steps
    grid = grid._replace(origin=grid.origin + first * grid.stride, stride=grid.stride * stride)
    return Mapping(grid, on_grid, codes)


def _estimate_bits(mapping: Mapping, samples: np.ndarray, data: np.ndarray) -> float:
    on_grid = mapping.on_grid
    whole = np.min(on_grid, axis=2)
    where = whole if whole.any() else np.max(on_grid, axis=2)
    bits = noise_bits(mapping.codes, where).mean() * np.count_nonzero(on_grid)
    bits += 0 if mapping.widths is None else mapping.widths.sum()
    listed, counts = np.unique(to_ordinals(samples[data & ~on_grid]), return_counts=True)
    # A common value mostly lies in patches, and costs little more than their outlines.
    outline = np.count_nonzero(np.diff(on_grid | ~data, axis=1)) / 2
    bits += _list_bits(listed) + outline * (_MARK_BITS / 2 + np.log2(max(len(counts), 1)))
    return float(bits + _list_bits(mapping.grid.table))


def _list_bits(values: np.ndarray) -> float:
    """Gaps cost their length, or less if the same few recur."""
    gaps, counts = np.unique(np.diff(values), return_counts=True)
    lengths = bit_lengths(gaps) + 2
    by_rank = lengths.sum() + counts @ np.log2(len(values) / counts)
    return float(min(lengths @ counts, by_rank))


def pack_grid(grid: Grid, job: Job) -> bytes:
    """A layer's `grid` part."""
    front = pack_numbers(grid.scale) + pack_integer(grid.origin) + pack_integer(grid.stride)
    front += pack_numbers(grid.spare)
    if grid.scale == TABLED:
        return front + encode_list(grid.table, job)
    return front + (pack_real(grid.unit) if grid.scale == LINEAR else b"")
