"""The ladder of time against bytes."""

from typing import Any, NamedTuple

import numpy as np

from codec.format.colour import GREY_LEVEL


class Effort(NamedTuple):
    """How widely the search looks. Costs and margins are in bits."""

    halvings: int  # binary splits allowed below a square
    least_promise: float  # of a split that is tried; see `pruning`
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
    chroma_share: float  # of the best leaf's cost in chroma, that any other is expected to pay
    cheap_chroma: float  # the chroma of a fused leaf is only coloured, if that costs less
    colouring_doubt: float  # chroma is coded both plain and coloured if they seem this close
    counts_levels: bool  # whether levels are really counted, or priced from the trellis's table


_QUICKEST = Effort(
    halvings=0, least_promise=-1,
    cheap_mode=40, angle_stride=16, last_stride=4, refined=1, directions=1,
    transforms=2, seeded_modes=1,
    match_modes=0, least_matched=64, cheap_small=0, blends_fused=False, reach=16, copies_followed=4,
    finalists=1, margin=0, chroma_share=0.9, cheap_chroma=1e9, colouring_doubt=0,
    counts_levels=False,
)  # fmt: skip

# What each effort changes in the one before it.
_STEPS_UP: dict[int, dict[str, Any]] = {
    2: {"halvings": 1, "cheap_mode": 20, "angle_stride": 8, "last_stride": 2, "match_modes": 2,
        "copies_followed": 8},
    3: {"least_promise": -1.5, "cheap_mode": 16, "last_stride": 1, "match_modes": 3, "reach": 32,
        "finalists": 2, "margin": 4},
    4: {"least_promise": -1.8, "cheap_mode": 10, "directions": 2, "match_modes": 5,
        "copies_followed": 16, "finalists": 3, "margin": 6},
    5: {"halvings": 2, "least_promise": -1.75, "directions": 3, "least_matched": 32,
        "cheap_small": 30, "colouring_doubt": 10},
    6: {"halvings": 3, "least_promise": -2.3, "cheap_mode": 8, "refined": 2, "seeded_modes": 2,
        "match_modes": 8, "least_matched": 16, "cheap_small": 12, "reach": 48,
        "copies_followed": 32, "transforms": 4, "finalists": 4, "chroma_share": 0.7,
        "colouring_doubt": 50},
    7: {"least_promise": -2.7, "angle_stride": 4, "directions": 4, "cheap_small": 0,
        "blends_fused": True, "finalists": 5, "margin": 8},
    8: {"least_promise": -3, "cheap_mode": 6, "refined": 3, "transforms": 5, "reach": 64,
        "copies_followed": 64, "finalists": 6, "margin": 10, "cheap_chroma": 15,
        "counts_levels": True},
    9: {"least_promise": -3.5, "cheap_mode": 0, "angle_stride": 2, "refined": 4, "directions": 6,
        "copies_followed": 128, "finalists": 10, "margin": 30},
}  # fmt: skip

_FIRST_WIDENED, _FIRST_COUNTED = 2, 5

# Promises count bits as if in a tile of this busyness and step, and coarser steps' for more.
USUAL_STEP, STEP_POWER = 12 * GREY_LEVEL, 0.6
_USUAL_BUSYNESS, _LEAST_BUSYNESS, _FINEST_STEP = 0.2, 0.005, 0.2 * USUAL_STEP
_SUITING, _MOST_DEEPENED, _MOST_SPARED = 0.7, 2.5, 0.4

EFFORTS = {1: _QUICKEST}
for _effort, _changes in _STEPS_UP.items():
    EFFORTS[_effort] = EFFORTS[_effort - 1]._replace(**_changes)


def effort_for(number: int, fast_decode: bool) -> Effort:
    """The search at effort `number`.

    A quick decoder seeks no matches. The time that this and the lack of a filter save the encoder
    goes into the next effort's wider search, from the effort at which there is time to save.
    From the default it also counts levels, as the trellis's prices are those of a later edition.
    """
    if not fast_decode:
        return EFFORTS[number]
    wider = number + 1 if _FIRST_WIDENED <= number < len(EFFORTS) else number
    return EFFORTS[wider]._replace(match_modes=0, counts_levels=number >= _FIRST_COUNTED)


def suited_to(effort: Effort, luma: np.ndarray, step: float) -> Effort:
    """The effort with more splits tried if the tile is calm: each bit is then a larger share of its
    file, and its search is quick anyway."""
    rows = luma[::4].astype(np.float32) / step
    bends, falls = np.diff(rows, 2) / 4, (luma[2::4] / step - rows) / 8
    busyness = sum(np.log2(1 + it * it).mean() for it in (bends, falls)) / 2 + _LEAST_BUSYNESS
    size = busyness / _USUAL_BUSYNESS * (max(step, _FINEST_STEP) / USUAL_STEP) ** STEP_POWER
    change = np.clip(_SUITING * np.log(size), -_MOST_DEEPENED, _MOST_SPARED)
    return effort._replace(least_promise=effort.least_promise + round(float(change), 2))
