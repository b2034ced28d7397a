"""From a layer's codes to its samples.

A sample's *ordinal* is its place among all the values of its type: an integer is its own, and
floats are counted outward from 0 for +0.0 and from -1 for -0.0. So every bit pattern has one.
"""

import io
import math
from typing import NamedTuple

import numpy as np

from bitstream.errors import FormatError
from bitstream.fields import FieldReader
from codec.format.layers.numbers import bit_lengths, decode_list

ORDINAL, LINEAR, TABLED = range(3)  # what a grid's points stand for


class Grid(NamedTuple):
    """A code names the point `origin + code * stride`.

    That is an ordinal, a multiple of `unit`, or a place in `table`, as `scale` says.
    """

    scale: int = ORDINAL
    origin: int = 0
    stride: int = 1
    spare: int = 0  # the low bits of a float that are always zero, which ordinals then leave out
    unit: float = 1.0
    table: np.ndarray = np.zeros(0, np.int64)  # of ordinals

    def ordinals(self, codes: np.ndarray, dtype: np.dtype) -> np.ndarray:
        points = codes.astype(np.int64, copy=False) * self.stride + self.origin
        if self.scale == TABLED:
            return self.table.take(points, mode="clip")
        if self.scale == ORDINAL:
            return points
        # One product and one conversion, both rounded to nearest: the same on every machine.
        with np.errstate(over="ignore", under="ignore"):
            return to_ordinals((points * self.unit).astype(dtype)) >> self.spare

    def remainder_widths(self, codes: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """The bits that tell apart the values from each code's up to the next code's."""
        low, high = self.ordinals(codes, dtype), self.ordinals(codes + 1, dtype)
        return bit_lengths(np.where(high > low, high - low - 1, 0))

    def samples(
        self, codes: np.ndarray, dtype: np.dtype, remainders: np.ndarray | int = 0
    ) -> np.ndarray:
        ordinals = self.ordinals(codes, dtype) + remainders
        if self.spare:
            ordinals = (ordinals << self.spare) | ((ordinals >> 63) & ((1 << self.spare) - 1))
        return from_ordinals(ordinals, dtype)


def unpack_grid(part: bytes, dtype: np.dtype, longest_table: int) -> Grid:
    fields, is_float = FieldReader(io.BytesIO(part), "a grid"), dtype.kind == "f"
    grid = Grid(
        scale=fields.number("its scale", highest=TABLED),
        origin=fields.integer("its origin"),
        stride=fields.integer("its stride"),
        spare=fields.number("its spare bits", highest=8 * dtype.itemsize - 1 if is_float else 0),
    )
    if grid.scale == TABLED:
        return grid._replace(table=decode_list(fields, longest_table))
    if grid.scale == LINEAR:
        grid = grid._replace(unit=fields.real("its unit"))
        if not (is_float and 0 < grid.unit < math.inf):
            raise FormatError("a linear grid needs float samples and a positive unit")
    return grid


def to_ordinals(samples: np.ndarray) -> np.ndarray:
    if samples.dtype.kind != "f":
        return samples.astype(np.int64)
    return _mirror_negatives(samples.view(f"i{samples.itemsize}")).astype(np.int64, copy=False)


def from_ordinals(ordinals: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Ordinals beyond the type's own give its first or last."""
    whole = np.dtype(f"i{dtype.itemsize}") if dtype.kind == "f" else dtype
    clamped = ordinals.clip(np.iinfo(whole).min, np.iinfo(whole).max).astype(whole, copy=False)
    return _mirror_negatives(clamped).view(dtype) if dtype.kind == "f" else clamped


def _mirror_negatives(bits: np.ndarray) -> np.ndarray:
    return bits ^ ((bits >> (8 * bits.itemsize - 1)) & np.iinfo(bits.dtype).max)
