"""Spending an error bound by rounding to a grid.

The grid depends on the bound and the no-data value alone, and each sample is rounded by itself. So
what has been rounded once never moves again, whatever it is then coded with.
"""

import math
from typing import NamedTuple

import numpy as np

from codec.format.layers.grid import LINEAR, Grid

_STEP_BITS = 10  # a step of few bits has multiples that a float holds exactly
_LARGEST_STEP = 1e300
_FARTHEST_CODE = 2.0**51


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
