"""Keeping smooth gradients smooth, by looking at what the decoder would make of them.

A step costs next to no squared error, so the search does not mind it, but the eye does.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from codec.encoding.analysis.filters import dilate, enlarged
from codec.encoding.lossy.drafts import Draft, Setup
from codec.encoding.lossy.masking import cell_means, step_offsets
from codec.format.colour import GREY_LEVEL
from codec.format.tree.leaves import BLOCK, ROOT

# In levels of an 8-bit picture, from a sample to the next.
_LARGEST_STEP = 2
_FLATTEST, _STEEPEST = 0.01, 1.5  # on average over a root, with its noise

_EDGE_REACH = 4  # pixels over which the quantiser spreads an edge
_NOISE_IN_STEPS = 0.25  # a finer quantiser keeps the noise, whose steps are true
_LEAST_SHARE = 0.5  # of a tile's roots; with fewer, coding it again takes long for little
_MORE_CARE = 4.0  # for a root with a step, in each round: it halves the quantiser's step
_LOCAL_ROUNDS = 2  # after these the roots around are cared for too, or a step just moves next door
_MOST_ROUNDS = 6  # these take the coarsest quality to where a step is too small to matter


def without_steps(
    setup: Setup,
    samples: np.ndarray,
    bits: int,
    code: Callable[[Setup], Draft],
    decode: Callable[[Draft], np.ndarray],
) -> Draft:
    """The draft that `code` makes, with more care for each root of a gradient that needs it."""
    roots, draft = _gradient_roots(samples, bits, setup.typical_step / GREY_LEVEL), code(setup)
    if not roots.any():
        return draft
    allowed = _allowed_rises(samples, bits)
    for rounds in range(_MOST_ROUNDS):
        is_step = (_rises(decode(draft)) > allowed).max(axis=0)
        stepped = roots & (cell_means(is_step, ROOT) > 0)
        if not stepped.any():
            break
        if rounds >= _LOCAL_ROUNDS:
            stepped = roots & dilate(stepped, 1)
        setup = _with_more_care(setup, stepped)
        draft = code(setup)
    return draft


def _with_more_care(setup: Setup, roots: np.ndarray) -> Setup:
    blocks = enlarged(roots, ROOT // BLOCK, setup.goal.importance.shape)
    importance = setup.goal.importance * np.where(blocks, _MORE_CARE, 1)
    return replace(
        setup,
        goal=replace(setup.goal, importance=importance, chroma_care=1.0),  # colour has steps too
        parameters=replace(setup.parameters, has_offsets=True, steadies_chroma=False),
        offsets=step_offsets(importance),
    )


def _gradient_roots(samples: np.ndarray, bits: int, quantiser: float) -> np.ndarray:
    """Which roots are a smooth gradient, if most are. `quantiser` is its step in 8-bit levels."""
    level, side = 1 << (bits - 8), ROOT // BLOCK
    steepest = min(_STEEPEST, _NOISE_IN_STEPS * quantiser) * level
    lines = ndimage.uniform_filter1d(_rises(samples[::ROOT])[-1], ROOT, output=np.float32)
    if (lines <= steepest).mean() < _LEAST_SHARE / 2:  # a few lines rule out most photos
        return np.zeros((1, 1), bool)
    slopes = np.max([cell_means(rises, BLOCK) for rises in _rises(samples)], axis=0)
    means, is_rough = cell_means(slopes, side), cell_means(slopes > _LARGEST_STEP * level, side) > 0
    roots = (means >= _FLATTEST * level) & (means <= steepest) & ~is_rough
    return roots & (roots.mean() >= _LEAST_SHARE)


def _allowed_rises(samples: np.ndarray, bits: int) -> np.ndarray:
    """The largest `_rises` that are no false step. A true edge may blur or shift as it likes."""
    largest = _LARGEST_STEP << (bits - 8)
    denoised = ndimage.uniform_filter(samples, (3, 3, 1), output=np.float32)
    by_edge = dilate(_rises(denoised).max(axis=0) > largest, _EDGE_REACH)
    return np.where(by_edge, np.inf, np.maximum(_rises(samples), largest))


def _rises(samples: np.ndarray) -> np.ndarray:
    """As planes: how far each channel is from the pixel above, and then from the one before."""
    planes = np.moveaxis(samples, 2, 0).astype(np.float32, order="C")
    down, across = (np.diff(planes, axis=axis, prepend=planes.take([0], axis)) for axis in (1, 2))
    return np.abs(np.concatenate([down, across]))
