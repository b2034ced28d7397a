"""The ladder of time against bytes."""

from typing import Any, NamedTuple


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


_QUICKEST = Effort(
    smallest=8, halvings=0, patience=1.0, cheap_leaf=70,
    cheap_mode=40, angle_stride=16, last_stride=4, refined=1, directions=1,
    transforms=1, seeded_modes=1,
    match_modes=0, least_matched=64, cheap_small=0, blends_fused=False, reach=16, copies_followed=4,
    finalists=1, margin=0, counts_levels=False,
)  # fmt: skip

# What each effort changes in the one before it.
_STEPS_UP: dict[int, dict[str, Any]] = {
    2: {"smallest": 4, "cheap_leaf": 45, "cheap_mode": 20, "angle_stride": 8, "last_stride": 2,
        "transforms": 2, "match_modes": 2, "copies_followed": 8, "finalists": 2, "margin": 4},
    3: {"halvings": 1, "patience": 1.02, "cheap_mode": 16, "last_stride": 1, "match_modes": 3,
        "reach": 32},
    4: {"patience": 1.03, "cheap_leaf": 40, "cheap_mode": 12, "directions": 2, "match_modes": 5,
        "least_matched": 32, "cheap_small": 30, "copies_followed": 16, "margin": 6},
    5: {"patience": 1.06, "cheap_leaf": 36, "cheap_mode": 10, "least_matched": 16,
        "cheap_small": 20, "finalists": 3},
    6: {"halvings": 2, "patience": 1.04, "cheap_leaf": 26, "cheap_mode": 8, "refined": 2,
        "directions": 3, "seeded_modes": 2, "match_modes": 8, "cheap_small": 12, "reach": 48,
        "copies_followed": 32, "finalists": 4},
    7: {"patience": 1.06, "cheap_leaf": 20, "angle_stride": 4, "transforms": 4, "cheap_small": 0,
        "blends_fused": True, "margin": 8, "counts_levels": True},
    8: {"halvings": 3, "cheap_leaf": 16, "cheap_mode": 6, "refined": 3, "directions": 4,
        "transforms": 5, "reach": 64, "copies_followed": 64, "finalists": 6, "margin": 10},
    9: {"patience": 1.15, "cheap_leaf": 10, "cheap_mode": 0, "angle_stride": 2, "refined": 4,
        "directions": 6, "copies_followed": 128, "finalists": 10, "margin": 16},
}  # fmt: skip

_FIRST_WIDENED = 2

EFFORTS = {1: _QUICKEST}
for _effort, _changes in _STEPS_UP.items():
    EFFORTS[_effort] = EFFORTS[_effort - 1]._replace(**_changes)


def effort_for(number: int, fast_decode: bool) -> Effort:
    """The search at effort `number`.

    A quick decoder seeks no matches. The time that this and the lack of a filter save the encoder
    goes into the next effort's wider search, from the effort at which there is time to save.
    """
    if not fast_decode:
        return EFFORTS[number]
    wider = number + 1 if _FIRST_WIDENED <= number < len(EFFORTS) else number
    return EFFORTS[wider]._replace(match_modes=0)
