"""The lossy encoder's pipeline for one tile: the paper's analysis, the search, then the filters."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import inpainting
from codec.encoding.analysis.classification import classify_blocks
from codec.encoding.analysis.content import graphic_share
from codec.encoding.analysis.edges import extract_edges
from codec.encoding.analysis.filters import enlarged
from codec.encoding.analysis.selection import select_exemplars
from codec.encoding.analysis.thinning import thin
from codec.encoding.lossy.drafts import Draft, Setup, make_draft
from codec.encoding.lossy.gradients import without_steps
from codec.encoding.lossy.graphic_drafts import by_pixel, geometry_drafts, with_copies, with_pixels
from codec.encoding.lossy.masking import block_importance, cell_means, chroma_care, step_offsets
from codec.encoding.lossy.polishing import with_finishing, with_smooth_seams
from codec.encoding.lossy.removal import Removal, remove_where_it_pays, without_blocks
from codec.encoding.lossy.tap_fit import with_taps
from codec.encoding.lossy.tuning import Tuning
from codec.encoding.pixels.encoder import CodedPixels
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
_RIVALS_EFFORT = 2  # drafts beside the plain one
_FINISHING_EFFORT = 3
_THOROUGH_EFFORT = 5
_PHOTO_REMOVAL_EFFORT = 6  # the paper's rule takes a twelfth of the time, and on photos hardly wins


class _Findings(NamedTuple):
    """What is worth a draft beside the plain one. It holds however finely the tile is coded."""

    removal: Removal | None = None
    exact: CodedPixels | None = None  # of a graphic
    care: np.ndarray | None = None  # the pixels to fit the geometry layer to


def encode_lossy(
    samples: np.ndarray, weights: np.ndarray, header: Header, box: Box, tuning: Tuning
) -> tuple[Parts, np.ndarray, int]:
    """A tile's parts, the samples that they decode to, and how many pixels are removed.

    `weights` say how much each pixel's error counts, from 0 to 1.
    """
    care = weights.astype(bool, copy=False)
    samples = _fill_unseen(samples, care)
    setup = first_setup(samples, weights, header.bits, tuning)
    setup, findings = _examine(setup, samples, care, tuning)

    def code(setup: Setup) -> Draft:
        return _polished(_best_draft(setup, findings, header.bits, tuning), tuning).painted()

    def decode(draft: Draft) -> np.ndarray:
        return colour_samples(draft.planes, draft.layout, draft.setup.exact, header, box)

    if tuning.tune.seam_slack and tuning.remove is None and care.all():
        draft = without_steps(setup, samples, header.bits, code, decode)
    else:
        draft = code(setup)
    if tuning.synthesises:
        draft = with_detail(draft)
    removed = per_pixel(draft.layout.tree, removed_leaves(draft.layout.tree))
    return draft.parts, decode(draft), int(removed[: box.height, : box.width].sum())


def _examine(
    setup: Setup, samples: np.ndarray, care: np.ndarray, tuning: Tuning
) -> tuple[Setup, _Findings]:
    """The setup that all drafts start from, and what they may draw on."""
    if tuning.remove is not None:
        return without_blocks(setup, *_analyse(setup, tuning.remove)), _Findings()
    effort, is_graphic = tuning.effort, graphic_share(samples) > _GRAPHIC_SHARE
    if tuning.inpainting and (is_graphic or effort >= _THOROUGH_EFFORT):
        setup = with_copies(setup)
    if effort < _RIVALS_EFFORT:
        return setup, _Findings()
    tries_removal = effort >= (_THOROUGH_EFFORT if is_graphic else _PHOTO_REMOVAL_EFFORT)
    return setup, _Findings(
        removal=_analyse(setup, _PROPOSED_SHARE) if tuning.paints and tries_removal else None,
        exact=by_pixel(samples, tuning) if is_graphic else None,
        care=care if tuning.paints else None,
    )


def _best_draft(setup: Setup, findings: _Findings, bits: int, tuning: Tuning) -> Draft:
    """Decide what to keep of a tile and how to code it."""
    draft = make_draft(setup)
    if findings.removal is not None:
        draft = remove_where_it_pays(draft, *findings.removal)
    if findings.exact is not None:
        draft = with_pixels(draft, setup, findings.exact, bits, tuning)
    rivals = [] if findings.care is None else geometry_drafts(setup, findings.care, tuning.effort)
    return min(draft, *rivals, key=lambda it: it.painted().cost()) if rivals else draft


def _polished(draft: Draft, tuning: Tuning) -> Draft:
    """The draft through those of the decoder's filters that pay."""
    tune = tuning.tune
    if tuning.effort < _FINISHING_EFFORT or tuning.fast_decode:
        return with_smooth_seams(draft, tune.seam_slack)
    if tune.seam_slack:  # it is for the eye: in squared error the filter does better alone
        draft = with_smooth_seams(draft, tune.seam_slack)
    draft = with_finishing(draft, tune.finishing)
    return with_taps(draft, tune.first_tapped) if tuning.fits_taps else draft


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
    padded = colour.pad_to_blocks(weights)
    squares, means = (cell_means(it, STEP_CELL) + 1e-12 for it in (padded**2, padded))
    return enlarged(squares / means, STEP_CELL // BLOCK, [side // BLOCK for side in padded.shape])


def first_setup(samples: np.ndarray, weights: np.ndarray, bits: int, tuning: Tuning) -> Setup:
    """The setup for a draft that needs nothing but the tree."""
    tune, effort = tuning.tune, effort_for(tuning.effort, tuning.fast_decode)
    planes = colour.to_planes(samples, bits, tune.colour_space)
    as_seen = _as_seen(planes, bits, tuning)
    importance = block_importance(as_seen, tune.masking)
    if tune.leans_on_painter:
        importance *= salience(as_seen)
    offsets = step_offsets(importance)
    spares_chroma = tune.spares_chroma and len(planes) > 1
    care = chroma_care(as_seen, importance) if spares_chroma else 1.0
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
        steadies_chroma=spares_chroma and tuning.edition > 1,
        priors=tuning.edition,
    )
    setup = Setup(Goal(planes, tune.lagrangian, importance, care), parameters, offsets, effort)
    return replace(setup, effort=suited_to(effort, planes[0], setup.typical_step))
