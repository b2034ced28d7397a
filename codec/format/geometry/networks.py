"""The trained networks that the format fixes."""

from bitstream.feature_model import Network
from codec.format.tables import load_table

CHAINS, SEEDS = "chains", "seeds"


def trained_network(name: str) -> Network:
    """The weights in one of the tables named above."""
    return Network(**load_table(name, 1))
