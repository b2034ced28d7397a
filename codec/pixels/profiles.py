"""How much work the model does. The stream names a profile, so the decoder does the same work."""

from typing import NamedTuple


class Profile(NamedTuple):
    contexts: int  # hashed contexts behind a decision
    sweeps: int  # of the least-squares solver; with none, a fixed predictor stands in
    span: int  # log2 of the columns that share one least-squares solution
    network: int  # 1 if the network shapes the distribution
    mixed: int  # contexts are consulted when no more than this many values are left
    neighbours: int = 0  # how many are compared with each candidate
    doubt: int = 0  # a guess that fails less often than this, of 65536, is not modelled further


_ALL = 1 << 16

PHOTO_PROFILES = (
    Profile(0, 0, 6, 0, 0),
    Profile(0, 1, 6, 0, 0),
    Profile(1, 1, 5, 0, 8),
    Profile(1, 1, 5, 1, 8),
    Profile(1, 2, 4, 1, 16),
    Profile(2, 3, 4, 1, _ALL),
    Profile(2, 3, 3, 1, _ALL),
    Profile(2, 8, 3, 1, _ALL),
)
GRAPHIC_PROFILES = (
    Profile(2, 0, 6, 0, 8, 4, 12000),
    Profile(3, 0, 6, 0, _ALL, 8, 6000),
    Profile(4, 0, 6, 1, _ALL, 12, 3000),
    Profile(4, 1, 6, 1, _ALL, 18, 1500),
    Profile(6, 1, 5, 1, _ALL, 32, 700),
    Profile(10, 2, 4, 1, _ALL, 32, 300),
    Profile(16, 3, 4, 1, _ALL, 32, 100),
    Profile(16, 6, 3, 1, _ALL, 32, 20),
)
