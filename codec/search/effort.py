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
    cheap_mode: float  # a likely mode that costs less ends the scan
    counts_levels: int  # whether levels are really counted, or priced from the trellis's table
    bonus: float = 2.0
    factor: float = 1.0


EFFORTS = {
    1: Effort(0, 16, 1, 1, 1, 1, 0, 60, 9, 0, 4, 30, 0),
    2: Effort(0, 8, 1, 1, 2, 2, 4, 40, 9, 2, 8, 20, 0),
    3: Effort(1, 8, 1, 2, 2, 2, 4, 40, 1.02, 4, 8, 16, 0),
    4: Effort(1, 8, 2, 2, 2, 3, 6, 30, 1.04, 5, 16, 12, 0),
    5: Effort(1, 8, 2, 3, 2, 4, 6, 26, 1.06, 8, 16, 10, 0),
    6: Effort(2, 8, 2, 3, 4, 4, 6, 24, 1.04, 8, 32, 8, 0),
    7: Effort(2, 4, 2, 3, 4, 4, 8, 20, 1.06, 8, 32, 8, 1),
    8: Effort(3, 4, 3, 4, 5, 6, 10, 16, 1.06, 8, 64, 6, 1),
    9: Effort(3, 2, 4, 6, 5, 10, 16, 10, 1.15, 8, 128, 0, 1),
}
