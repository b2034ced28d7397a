"""How much work the model does. The stream names a profile, so the decoder does the same work."""

from typing import NamedTuple


class Profile(NamedTuple):
    contexts: int  # hashed contexts behind each decision about graphics
    neighbours: int  # how many are compared with each candidate
    sweeps: int  # of the least-squares solver; with none, a fixed predictor stands in
    span: int  # log2 of the columns that share one least-squares solution
    network: int  # 1 if the network shapes the distribution
    photo_contexts: int  # hashed contexts behind each decision about a photo


PROFILES = (
    Profile(2, 4, 0, 5, 0, 0),
    Profile(4, 6, 1, 6, 0, 0),
    Profile(6, 12, 1, 5, 1, 0),
    Profile(10, 18, 2, 4, 1, 0),
    Profile(16, 24, 3, 4, 1, 0),
    Profile(16, 24, 4, 4, 1, 8),
    Profile(16, 24, 6, 3, 1, 16),
)
