"""Spending an error bound by rounding to a grid.

The even grid depends on the bound and the no-data value alone, and each sample is rounded by
itself. So what has been rounded to it once never moves again, whatever it is then coded with.
"""

import math
from typing import NamedTuple

import numpy as np

from codec.format.layers.grid import LINEAR, TABLED, Grid, to_ordinals

_STEP_BITS = 10  # a step of few bits has multiples that a float holds exactly
_LARGEST_STEP = 1e300
_FARTHEST_CODE = 2.0**51
_FEW_VALUES = 1 / 16  # of the samples; of more, a table is too dear
_LEAST_SAVING = 0.03  # bits a sample, as a table bends the picture's slopes


class Rounded(NamedTuple):
    samples: np.ndarray
    grid: Grid
    codes: np.ndarray  # of either sign
    on_grid: np.ndarray  # the other samples are as they were


def round_within(samples: np.ndarray, bound: float, no_data: float | None) -> Rounded:
    """`samples`, none moved by more than `bound`, and none from or to the no-data value or NaN."""
    dtype = samples.dtype
    grids = _grids(dtype, bound, no_data)
    grid = grids[0]
    with np.errstate(all="ignore"):
        if no_data is not None:
            value = np.array([no_data], dtype)
            grid = next((it for it in grids if it.samples(_codes(value, it), dtype) != value), grid)
        codes = _codes(samples, grid)
        rounded = grid.samples(codes, dtype)
        on_grid = np.ones(samples.shape, bool)
        if dtype.kind == "f":  # whose own rounding can break the bound, or leave the cell
            on_grid = np.abs(np.subtract(rounded, samples, dtype=np.float64)) <= bound
            on_grid &= _codes(rounded, grid) == codes
        if no_data is not None:
            on_grid &= (samples != no_data) & (rounded != no_data)
    np.copyto(rounded, samples, where=~on_grid)
    return Rounded(rounded, grid, codes, on_grid)


def round_to_fewer(
    samples: np.ndarray, data: np.ndarray, even: Rounded, bound: float, no_data: float | None
) -> Rounded:
    """A grid that is fitted to the `data` among `samples`, if that beats the `even` one.

    Heights in whole centimetres, within 0.8 of one, can go in pairs: a step of 2, not of 1.6.
    """
    values, counts = np.unique(samples[data], return_counts=True)
    if len(values) > _FEW_VALUES * counts.sum():
        return even
    with np.errstate(all="ignore"):
        wide = values.astype(np.float64)
        ends, starts = np.searchsorted(wide, wide + 2 * bound, "right").tolist(), [0]
        while ends[starts[-1]] < len(values):
            starts.append(ends[starts[-1]])
        sizes = np.diff([*starts, len(values)])
        levels = (wide[starts] / 2 + wide[starts + sizes - 1] / 2).astype(samples.dtype)
        holds = (np.abs(levels.repeat(sizes) - wide) <= bound).all() and no_data not in levels
        cells = np.flatnonzero(np.diff(_codes(values, even.grid), prepend=np.inf))
    before, after = (_entropy(np.add.reduceat(counts, it)) for it in (cells, starts))
    if not holds or before - after < _LEAST_SAVING:
        return even
    codes = np.searchsorted(values[starts], samples, "right").clip(1) - 1
    return Rounded(levels[codes], Grid(TABLED, table=to_ordinals(levels)), codes, data)


def _entropy(counts: np.ndarray) -> float:
    return float(np.average(np.log2(counts.sum() / counts), weights=counts))


def _grids(dtype: np.dtype, bound: float, no_data: float | None) -> list[Grid]:
    """The grid through zero, and others for when that goes through the no-data value."""
    if dtype.kind != "f":
        value, reach = int(no_data or 0), int(bound)
        return [Grid(origin=it, stride=2 * reach + 1) for it in (0, value + reach, value - reach)]
    fraction, exponent = math.frexp(min(bound, _LARGEST_STEP))
    half_step = math.ldexp(math.floor(fraction * (1 << _STEP_BITS)), exponent - _STEP_BITS)
    return [Grid(LINEAR, origin, stride=2, unit=half_step) for origin in (0, 1)]


def _codes(samples: np.ndarray, grid: Grid) -> np.ndarray:
    """The nearest point's."""
    if grid.scale != LINEAR:
        return (samples.astype(np.int64) + (grid.stride // 2 - grid.origin)) // grid.stride
    codes = np.divide(samples, grid.stride * grid.unit, dtype=np.float64)
    codes -= grid.origin / grid.stride
    np.rint(codes, out=codes)
    return np.where(np.abs(codes) < _FARTHEST_CODE, codes, 0).astype(np.int64)
