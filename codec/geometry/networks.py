"""The trained networks that the format fixes."""

from functools import cache
from importlib.resources import files

import numpy as np

from bitstream.feature_model import Network

CHAINS, SEEDS = "chains-1.npz", "seeds-1.npz"


@cache
def trained_network(name: str) -> Network:
    """The weights in one of the files named above."""
    with (files("codec.tables") / name).open("rb") as file:
        return Network(**np.load(file))
