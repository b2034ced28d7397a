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
    table: int = 1  # the number of the trained table that the models start from


_ALL = 1 << 16

PHOTO_PROFILES = (
    Profile(contexts=0, sweeps=0, span=6, network=0, mixed=0),
    Profile(contexts=0, sweeps=1, span=6, network=0, mixed=0),
    Profile(contexts=1, sweeps=1, span=5, network=0, mixed=8),
    Profile(contexts=1, sweeps=1, span=5, network=1, mixed=8),
    Profile(contexts=1, sweeps=2, span=4, network=1, mixed=16),
    Profile(contexts=2, sweeps=3, span=4, network=1, mixed=_ALL),
    Profile(contexts=2, sweeps=3, span=3, network=1, mixed=_ALL),
    Profile(contexts=2, sweeps=8, span=3, network=1, mixed=_ALL),
)
GRAPHIC_PROFILES = (
    Profile(contexts=2, sweeps=0, span=6, network=0, mixed=8, neighbours=4, doubt=12000),
    Profile(contexts=3, sweeps=0, span=6, network=0, mixed=_ALL, neighbours=8, doubt=6000),
    Profile(contexts=4, sweeps=0, span=6, network=1, mixed=_ALL, neighbours=12, doubt=3000),
    Profile(contexts=4, sweeps=1, span=6, network=1, mixed=_ALL, neighbours=18, doubt=1500),
    Profile(contexts=6, sweeps=1, span=5, network=1, mixed=_ALL, neighbours=32, doubt=700),
    Profile(contexts=10, sweeps=2, span=4, network=1, mixed=_ALL, neighbours=32, doubt=300),
    Profile(contexts=16, sweeps=3, span=4, network=1, mixed=_ALL, neighbours=32, doubt=100),
    Profile(contexts=16, sweeps=6, span=3, network=1, mixed=_ALL, neighbours=32, doubt=20),
)

# The next two numbers name the quick coder. With the second, graphics recall what followed the same
# neighbours before, and a photo's red and blue are taken relative to its green.
QUICK, QUICK_LINKED = 8, 9
# This one marks the pixels that hold one value, and leaves the others to a quick layer after it.
SIEVE = 10
