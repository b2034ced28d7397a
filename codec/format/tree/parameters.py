"""What holds for a whole tile's tree: its tools, colour space and quantiser steps."""

import io
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bitstream.fields import FieldReader, pack_numbers

STEP_CELL = 32  # the side of the cells that each have a step offset
BANDS = 128  # a coefficient's band is 64·u/width + 64·v/height
KNOT_BANDS = (0, 6, 20, 56, 127)  # where step weights are given; they are joined by lines
KNOT_ONE = 16
LARGEST_STEP = 1 << 21
_REACH_UNIT = 16

# The fields of `flags`, above two bits of `most_halvings`.
_HAS_OFFSETS, _HAS_KNOTS, _COLOUR_SPACE, _REACH, _COLOURS, _STEADIES_CHROMA = 2, 3, 4, 5, 7, 8


class Edition(NamedTuple):
    """What a table of priors was trained for, and so what a tree that names it may use."""

    kinds: int  # how many kinds of leaf there are
    fusion: int  # the number of the fusion network's table
    flag_bits: int
    guesses_signs: bool  # and its contexts see a level as the steps that it stands for
    turns_chroma: bool  # onto a leaf's own axes; and chroma takes the transform of the luma


# By the number of the priors. A released row never changes.
EDITIONS = {
    1: Edition(kinds=7, fusion=1, flag_bits=7, guesses_signs=False, turns_chroma=False),
    2: Edition(kinds=7, fusion=1, flag_bits=9, guesses_signs=True, turns_chroma=True),
}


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
    colours: bool = False  # whether a leaf may paint its chroma from its luma
    steadies_chroma: bool = False  # whether chroma takes only half of each step offset
    priors: int = 1  # the number of the trained table, which names the edition

    @property
    def coarseness(self) -> int:
        """The step in half octaves, as a context."""
        return max((self.step**2).bit_length() - 18, 0)

    @property
    def habits(self) -> int:
        """A context. An encoder's tune and effort show in these fields, and in all its choices."""
        return 4 * self.colour_space + self.most_halvings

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
        flags = self.most_halvings | (self.has_offsets << _HAS_OFFSETS)
        flags |= (bool(self.knots) << _HAS_KNOTS) | (self.colour_space << _COLOUR_SPACE)
        flags |= ((self.reach // _REACH_UNIT - 1) << _REACH) | (self.colours << _COLOURS)
        flags |= self.steadies_chroma << _STEADIES_CHROMA
        return pack_numbers(self.priors, self.kinds, flags, self.step) + bytes(self.knots)


def unpack_parameters(data: bytes) -> tuple[Parameters, bytes]:
    """The parameters at the front of `data`, and the rest."""
    fields = FieldReader(io.BytesIO(data), "a tile's tree")
    priors = fields.number("its table of priors", 1, max(EDITIONS))
    kinds = fields.number("its kinds of leaf", highest=(1 << EDITIONS[priors].kinds) - 1)
    flags = fields.number("its flags", highest=(1 << EDITIONS[priors].flag_bits) - 1)
    step = fields.number("its step", 1, LARGEST_STEP)
    parameters = Parameters(
        step=step,
        kinds=kinds,
        most_halvings=flags & 3,
        colour_space=(flags >> _COLOUR_SPACE) & 1,
        has_offsets=bool((flags >> _HAS_OFFSETS) & 1),
        knots=tuple(fields.take(3 * len(KNOT_BANDS))) if (flags >> _HAS_KNOTS) & 1 else (),
        reach=_REACH_UNIT * (((flags >> _REACH) & 3) + 1),
        colours=bool((flags >> _COLOURS) & 1),
        steadies_chroma=bool(flags >> _STEADIES_CHROMA),
        priors=priors,
    )
    return parameters, fields.stream.read()
