"""The ladder of time against bytes."""

from typing import NamedTuple


class Effort(NamedTuple):
    """How widely the search looks. Costs and margins are in bits."""

    smallest: int  # the side of the smallest square that is tried
    halvings: int  # binary splits allowed below a square
    patience: float  # quarters are tried if a halving costs less than this times the whole
    cheap_leaf: float  # a leaf that costs less is not split
    cheap_mode: float  # a likely direction that costs less ends the scan
    angle_stride: int  # the first scan tries every so-many-th direction
    last_stride: int  # and the last one
    refined: int  # the best directions, whose neighbours are then tried
    directions: int  # the best directions, which are tried with each transform
    transforms: int
    seeded_modes: int
    match_modes: int  # ways to average a leaf's matches; with none, there is no search for them
    least_matched: int  # the area from which they are sought
    cheap_small: float  # but under 8×8 only if the best direction costs more than this
    blends_fused: bool  # whether fused matches are also tried with a direction
    reach: int  # how far they are sought; time grows with its square, in the decoder too
    copies_followed: int  # earlier equal patches that are looked at
    finalists: int  # candidates that are really quantised
    margin: float  # how far behind the best estimate a finalist may be
    counts_levels: bool  # whether levels are really counted, or priced from the trellis's table


# fmt: off
EFFORTS = {
    #         splits           directions        others matches                    finalists
    1: Effort(8, 0, 1.00, 70,  40, 16, 4, 1, 1,  1, 1,  0, 64,  0, False, 16,  4,  1,  0, False),
    2: Effort(4, 0, 1.00, 45,  20,  8, 2, 1, 1,  2, 1,  2, 64,  0, False, 16,  8,  2,  4, False),
    3: Effort(4, 1, 1.02, 45,  16,  8, 1, 1, 1,  2, 1,  3, 64,  0, False, 32,  8,  2,  4, False),
    4: Effort(4, 1, 1.03, 40,  12,  8, 1, 1, 2,  2, 1,  5, 32, 30, False, 32,  16,  2,  6, False),
    5: Effort(4, 1, 1.06, 36,  10,  8, 1, 1, 2,  2, 1,  5, 16, 20, False, 32,  16,  3,  6, False),
    6: Effort(4, 2, 1.04, 26,   8,  8, 1, 2, 3,  2, 2,  8, 16, 12, False, 48,  32,  4,  6, False),
    7: Effort(4, 2, 1.06, 20,   8,  4, 1, 2, 3,  4, 2,  8, 16,  0, True,  48,  32,  4,  8, True),
    8: Effort(4, 3, 1.06, 16,   6,  4, 1, 3, 4,  5, 2,  8, 16,  0, True,  64,  64,  6, 10, True),
    9: Effort(4, 3, 1.15, 10,   0,  2, 1, 4, 6,  5, 2,  8, 16,  0, True,  64, 128,  10, 16, True),
}
# fmt: on
