"""Leaving blocks to edge-based inpainting and patch synthesis, after Liu, Sun and Wu."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from codec.encoding.analysis.filters import count_by_block, enlarged
from codec.encoding.analysis.tracing import needed_walls
from codec.encoding.lossy.drafts import Draft, Setup, make_draft
from codec.format.geometry.edges import encode_edges
from codec.format.tree.leaves import BLOCK, BY_PIXEL, CELL, PAINTED, leaves_of, removed_leaves
from inpainting.exact import restore

_KIND_BITS = 6  # about what it costs to mark a leaf as painted
_BITS_A_WALL = 1.3
_LEAST_PROMISE = 0.001  # of the draft's cost; less would drown in the noise of coding it again


class Removal(NamedTuple):
    """What the paper's analysis makes of a tile."""

    edges: np.ndarray  # thinned
    blocks: np.ndarray  # those that are no exemplars


def without_blocks(setup: Setup, edges: np.ndarray, removed: np.ndarray) -> Setup:
    """The setup with the `removed` blocks left out, and the edges that they need sent."""
    walls = needed_walls(edges, setup.goal.planes[0], removed)
    chains = encode_edges(walls)
    parts = setup.parts | ({"edges": chains} if chains else {})
    return replace(setup.allowing(PAINTED, must_remove=removed), parts=parts, walls=walls)


def remove_where_it_pays(draft: Draft, edges: np.ndarray, proposed: np.ndarray) -> Draft:
    """The draft without those of the `proposed` blocks whose painting is worth the bits saved.

    Removals affect each other, so they are estimated on the finished draft, coded, and judged
    again on what the decoder would really paint; the blocks that lost are reinstated.
    """
    tree = draft.layout.tree
    leaves, owners = leaves_of(tree), tree.owners[:: BLOCK // CELL, :: BLOCK // CELL]
    savings = draft.price(leaves["bits"] - _KIND_BITS)
    whole_blocks = np.minimum(leaves["width"], leaves["height"]) >= BLOCK
    chosen = whole_blocks & (draft.by_leaf(~proposed[None]) == 0) & (savings > 0)
    chosen &= ~removed_leaves(tree) & (leaves["kind"] != BY_PIXEL)
    if not chosen.any():
        return draft

    def gains(planes: np.ndarray, walls: np.ndarray) -> np.ndarray:
        chain_prices = draft.price(_BITS_A_WALL * count_by_block(walls > 0))
        harm = draft.by_leaf(draft.errors_of(planes) - draft.errors)
        return savings - harm - draft.by_leaf(chain_prices[None])

    walls = needed_walls(edges, draft.setup.goal.planes[0], chosen[owners])
    hole = enlarged(chosen[owners], BLOCK, walls.shape)
    expected = gains(restore(draft.planes, hole, walls), walls)
    best, best_cost = draft, draft.cost()
    planned = replace(draft.setup, goal=replace(draft.setup.goal, plan=tree))
    for _ in range(2):
        chosen &= expected > 0
        if expected[chosen].sum() < _LEAST_PROMISE * best_cost:
            break
        trial = make_draft(without_blocks(planned, edges, chosen[owners]))
        painted = trial.painted()
        expected = gains(painted.planes, trial.layout.walls)
        if painted.cost() < best_cost:
            best, best_cost = trial, painted.cost()
        if (expected[chosen] > 0).all():
            break
    return best
