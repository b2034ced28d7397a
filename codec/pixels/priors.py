"""The trained starting point of the models. `eval/training/pixels.py` makes the file."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from bitstream.learned_mixing import WEIGHT_BITS
from codec.pixels.distribution import NETWORK

FILE_NAME = "pixels-1.npz"
STORED_BITS = 7  # of fraction, in the mixer's weights


class Priors(NamedTuple):
    networks: np.ndarray  # that for photos, then that for graphics
    weights: np.ndarray


@cache
def _stored() -> Priors:
    with (files("codec") / "tables" / FILE_NAME).open("rb") as file, np.load(file) as tables:
        networks = np.zeros(2, NETWORK)
        networks["weights"], networks["biases"] = tables["weights"], tables["biases"]
        return Priors(networks, tables["mixer"].astype(np.int32) << WEIGHT_BITS - STORED_BITS)


def load() -> Priors:
    """The priors, with weights that the caller may change."""
    networks, weights = _stored()
    return Priors(networks, weights.copy())
