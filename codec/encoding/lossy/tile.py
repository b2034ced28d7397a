"""The lossy encoder's pipeline for one tile: the paper's analysis, the search, then the filters."""

from dataclasses import replace

import numpy as np

import inpainting
from codec.encoding.analysis.classification import classify_blocks
from codec.encoding.analysis.content import graphic_share
from codec.encoding.analysis.edges import extract_edges
from codec.encoding.analysis.selection import select_exemplars
from codec.encoding.analysis.thinning import thin
from codec.encoding.lossy.drafts import Draft, Setup, make_draft
from codec.encoding.lossy.gradients import without_steps
from codec.encoding.lossy.graphic_drafts import geometry_drafts, with_copies, with_pixels
from codec.encoding.lossy.masking import block_importance, cell_means, step_offsets
from codec.encoding.lossy.polishing import with_finishing, with_smooth_seams
from codec.encoding.lossy.removal import Removal, remove_where_it_pays, without_blocks
from codec.encoding.lossy.tap_fit import with_taps
from codec.encoding.lossy.tuning import Tuning
from codec.encoding.search.effort import effort_for, suited_to
from codec.encoding.search.workspace import Goal
from codec.encoding.texture.fitting import with_detail
from codec.encoding.texture.salience import salience
from codec.format import colour
from codec.format.header import Box, Header
from codec.format.lossy_tile import colour_samples
from codec.format.parts import Parts
from codec.format.tree.leaves import BLOCK, MATCHED, SEEDED, per_pixel, removed_leaves
from codec.format.tree.parameters import STEP_CELL, Parameters

_UNSEEN_IMPORTANCE = 1e-3  # of pixels that are transparent or have no data
_GAP_SHARE = 0.25  # of a tile, up to which those are only gaps in it
_PROPOSED_SHARE = 0.3  # more would leave the painter too few exemplars to judge any removal by
_GRAPHIC_SHARE = 0.1  # of the blocks, from which coding by pixel is tried

# The efforts from which each stage runs.
_LAYERS_EFFORT = 2
_FINISHING_EFFORT = 3
_THOROUGH_EFFORT = 5
_PHOTO_REMOVAL_EFFORT = 6  # the paper's rule takes a twelfth of the time, and on photos hardly wins


def encode_lossy(
    samples: np.ndarray, weights: np.ndarray, header: Header, box: Box, tuning: Tuning
) -> tuple[Parts, np.ndarray, int]:
    """A tile's parts, the samples that they decode to, and how many pixels are removed.

    `weights` say how much each pixel's error counts, from 0 to 1.
    """
    care = weights.astype(bool, copy=False)
    samples = _fill_unseen(samples, care)
    setup = first_setup(samples, weights, header.bits, tuning)

    def polished(setup: Setup) -> Draft:
        draft = _best_draft(setup, samples, care, header.bits, tuning)
        draft = with_smooth_seams(draft, tuning.tune.seam_slack)
        if tuning.effort >= _FINISHING_EFFORT and not tuning.fast_decode:
            draft = with_finishing(draft, tuning.tune.finishing)
            if not tuning.for_first_release:
                draft = with_taps(draft, tuning.tune.first_tapped)
        return draft.painted()

    def decode(draft: Draft) -> np.ndarray:
        return colour_samples(draft.planes, draft.layout, draft.setup.exact, header, box)

    if tuning.tune.seam_slack and tuning.remove is None and care.all():
        draft = without_steps(setup, samples, header.bits, polished, decode)
    else:
        draft = polished(setup)
    if tuning.synthesises and not tuning.for_first_release:
        draft = with_detail(draft)
    removed = per_pixel(draft.layout.tree, removed_leaves(draft.layout.tree))
    return draft.parts, decode(draft), int(removed[: box.height, : box.width].sum())


def _best_draft(
    setup: Setup, samples: np.ndarray, care: np.ndarray, bits: int, tuning: Tuning
) -> Draft:
    """Decide what to keep of a tile and how to code it."""
    effort = tuning.effort
    if tuning.remove is not None:
        return make_draft(without_blocks(setup, *_analyse(setup, tuning.remove)))
    is_graphic = graphic_share(samples) > _GRAPHIC_SHARE
    if tuning.inpainting and (is_graphic or effort >= _THOROUGH_EFFORT):
        setup = with_copies(setup)
    draft = make_draft(setup)
    if tuning.paints and effort >= (_THOROUGH_EFFORT if is_graphic else _PHOTO_REMOVAL_EFFORT):
        draft = remove_where_it_pays(draft, *_analyse(setup, _PROPOSED_SHARE))
    if is_graphic and effort >= _LAYERS_EFFORT:
        draft = with_pixels(draft, setup, samples, bits, tuning)
    drafts = [draft]
    if tuning.paints and effort >= _LAYERS_EFFORT:
        drafts += geometry_drafts(setup, care, effort)
    return drafts[0] if len(drafts) == 1 else min(drafts, key=lambda it: it.painted().cost())


def _analyse(setup: Setup, share: float) -> Removal:
    """The paper's edges, and the `share` of the blocks that its rule would remove."""
    planes = setup.goal.planes
    edges = thin(extract_edges(planes[0]))
    structural = classify_blocks(edges)
    return Removal(edges, select_exemplars(planes, edges, structural, share))


def _fill_unseen(samples: np.ndarray, care: np.ndarray) -> np.ndarray:
    """Smooth colour where pixels are transparent or have no data, which is the cheapest to code."""
    if care.all():
        return np.ascontiguousarray(samples)
    if not care.any():
        return np.zeros_like(samples)
    # Slopes run on through the gaps in measurements; over a wide area they would run wild.
    has_gaps = samples.shape[2] == 1 and care.mean() > 1 - _GAP_SHARE
    return inpainting.inpaint(samples, ~care, "biharmonic" if has_gaps else "harmonic")


def _as_seen(planes: np.ndarray, bits: int, tuning: Tuning) -> np.ndarray:
    """The planes with their span stretched from black to white, as a viewer would show it."""
    if tuning.span is None or not tuning.tune.masking:
        return planes
    low, high = tuning.span
    white = (1 << (colour.WORKING_BITS - 1)) * len(planes) ** 0.5
    middle = ((low + high + 1) / (1 << bits) - 1) * white
    return np.clip((planes - middle) * ((1 << bits) / (high - low + 1)), -white, white)


def _typical_weights(weights: np.ndarray) -> np.ndarray:
    """For each block, the weight of those pixels that count most in its step cell."""
    padded, side = colour.pad_to_blocks(weights), STEP_CELL // BLOCK
    squares, means = (cell_means(it, STEP_CELL) + 1e-12 for it in (padded**2, padded))
    blocks = (squares / means).repeat(side, axis=0).repeat(side, axis=1)
    return blocks[: len(padded) // BLOCK, : padded.shape[1] // BLOCK]


def first_setup(samples: np.ndarray, weights: np.ndarray, bits: int, tuning: Tuning) -> Setup:
    """The setup for a draft that needs nothing but the tree."""
    tune, effort = tuning.tune, effort_for(tuning.effort, tuning.fast_decode)
    planes = colour.to_planes(samples, bits, tune.colour_space)
    as_seen = _as_seen(planes, bits, tuning)
    importance = block_importance(as_seen, tune.masking)
    if tune.leans_on_painter:
        importance *= salience(as_seen)
    offsets = step_offsets(importance)
    if weights.min() < 1:
        seen = cell_means(colour.pad_to_blocks(weights).astype(np.float32), BLOCK)
        if weights.dtype != bool:  # what shows faintly takes a coarser step
            offsets = step_offsets(importance * _typical_weights(weights))
        importance *= np.maximum(seen, _UNSEEN_IMPORTANCE)
    kinds = (1 << SEEDED) | ((effort.match_modes > 0) << MATCHED)
    parameters = Parameters(
        step=tuning.step,
        kinds=kinds if tuning.inpainting and tuning.remove is None else 0,
        most_halvings=effort.halvings,
        colour_space=tune.colour_space,
        has_offsets=bool(offsets.any()),
        knots=tune.knots,
        reach=effort.reach,
        colours=tuning.inpainting and tuning.edition > 1 and len(planes) > 1,
        priors=tuning.edition,
    )
    setup = Setup(Goal(planes, tune.lagrangian, importance), parameters, offsets, effort)
    return replace(setup, effort=suited_to(effort, planes[0], setup.typical_step))
