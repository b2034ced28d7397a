"""What holds for a whole tile's tree: its tools, colour space and quantiser steps."""

import io
from dataclasses import dataclass

import numpy as np

from bitstream.fields import FieldReader, pack_numbers

STEP_CELL = 32  # the side of the cells that each have a step offset
BANDS = 128  # a coefficient's band is 64·u/width + 64·v/height
KNOT_BANDS = (0, 6, 20, 56, 127)  # where step weights are given; they are joined by lines
KNOT_ONE = 16
LARGEST_STEP = 1 << 21


@dataclass(frozen=True)
class Parameters:
    """`kinds` has a bit for each kind of leaf in use; `knots` are step weights, plane by plane."""

    step: int
    kinds: int = 0
    most_halvings: int = 0
    colour_space: int = 0
    has_offsets: bool = False
    knots: tuple[int, ...] = ()
    reach: int = 32  # how far matching patches are sought: 16, 32, 48 or 64
    priors: int = 1  # the number of the trained table

    @property
    def coarseness(self) -> int:
        """The step in half octaves, as a context."""
        return max((self.step**2).bit_length() - 18, 0)

    def band_steps(self) -> np.ndarray:
        """The step of each band in each of three planes."""
        knots = np.reshape(self.knots or (KNOT_ONE,) * 3 * len(KNOT_BANDS), (3, -1))
        knots, places, bands = knots.astype(np.int64), np.array(KNOT_BANDS), np.arange(BANDS)
        upper = np.searchsorted(places, bands).clip(1)
        before, after = bands - places[upper - 1], places[upper] - bands
        weighted = knots[:, upper - 1] * after + knots[:, upper] * before
        return np.maximum(self.step * weighted // (KNOT_ONE * (before + after)), 1)

    def pack(self) -> bytes:
        """The bytes that stand before the tree's range-coded stream."""
        flags = self.most_halvings | self.has_offsets << 2 | bool(self.knots) << 3
        flags |= self.colour_space << 4 | self.reach // 16 - 1 << 5
        return pack_numbers(self.priors, self.kinds, flags, self.step) + bytes(self.knots)


def unpack_parameters(data: bytes) -> tuple[Parameters, bytes]:
    """The parameters at the front of `data`, and the rest."""
    fields = FieldReader(io.BytesIO(data), "a tile's tree")
    priors = fields.number("its table of priors", 1, 1)
    kinds = fields.number("its kinds of leaf", highest=127)
    flags = fields.number("its flags", highest=127)
    step = fields.number("its step", 1, LARGEST_STEP)
    knots = tuple(fields.take(3 * len(KNOT_BANDS))) if flags & 8 else ()
    space, reach = flags >> 4 & 1, 16 * (flags >> 5) + 16
    parameters = Parameters(step, kinds, flags & 3, space, bool(flags & 4), knots, reach, priors)
    return parameters, fields.stream.read()
