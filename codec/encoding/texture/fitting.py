"""Choosing the detail to synthesise, so that each area has its energy back in every band.

The painter then decides how much of it comes back as texture, and how much by sharpening.
"""

from typing import NamedTuple

import numpy as np

from bitstream.fields import pack_numbers
from codec.encoding.lossy.drafts import Draft
from codec.encoding.lossy.masking import cell_means
from codec.encoding.texture.choices import choose_exemplars, cluster, settle
from codec.encoding.texture.statistics import HOP, TINY, CellMeans, by_ring, energies, spectra_of
from codec.format.colour import GREY_LEVEL
from codec.format.detail.painter import PAINTERS, Easel, paint, set_up_easel
from codec.format.detail.recipe import (
    BANDS,
    HIGHEST_LEVEL,
    LOUDEST_BAND,
    MOST_TEXTURES,
    STEEPEST_TINT,
    Recipe,
    pack_recipe,
)
from codec.format.detail.swatches import LOUDNESS_BITS, TINT_BITS, half_octaves
from codec.format.detail.synthesis import (
    FULL_STRENGTH,
    LIMIT_BITS,
    Scales,
    split_scales,
    strength_map,
)

# In grey levels.
_FAINT = 2.0  # detail weaker than this is hardly missed
_CALM = 4.0  # less keeps texture to where the picture is busy already
_ACTIVITY_LIMIT = 4.0  # more would heap texture on edges

_MOST_EXCESS = 2.0  # of texture over a cell's calmest block; more soils the clean side of an edge
_CHROMA_SHARE = 0.85  # of the lost amplitude; all of it looks like a noisy sensor
_CHROMA_SAY = 3.0  # of one of its rings against a band of luma, as cells are sorted
_TEXTURES_PER_SIDE = 0.5  # for each cell along a side of the tile
_LEAST_BENEFIT = 0.1  # the mismatch, summed over bands, that a byte must take from a cell
_TEXTURE_PRICE = 0.05  # the error that a cell may take on to be like its neighbours, and so cheaper


class Plan(NamedTuple):
    """A tile's `detail` part, and what it gives the painter."""

    part: bytes
    easel: Easel


def with_detail(draft: Draft) -> Draft:
    """The draft with painted detail, if that pays."""
    plan = plan_detail(draft)
    if plan is None:
        return draft
    detailed = draft.with_stage("detail", plan.part, draft.planes)
    return detailed.with_stage("painter", pack_numbers(PAINTERS), paint(plan.easel, PAINTERS))


def plan_detail(draft: Draft) -> Plan | None:
    """The detail that the draft lacks, unless that is too little to be worth its bytes."""
    parameters, tree, _ = draft.layout
    scales = split_scales(draft.planes)
    recipe, benefit = fit_recipe(draft.setup.goal.planes, scales)
    part = pack_recipe(recipe)
    if benefit < _LEAST_BENEFIT * len(part):
        return None
    return Plan(part, set_up_easel(scales, recipe, tree, parameters))


def fit_recipe(source: np.ndarray, scales: Scales) -> tuple[Recipe, float]:
    """The recipe that comes nearest the texture of `source`, and the mismatch that it removes."""
    grey = GREY_LEVEL * len(source) ** 0.5
    spectra, survived = spectra_of(source), spectra_of(scales.blurred[0])
    wanted, found = energies(spectra), energies(survived)
    cells = CellMeans(wanted, found, _FAINT * grey)
    calmest = cells.least(wanted[:1].mean(-1, keepdims=True))
    recipe = Recipe(int(_CALM * grey) >> LIMIT_BITS, int(_ACTIVITY_LIMIT * grey) >> LIMIT_BITS)

    strength = strength_map(scales, recipe).astype(np.float32) / FULL_STRENGTH
    power = cells.mean(cell_means(strength**2, HOP)[..., None])
    missing = np.maximum(cells.mean(wanted - found), 0)
    missing *= np.minimum(_MOST_EXCESS * calmest / (missing[0].mean(-1, keepdims=True) + TINY), 1)
    amplitudes = np.sqrt(missing / power)
    weights = power * cells.visibility
    shapes, picks = _sort_cells(amplitudes, weights)
    recipe = recipe._replace(spectra=_nearest_codes(shapes), picks=picks)
    recipe, shares, benefit = _fit_levels(recipe, amplitudes[0], weights[0])

    lost = spectra - survived
    products = (cells.mean(energies(lost, lost[:1])) * weights[0]).sum(-1)
    recipe = _fit_chroma(recipe, amplitudes[1:], products[1:] / (products[0] + TINY), shares)
    return recipe._replace(exemplars=choose_exemplars(scales.coarse, recipe)), benefit


def _sort_cells(amplitudes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The luma's spectrum of each texture, and each cell's pick.

    Chroma has a say, or the coloured specks of one thing would be strewn over a plain one.
    """
    most = int(np.clip(_TEXTURES_PER_SIDE * weights[0, ..., 0].size ** 0.5, 1, MOST_TEXTURES))
    shapes, picks = cluster(
        np.dstack([amplitudes[0], *by_ring(amplitudes[1:])]),
        np.dstack([weights[0], *(_CHROMA_SAY * by_ring(weights[1:]))]),
        most,
        _TEXTURE_PRICE,
    )
    return shapes[:, :BANDS] / shapes[:, :BANDS].max(1, keepdims=True), picks


def _fit_levels(
    recipe: Recipe, amplitudes: np.ndarray, weights: np.ndarray
) -> tuple[Recipe, np.ndarray, float]:
    """The recipe with its levels; each cell's say in each texture; the benefit."""
    picked = _loudness(recipe.spectra)[recipe.picks]
    match, size = (weights * picked * amplitudes).sum(-1), (weights * picked**2).sum(-1)
    gains = half_octaves(np.arange(HIGHEST_LEVEL + 1))
    levels = settle((size[..., None] * gains - 2 * match[..., None]) * gains, _TEXTURE_PRICE)
    gains = gains[levels]
    shares = np.eye(len(recipe.spectra))[recipe.picks] * (size * gains**2)[..., None]
    recipe = recipe._replace(levels=levels)
    return recipe, shares / (shares.sum((0, 1)) + TINY), ((2 * match - size * gains) * gains).sum()


def _fit_chroma(
    recipe: Recipe, amplitudes: np.ndarray, slopes: np.ndarray, shares: np.ndarray
) -> Recipe:
    """Chroma follows the luma's texture as far as the lost detail did; noise is the rest."""
    tints = np.rint(np.einsum("yxt,pyx->tp", shares, slopes) * (1 << TINT_BITS))
    tints = np.ascontiguousarray(tints.clip(-STEEPEST_TINT, STEEPEST_TINT), np.int64)
    relative = by_ring(amplitudes) / np.maximum(half_octaves(recipe.levels), 1)[..., None]
    wanted = np.einsum("yxt,pyxr->tpr", shares, relative) ** 2
    tinted = (
        by_ring(_loudness(recipe.spectra) ** 2)[:, None]
        * (tints[..., None] / (1 << TINT_BITS)) ** 2
    )
    rest = _CHROMA_SHARE * np.sqrt(np.maximum(wanted - tinted, 0))
    chroma_spectra = _nearest_codes(rest.reshape(len(rest), -1))
    return recipe._replace(chroma_spectra=chroma_spectra, tints=tints + STEEPEST_TINT)


def _loudness(codes: np.ndarray) -> np.ndarray:
    return half_octaves(codes) / (1 << LOUDNESS_BITS)


def _nearest_codes(loudness: np.ndarray) -> np.ndarray:
    scale = _loudness(np.arange(LOUDEST_BAND + 1))
    return np.ascontiguousarray(np.searchsorted((scale[1:] + scale[:-1]) / 2, loudness))
