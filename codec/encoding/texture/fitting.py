"""Choosing the detail to synthesise, so that each area has its energy back in every band.

What survived is boosted first, since it lies where the real detail lay. Texture makes up the rest.
"""

import numpy as np

from codec.encoding.lossy.drafts import Draft
from codec.encoding.lossy.masking import cell_means
from codec.encoding.texture.choices import choose_exemplars, cluster, settle
from codec.encoding.texture.statistics import (
    HOP,
    OCTAVE_RESPONSES,
    TINY,
    CellMeans,
    by_ring,
    energies,
    spectra_of,
)
from codec.format.colour import GREY_LEVEL
from codec.format.detail.recipe import (
    HIGHEST_BOOST,
    HIGHEST_LEVEL,
    LARGEST_LIMIT,
    LOUDEST_BAND,
    MOST_TEXTURES,
    STEEPEST_TINT,
    Recipe,
    pack_recipe,
)
from codec.format.detail.swatches import LOUDNESS_BITS, TINT_BITS, half_octaves
from codec.format.detail.synthesis import (
    BOOST_BITS,
    FULL_STRENGTH,
    LIMIT_BITS,
    Scales,
    add_detail,
    boosted,
    split_scales,
    strength_map,
)

# In grey levels.
_FAINT = 2.0  # detail weaker than this is hardly missed
_CALM = 4.0  # less keeps texture to where the picture is busy already
_ACTIVITY_LIMIT = 4.0  # more would heap texture on edges

_BOOST_SHARE = 1.2  # of the lost energy; above one, as a boost is coarse and falls short
_MOST_GAIN = 0.5  # more turns the quantiser's ripples into a pattern
_BOOST_LIMIT = 0.6  # in steps; more draws halos around edges
_USUAL_BOOST = 2.5  # the emphasis is scaled to make this the mean
_SURVIVAL = 0.3  # where less of the energy is left, it is mostly seams, and is boosted less
_MOST_EXCESS = 3.0  # of texture over a cell's calmest block; more soils the clean side of an edge
_CHROMA_SHARE = 0.85  # of the lost amplitude; all of it looks like a noisy sensor
_TEXTURES_PER_SIDE = 0.5  # for each cell along a side of the tile
_LEAST_BENEFIT = 0.1  # the mismatch, summed over bands, that a byte must take from a cell

# The error that a cell may take on, to be like its neighbours and so cheaper to send.
_BOOST_PRICE = 0.7
_TEXTURE_PRICE = 0.1


def with_detail(draft: Draft) -> Draft:
    """The draft with synthesised detail, if that pays."""
    scales = split_scales(draft.planes)
    recipe, benefit = fit_recipe(draft.setup.goal.planes, scales, draft.setup.parameters.step)
    part = pack_recipe(recipe)
    if benefit < _LEAST_BENEFIT * len(part):
        return draft
    return draft.with_stage("detail", part, add_detail(scales, recipe))


def fit_recipe(source: np.ndarray, scales: Scales, step: int) -> tuple[Recipe, float]:
    """The recipe that comes nearest the texture of `source`, and the mismatch that it removes."""
    grey = GREY_LEVEL * len(source) ** 0.5
    spectra = spectra_of(source)
    wanted, found = energies(spectra), energies(spectra_of(scales.blurred[0]))
    cells = CellMeans(wanted, found, _FAINT * grey)
    calmest, wanted = cells.least(wanted[:1].mean(-1, keepdims=True)), cells.mean(wanted)
    emphasis, boosts = _fit_boosts(wanted, cells.mean(found), cells.visibility)
    boost_limit, calm, activity_limit = (
        int(np.clip(size / (1 << LIMIT_BITS), 1, LARGEST_LIMIT))
        for size in (_BOOST_LIMIT * step, _CALM * grey, _ACTIVITY_LIMIT * grey)
    )
    recipe = Recipe(boost_limit, calm, activity_limit, emphasis, boosts)

    sharper = spectra_of(boosted(scales, recipe))
    strength = strength_map(scales, recipe).astype(np.float32) / FULL_STRENGTH
    power = cells.mean(cell_means(strength**2, HOP)[..., None])
    missing = np.maximum(wanted - cells.mean(energies(sharper)), 0)
    missing *= np.minimum(_MOST_EXCESS * calmest / (missing[0].mean(-1, keepdims=True) + TINY), 1)
    amplitudes = np.sqrt(missing / power)
    weights = (power * cells.visibility)[0]
    recipe, shares, benefit = _fit_luma(recipe, amplitudes[0], weights)

    lost = spectra - sharper
    products = (cells.mean(energies(lost, lost[:1])) * weights).sum(-1)
    recipe = _fit_chroma(recipe, amplitudes[1:], products[1:] / (products[0] + TINY), shares)
    return recipe._replace(exemplars=choose_exemplars(scales.coarse, recipe)), benefit


def _fit_boosts(
    wanted: np.ndarray, found: np.ndarray, visibility: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The tile's emphasis and each cell's boost."""
    trust = by_ring(found * visibility) + TINY
    shortfall = np.maximum(by_ring(wanted * visibility) / trust - 1, 0)
    gains = np.minimum(np.sqrt(1 + _BOOST_SHARE * shortfall) - 1, _MOST_GAIN)
    gains *= np.minimum(1 / (_SURVIVAL * (1 + shortfall)), 1)
    profile = (trust * gains).sum((1, 2)) / trust.sum((1, 2))
    emphasis = profile @ np.linalg.pinv(OCTAVE_RESPONSES) * (1 << BOOST_BITS) / _USUAL_BOOST
    emphasis = np.rint(emphasis).clip(0, LOUDEST_BAND).astype(np.int64)
    unit = (emphasis @ OCTAVE_RESPONSES / (1 << BOOST_BITS))[:, None, None]
    ideal = (trust * gains * unit).sum((0, 3)) / ((trust * unit**2).sum((0, 3)) + TINY)
    care = trust.sum((0, 3))
    misses = np.arange(HIGHEST_BOOST + 1) - ideal[..., None]
    return emphasis, settle((care / care.mean())[..., None] * misses**2, _BOOST_PRICE)


def _fit_luma(
    recipe: Recipe, amplitudes: np.ndarray, weights: np.ndarray
) -> tuple[Recipe, np.ndarray, float]:
    """The recipe with spectra, picks and levels; each cell's say in each texture; the benefit."""
    most = int(np.clip(_TEXTURES_PER_SIDE * recipe.boosts.size**0.5, 1, MOST_TEXTURES))
    shapes, picks = cluster(amplitudes, weights, most, _TEXTURE_PRICE)
    spectra = _nearest_codes(shapes)
    picked = _loudness(spectra)[picks]
    match, size = (weights * picked * amplitudes).sum(-1), (weights * picked**2).sum(-1)
    gains = half_octaves(np.arange(HIGHEST_LEVEL + 1))
    levels = settle((size[..., None] * gains - 2 * match[..., None]) * gains, _TEXTURE_PRICE)
    gains = gains[levels]
    shares = (picks[..., None] == np.arange(len(shapes))) * (size * gains**2)[..., None]
    recipe = recipe._replace(spectra=spectra, picks=picks, levels=levels)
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
