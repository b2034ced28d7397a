"""The lossy encoder's pipeline for one tile."""

import numpy as np

import inpainting
from codec import colour
from codec.header import Box, Header
from codec.lossy.drafts import Brief, make_draft
from codec.lossy.masking import block_importance, cell_means, step_offsets
from codec.lossy.removal import remove_by_rule
from codec.lossy.tuning import Tuning
from codec.painting import colour_samples, paint_removed
from codec.parts import Parts
from codec.search.effort import EFFORTS
from codec.search.workbench import Goal
from codec.tree.leaves import BLOCK, MATCHED, SEEDED, per_pixel, removed_leaves
from codec.tree.parameters import Parameters

_UNSEEN_IMPORTANCE = 1e-3  # of pixels that are transparent or have no data


def encode_lossy(
    samples: np.ndarray, care: np.ndarray, header: Header, box: Box, tuning: Tuning
) -> tuple[Parts, np.ndarray, int]:
    """A tile's parts, the samples that they decode to, and how many pixels are removed."""
    brief = first_brief(samples, care, header.bits, tuning)
    if tuning.remove is not None:
        brief = remove_by_rule(brief, tuning.remove)
    draft = make_draft(brief)
    planes = paint_removed(draft.planes, draft.layout)
    tree = draft.layout.tree
    removed = per_pixel(tree, removed_leaves(tree))[: box.height, : box.width].sum()
    return (
        draft.parts,
        colour_samples(planes, draft.layout, draft.brief.exact, header, box),
        int(removed),
    )


def first_brief(samples: np.ndarray, care: np.ndarray, bits: int, tuning: Tuning) -> Brief:
    """The brief for a draft that needs nothing but the tree."""
    tune, effort = tuning.tune, EFFORTS[tuning.effort]
    if not care.all():
        samples = (
            inpainting.inpaint(samples, ~care, "harmonic") if care.any() else np.zeros_like(samples)
        )
    planes = colour.to_planes(samples, bits, tune.colour_space)
    importance = block_importance(planes, tune.masking)
    offsets = step_offsets(importance)
    if not care.all():
        seen = cell_means(colour.pad_to_blocks(care).astype(np.float32), BLOCK)
        importance *= np.maximum(seen, _UNSEEN_IMPORTANCE)
    kinds = 1 << SEEDED | (effort.match_modes > 0) << MATCHED
    parameters = Parameters(
        step=tuning.step,
        kinds=kinds if tuning.inpainting and tuning.remove is None else 0,
        most_halvings=effort.halvings,
        colour_space=tune.colour_space,
        has_offsets=bool(offsets.any()),
        knots=tune.knots,
    )
    return Brief(Goal(planes, tune.lagrangian, importance), parameters, offsets, effort)
