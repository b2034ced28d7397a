"""The trained starting point of the models. `eval/training/pixels.py` makes the table."""

from typing import NamedTuple

import numpy as np

from bitstream.aligned import aligned_zeros
from bitstream.learned_mixing import ROW_BITS, MixerWeights
from codec.format.pixels.distribution import Network
from codec.format.tables import load_table

NAME = "pixels"
STORED_BITS = 6  # of fraction, in the mixer's rows

CANDIDATE, GUESS, SPLIT, PHOTO_SPLIT = range(4)
KINDS = 4


class Priors(NamedTuple):
    networks: np.ndarray  # that for photos, then that for graphics
    weights: np.ndarray  # the mixer's, for each kind of decision


def load(number: int) -> Priors:
    """A copy of the priors, for one scan to change."""
    table = load_table(NAME, number)
    networks, weights = aligned_zeros(2, Network.dtype), aligned_zeros(KINDS, MixerWeights.dtype)
    networks["weights"], networks["biases"] = table["weights"], table["biases"]
    weights["rows"], weights["heads"] = table["rows"], table["heads"]
    weights["rows"] <<= ROW_BITS - STORED_BITS
    return Priors(networks, weights)
