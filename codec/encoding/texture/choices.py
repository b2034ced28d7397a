"""Sorting a tile's cells into a few textures, finding their exemplars, and making cheap maps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from codec.encoding.texture.statistics import TINY
from codec.format.detail.recipe import CELL_SIDE, Recipe
from codec.format.detail.swatches import EXEMPLAR, exemplar_spectrum, hartley

_ROUNDS = 4  # of refitting, after each new texture
_SWEEPS = 3
_SEEDS = 32  # cells that are tried as the start of a new texture
_EXEMPLAR_TRIALS = 6
_LEAST_COVER = 0.3  # of an exemplar's cells, that must have picked its texture
_MOST_KURTOSIS = 4.2  # noise has 3; more means edges or spots, whose copies would catch the eye


def cluster(
    amplitudes: np.ndarray, weights: np.ndarray, most: int, price: float
) -> tuple[np.ndarray, np.ndarray]:
    """Up to `most` shapes, and each cell's pick: the one that, scaled, is nearest its amplitudes.

    Both arrays are [row, column, band]. `price` is the error that an unlike neighbour is worth.
    """
    grid, amplitudes = amplitudes.shape[:2], amplitudes.astype(float)
    amplitudes, weights = (array.reshape(-1, array.shape[2]) for array in (amplitudes, weights))
    weighted = weights * amplitudes
    shapes = weighted.sum(0, keepdims=True) / weights.sum(0) + TINY
    for _ in range(most):
        for _ in range(_ROUNDS):
            matches = weighted @ shapes.T
            gains = matches / (weights @ shapes.T**2)
            merits = gains * matches
            members = gains * (merits.argmax(1)[:, None] == np.arange(len(shapes)))
            shapes = members.T @ weighted / (members.T**2 @ weights + TINY) + TINY
            shapes /= shapes.max(1, keepdims=True)
        # The next shape starts from the cell whose own would help most, of some that fit worst.
        misfits = (weighted * amplitudes).sum(1) - merits.max(1)
        worse = np.argsort(-misfits, kind="stable")[: len(misfits) // 2 + 1]
        seeds = amplitudes[worse[:: len(worse) // _SEEDS + 1]] + TINY
        helps = (weighted @ seeds.T) ** 2 / (weights @ seeds.T**2) - merits.max(1, keepdims=True)
        shapes = np.vstack([shapes, seeds[np.maximum(helps, 0).sum(0).argmax()]])
    picks = settle(-merits.reshape(*grid, -1), price, ordered=False)
    used, picks = np.unique(picks, return_inverse=True)
    return shapes[used], picks.reshape(grid)


def choose_exemplars(coarse: np.ndarray, recipe: Recipe) -> np.ndarray:
    """For each texture, the evenest square among its own cells; noise where none is even."""
    exemplars, side = np.zeros(len(recipe.spectra), np.int64), EXEMPLAR // CELL_SIDE
    if min(coarse.shape) < EXEMPLAR:
        return exemplars
    for texture in range(len(exemplars)):
        cover = sliding_window_view(recipe.picks == texture, (side, side)).mean((2, 3))
        evenest = _MOST_KURTOSIS
        for place in np.argsort(-cover, axis=None, kind="stable")[:_EXEMPLAR_TRIALS].tolist():
            row, column = divmod(place, cover.shape[1])
            if cover[row, column] < _LEAST_COVER:
                break
            spectrum = exemplar_spectrum(coarse, row * CELL_SIDE, column * CELL_SIDE)
            squares = hartley(spectrum).astype(float) ** 2
            kurtosis = (squares**2).mean() / (squares.mean() ** 2 + TINY)
            if 1 < kurtosis < evenest:  # a blank square has none
                evenest, exemplars[texture] = kurtosis, 1 + row * recipe.picks.shape[1] + column
    return exemplars


def settle(costs: np.ndarray, price: float, *, ordered: bool = True) -> np.ndarray:
    """A choice for each cell of `costs` [row, column, choice], drawn toward its neighbours'."""
    choices = np.arange(costs.shape[2])
    gaps = abs(choices[:, None] - choices)
    prices = price * (np.log2(1 + gaps) if ordered else gaps > 0)
    chosen = costs.argmin(2)
    colours = np.indices(chosen.shape).sum(0) % 2
    for sweep in range(2 * _SWEEPS):  # by the colours of a chessboard, or neighbours would swap
        near = np.pad(prices[chosen], ((1, 1), (1, 1), (0, 0)))
        totals = costs + (near[:-2, 1:-1] + near[2:, 1:-1] + near[1:-1, :-2] + near[1:-1, 2:]) / 2
        chosen = np.where(colours == sweep % 2, totals.argmin(2), chosen)
    return chosen
