"""The ladder of time against bytes."""

from typing import NamedTuple


class Effort(NamedTuple):
    """How widely the search looks. Margins and thresholds are in bits."""

    halvings: int  # binary splits allowed below a square
    angle_stride: int  # the first scan tries every so-many-th direction
    refined: int  # directions whose neighbours are then tried
    directions: int  # directions that are tried with each transform
    transforms: int
    finalists: int  # candidates that are really quantised and counted
    margin: float  # how far behind the best estimate a finalist may be
    cheap_leaf: float  # a leaf that costs less is not split
    patience: float  # a halving is split again only if that part of its cost could still win
    match_modes: int
    copies_followed: int  # earlier equal patches that are looked at


EFFORTS = {
    1: Effort(0, 16, 1, 1, 1, 1, 0, 30, 1, 0, 4),
    2: Effort(0, 8, 1, 1, 2, 2, 4, 20, 1, 2, 8),
    3: Effort(1, 8, 1, 2, 2, 2, 4, 20, 1, 2, 8),
    4: Effort(1, 8, 2, 2, 4, 3, 6, 16, 1, 5, 16),
    5: Effort(2, 8, 2, 2, 4, 3, 6, 16, 1, 8, 16),
    6: Effort(2, 4, 2, 3, 5, 4, 8, 12, 1, 8, 32),
    7: Effort(3, 4, 2, 3, 5, 4, 8, 12, 1, 8, 32),
    8: Effort(3, 4, 3, 4, 5, 7, 12, 10, 1, 8, 64),
    9: Effort(3, 2, 4, 6, 5, 12, 16, 8, 1, 8, 128),
}
