"""What the search is asked for, and its working memory.

Distortion is measured on transform coefficients, in squared steps, so that it follows the same
weights by frequency and plane as the quantiser. A cost is distortion plus `lagrangian` × bits.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bitstream.aligned import new_record
from codec.search.effort import Effort
from codec.tables import load_table
from codec.tree.leaves import BLOCK, CELL, DEEPEST, LANES, LEAF, ROOT, SEEDS, Tree, leaves_of
from codec.tree.transforms import SIDES, STATES

NEVER = 1e30
MOST_FINALISTS = 13
DRAFT = MOST_FINALISTS + 2  # the place in `trials` of the leaf being drawn up
SPARE = DRAFT + 1  # a leaf that stays all zeros
RATE_CONTEXTS = (2, 5, 10, 16)  # chroma or not, area, position, size of the closest levels
PRICED_SIZES = 17
RANKED_MODES = 6

_BENCH = np.dtype(
    [
        # What vectors run over comes first, to start on a cache line.
        ("source", "i4", (3, ROOT, ROOT)),
        ("difference", "f4", (ROOT, ROOT)),
        ("half_way", "f4", (ROOT, ROOT)),
        ("spectra", "f4", (2, ROOT, ROOT)),
        ("coefficients", "f4", (ROOT, ROOT)),
        ("inverse_steps", "f4", (2, 3, 2 * ROOT, 2 * ROOT)),
        ("levels", "i4", (3 * ROOT * ROOT,)),
        ("paths", "f4", (ROOT * ROOT, STATES)),
        ("odd_leads", "f4", (ROOT * ROOT, STATES)),
        ("saved_planes", "i4", (DEEPEST, 3, ROOT, ROOT)),
        ("saved_levels", "i4", (DEEPEST, 3 * ROOT * ROOT)),
        ("mode_tried", "u1", (2 * ROOT,)),
        ("size_bits", "f4", (np.prod(RATE_CONTEXTS), 2, PRICED_SIZES)),
        ("last_bits", "f4", (np.prod(RATE_CONTEXTS), 2)),
        ("guesses", "i2", (ROOT + 2, ROOT + LANES)),
        *((name, "f8") for name in Effort._fields),
        ("tile_lagrangian", "f8"),
        ("removal_bonus", "f8"),
        ("lagrangian", "f8"),  # in the current leaf's units
        ("inverse_scale", "f8"),
        ("finalist_count", "i8"),
        ("scores", "f8", (MOST_FINALISTS + 1,)),
        ("ranked_modes", "i8", (RANKED_MODES + 1,)),
        ("ranked_scores", "f8", (RANKED_MODES + 1,)),
        ("moments", "f8", (SEEDS,)),
    ],
    align=True,
)


@dataclass(frozen=True)
class Goal:
    """One tile's planes, and how to judge a tree for them.

    `importance` weighs the error of each 8×8 block. `doomed` blocks must be removed and painted
    from their edges. `pixel_bits` is what each 4×4 cell costs by pixel, and `links` leads from a
    patch to earlier equal ones. A `plan` is an earlier tree whose choices are taken over.
    """

    planes: np.ndarray
    lagrangian: float
    importance: np.ndarray
    removal_bonus: float = 0.0  # bits a pixel that a removed leaf is let off
    doomed: np.ndarray | None = None
    pixel_bits: np.ndarray | None = None
    links: np.ndarray | None = None
    plan: Tree | None = None


class Search(NamedTuple):
    """A goal as kernels take it. `surveys` holds importance, doom and pixel bits per 8×8 block."""

    bench: Any
    source: np.ndarray
    surveys: np.ndarray
    links: np.ndarray
    trials: np.ndarray


IMPORTANCE, DOOM, PIXEL_BITS = range(3)


class Plan(NamedTuple):
    """The leaves of an earlier tree; none where the search is free."""

    leaves: np.ndarray
    owners: np.ndarray


def new_search(goal: Goal, tree: Tree, effort: Effort) -> tuple[Search, Plan]:
    """Lay out `goal` for a search that will fill `tree`."""
    bench = new_record(_BENCH)
    for name, value in effort._asdict().items():
        bench[name] = value
    bench["tile_lagrangian"], bench["removal_bonus"] = goal.lagrangian, goal.removal_bonus
    bench["inverse_steps"] = _inverse_steps(tree.state["bands"])
    for name, bits in load_table("rates", 1).items():
        bench[name] = bits
    surveys = np.zeros((3, *goal.importance.shape), np.float32)
    surveys[IMPORTANCE] = goal.importance
    if goal.doomed is not None:
        surveys[DOOM] = goal.doomed
    if goal.pixel_bits is not None:
        cells = BLOCK // CELL
        surveys[PIXEL_BITS] = goal.pixel_bits.reshape(len(surveys[0]), cells, -1, cells).sum((1, 3))
    source = np.pad(goal.planes, ((0, 0), (0, 0), (0, LANES)))
    links = np.zeros((0, 0, 0), np.int32) if goal.links is None else goal.links
    search = Search(bench, source, surveys, links, np.zeros(SPARE + 1, LEAF))
    if goal.plan is None:
        return search, Plan(np.zeros(0, LEAF), tree.owners)
    return search, Plan(leaves_of(goal.plan), goal.plan.owners)


def _inverse_steps(bands: np.ndarray) -> np.ndarray:
    """As [untransformed or not, plane, height + v, width + u]."""
    band = np.concatenate([np.zeros(CELL, int), *(np.arange(n) * ROOT // n for n in SIDES)])
    both = np.add.outer(band, band)
    return 1 / np.stack([bands[:, both], bands[:, 0 * both]])
