"""What the search is asked for, and its working memory.

Distortion is measured on transform coefficients, in squared steps, so that it follows the same
weights by frequency and plane as the quantiser. A cost is distortion plus `lagrangian` × bits.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bitstream.primitive import primitive
from bitstream.records import Record, field, fields_of
from codec.encoding.analysis.writing import ink_contrast
from codec.encoding.search.effort import Effort
from codec.encoding.search.frame import CLUES, Lesson
from codec.format.tables import load_table
from codec.format.tree.leaves import (
    BLOCK,
    CELL,
    COPIED,
    DEEPEST,
    LANES,
    MATCHED,
    ROOT,
    SEEDS,
    Leaf,
    Tree,
    leaves_of,
)
from codec.format.tree.transforms import SIDES, STATES

NEVER = 1e30
MOST_FINALISTS = 13
CANDIDATE = MOST_FINALISTS + 2  # the place in `trials` of the leaf being drawn up
SPARE = CANDIDATE + 1  # a leaf that stays all zeros
RATE_CONTEXTS = (2, 5, 10, 20)  # chroma or not, area, position, size of the closest levels
PRICED_SIZES = 17
RANKED_MODES = 6
PRUNING_LAYERS = 3
SEARCH_TABLES = "rates", "pruning"  # the trellis's prices of levels, and the pruning network
_STROKE_SLACK = 0.25  # of the ink's contrast, that a patch may be off by; more lets it swap digits


class Workspace(Record):
    """The search's working memory. What vectors run over is first, to start on a cache line."""

    source: np.ndarray = field("i4", 3, ROOT, ROOT)  # the leaf's own pixels
    difference: np.ndarray = field("f4", ROOT, ROOT)  # those less a prediction
    residual: np.ndarray = field("i4", ROOT, ROOT)  # of the luma, in the best leaf so far
    chroma_errors: np.ndarray = field("f4", 2, 3, ROOT, ROOT)  # as `Block.chroma`, on its axes
    half_way: np.ndarray = field("f4", ROOT, ROOT)  # between the two passes of a transform
    spectra: np.ndarray = field("f4", 2, ROOT, ROOT)
    coefficients: np.ndarray = field("f4", ROOT, ROOT)  # in steps
    inverse_steps: np.ndarray = field("f4", 2, 3, 2 * ROOT, 2 * ROOT)
    levels: np.ndarray = field("i4", 3 * ROOT * ROOT)
    paths: np.ndarray = field("f4", ROOT * ROOT, STATES)  # the trellis's costs
    odd_leads: np.ndarray = field("f4", ROOT * ROOT, STATES)  # positive where odd is the better
    saved_planes: np.ndarray = field("i4", DEEPEST, 3, ROOT, ROOT)  # of the best splits so far
    saved_levels: np.ndarray = field("i4", DEEPEST, 3 * ROOT * ROOT)
    pruning_weights: np.ndarray = field("f4", PRUNING_LAYERS, CLUES, CLUES)  # inputs, outputs
    pruning_biases: np.ndarray = field("f4", PRUNING_LAYERS, CLUES)
    units: np.ndarray = field("f4", CLUES)  # of one of that network's layers
    mode_tried: np.ndarray = field("u1", 2 * ROOT)
    size_bits: np.ndarray = field("f4", math.prod(RATE_CONTEXTS), 2, PRICED_SIZES)
    last_bits: np.ndarray = field("f4", math.prod(RATE_CONTEXTS), 2)
    guesses: np.ndarray = field("i2", ROOT + 2, ROOT + LANES)  # plainly rounded levels
    effort: Effort = field(fields_of(Effort))
    tile_lagrangian: float = field("f8")
    # For the leaf's luma, then its chroma: the scale of its steps, and what a squared step weighs.
    scales: np.ndarray = field("f8", 2)
    weights: np.ndarray = field("f8", 2)
    lagrangian: float = field("f8")  # in the units of the plane in hand; see `turn_to`
    inverse_scale: float = field("f8")
    least_chroma: float = field("f8")  # what the chroma costs in the best leaf so far
    finalist_count: int = field("i8")
    scores: np.ndarray = field("f8", MOST_FINALISTS + 1)  # the finalists' estimated costs
    ranked_modes: np.ndarray = field("i8", RANKED_MODES + 1)
    ranked_scores: np.ndarray = field("f8", RANKED_MODES + 1)
    moments: np.ndarray = field("f8", SEEDS)
    spent: float = field("f8")  # work so far, in small leaves
    lesson_count: int = field("i8")


@dataclass(frozen=True)
class Goal:
    """One tile's planes, and how to judge a tree for them.

    `importance` weighs the error of each 8×8 block, and `chroma_care` scales that for chroma.
    `must_remove` marks blocks to be painted from their edges. `pixel_bits` is what each 4×4 cell
    costs by pixel, and `links` leads from a patch to earlier equal ones. A `plan` is an earlier
    tree whose choices are taken over.
    """

    planes: np.ndarray
    lagrangian: float
    importance: np.ndarray
    chroma_care: np.ndarray | float = 1.0
    must_remove: np.ndarray | None = None
    pixel_bits: np.ndarray | None = None
    links: np.ndarray | None = None
    plan: Tree | None = None
    lessons: np.ndarray | None = None  # room for them, in training

    def importance_of(self, plane: int) -> np.ndarray:
        """The weight of that plane's error in each block."""
        return self.importance * self.chroma_care if plane else self.importance


class Search(NamedTuple):
    """A goal as kernels take it."""

    work: Workspace
    source: np.ndarray  # the planes, with a margin for lanes
    block_maps: np.ndarray  # the maps named below, each with a value for an 8×8 block
    links: np.ndarray  # from each patch to an earlier equal one
    trials: np.ndarray  # the finalists, then the leaves CANDIDATE and SPARE
    lessons: np.ndarray


# The last is 0 where nothing is written.
IMPORTANCE, CHROMA_IMPORTANCE, MUST_REMOVE, PIXEL_BITS, STROKE_LIMIT = _MAPS = range(5)


class Plan(NamedTuple):
    """The leaves of an earlier tree; none where the search is free."""

    leaves: np.ndarray
    owners: np.ndarray


def search_table(name: str) -> dict[str, np.ndarray]:
    """One of `SEARCH_TABLES`. Only the encoder reads them, so they may be trained again."""
    return load_table(name, 1, Path(__file__).parent)


def new_search(goal: Goal, tree: Tree, effort: Effort) -> tuple[Search, Plan]:
    """Lay out `goal` for a search that will fill `tree`."""
    work = Workspace.new()
    work["effort"] = effort
    work["tile_lagrangian"] = goal.lagrangian
    work["inverse_steps"] = _inverse_steps(tree.state["bands"])
    for table in map(search_table, SEARCH_TABLES):
        for name, numbers in table.items():
            work[name] = numbers
    block_maps = np.zeros((len(_MAPS), *goal.importance.shape), np.float32)
    block_maps[IMPORTANCE], block_maps[CHROMA_IMPORTANCE] = map(goal.importance_of, (0, 1))
    if tree.state["kinds"] & ((1 << MATCHED) | (1 << COPIED)):
        block_maps[STROKE_LIMIT] = ink_contrast(goal.planes[0]) * _STROKE_SLACK
    if goal.must_remove is not None:
        block_maps[MUST_REMOVE] = goal.must_remove
    if goal.pixel_bits is not None:
        cells = BLOCK // CELL
        block_maps[PIXEL_BITS] = goal.pixel_bits.reshape(len(block_maps[0]), cells, -1, cells).sum(
            (1, 3)
        )
    source = np.pad(goal.planes, ((0, 0), (0, 0), (0, LANES)))
    links = np.zeros((0, 0, 0), np.int32) if goal.links is None else goal.links
    lessons = np.zeros(0, Lesson.dtype) if goal.lessons is None else goal.lessons
    search = Search(work, source, block_maps, links, np.zeros(SPARE + 1, Leaf.dtype), lessons)
    if goal.plan is None:
        return search, Plan(np.zeros(0, Leaf.dtype), tree.owners)
    return search, Plan(leaves_of(goal.plan), goal.plan.owners)


@primitive
def turn_to(work: Workspace, plane: int) -> float:
    """Count costs in the plane's own steps. Returns what such a cost is in those of the luma."""
    chroma = int(plane > 0)
    work.inverse_scale = 1 / work.scales[chroma]
    work.lagrangian = work.tile_lagrangian / work.weights[chroma]
    return work.weights[chroma] / work.weights[0]


def _inverse_steps(bands: np.ndarray) -> np.ndarray:
    """As [untransformed or not, plane, height + v, width + u]."""
    band = np.concatenate([np.zeros(CELL, int), *(np.arange(n) * ROOT // n for n in SIDES)])
    both = np.add.outer(band, band)
    return 1 / np.stack([bands[:, both], bands[:, 0 * both]])
