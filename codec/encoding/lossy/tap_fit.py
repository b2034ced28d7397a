"""Fitting a tile's own filter, by least squares in the search's measure of error."""

import numpy as np

from codec.encoding.analysis.content import scattered_picks
from codec.encoding.lossy.distortion import COSINES, frequency_weights
from codec.encoding.lossy.drafts import Draft
from codec.format.finishing.taps import (
    OFFSETS,
    REACH,
    SMALL_GAP_UNIT,
    TAP_BITS,
    apply_taps,
    pack_taps,
)
from codec.format.tree.leaves import BLOCK, BY_PIXEL, PAINTED, leaves_of

_MOST_BLOCKS = 1024  # that are looked at
_COUNTS = (2, 4, 6, 10, 12)  # of offsets; each completes a ring of them
_RIDGE = 1e-5  # of the mean power, as a calm plane has no large gaps to fit
_LARGEST_WEIGHT = 127
_SPECTRUM = np.kron(COSINES, COSINES)


def with_taps(draft: Draft, first_plane: int = 0) -> Draft:
    """The draft through a filter of its own, if that gains more than its weights cost."""
    if np.isin(leaves_of(draft.layout.tree)["kind"], (BY_PIXEL, PAINTED)).any():
        return draft  # its planes are not yet what the picture will be
    weights = [
        _plane_weights(draft, plane) if plane >= first_plane else np.zeros((0, 2))
        for plane in range(len(draft.planes))
    ]
    if not any(map(len, weights)):
        return draft
    part = pack_taps(weights)
    planes = apply_taps(draft.planes, draft.layout.parameters.step, part)
    return min(draft, draft.with_stage("taps", part, planes), key=Draft.cost)


def _plane_weights(draft: Draft, plane: int) -> np.ndarray:
    """As many rows of weights as pay for themselves."""
    products, targets = _normal_equations(draft, plane)
    ridge = np.eye(len(products)) * (_RIDGE * products.diagonal().mean() + 1e-9)
    upper = np.linalg.cholesky(products + ridge).T  # its corners are the factors for fewer offsets
    goals = np.linalg.solve(upper.T, targets)
    best, best_gain = np.zeros(0), 0.0
    for count in _COUNTS:
        used = slice(2 * count)
        weights = _whole_solution(upper[used, used], goals[used])
        gain = weights @ (2 * targets[used] - products[used, used] @ weights)
        gain -= draft.price(8 * len(weights))
        if gain > best_gain:
            best, best_gain = weights, gain
    return best.reshape(-1, 2)


def _normal_equations(draft: Draft, plane: int) -> tuple[np.ndarray, np.ndarray]:
    """For the whole plane, from a scatter of its blocks."""
    goal, parameters = draft.setup.goal, draft.layout.parameters
    blocks, across = goal.importance.size, goal.importance.shape[1]
    chosen = scattered_picks(blocks, _MOST_BLOCKS)
    span = np.arange(-REACH, BLOCK + REACH)[:, None]
    rows, columns = (
        (BLOCK * at + span).clip(0, side - 1)
        for at, side in zip(np.divmod(chosen, across), draft.planes.shape[1:], strict=True)
    )
    windows = draft.planes[plane, rows[:, None], columns].astype(np.float32, order="C")

    def moved(down: int, right: int) -> np.ndarray:
        return windows[REACH + down :, REACH + right :][:BLOCK, :BLOCK]

    here, step = moved(0, 0), parameters.step
    terms = np.empty((2 * len(OFFSETS) + 1, *here.shape), np.float32)
    for i, offset in enumerate(OFFSETS):
        ahead, behind = moved(*offset) - here, moved(*-offset) - here
        small = ahead.clip(-step, step) + behind.clip(-step, step)
        terms[2 * i], terms[2 * i + 1] = SMALL_GAP_UNIT * small, ahead + behind - small
    inside = slice(REACH, -REACH)
    terms[-1] = (goal.planes[plane, rows[inside, None], columns[inside]] - here) * (1 << TAP_BITS)
    spectra = terms.reshape(len(terms), BLOCK * BLOCK, -1)
    weights = frequency_weights(parameters)[plane].reshape(-1, 1) / (1 << TAP_BITS)
    if parameters.knots:  # or else all frequencies weigh alike, and any basis will do
        spectra = _SPECTRUM @ spectra
    shares = goal.importance_of(plane).ravel()[chosen] * blocks / len(chosen)
    spectra *= weights * np.sqrt(shares, dtype=np.float32)
    flat = spectra.reshape(len(terms), -1)
    products = (flat @ flat.T).astype(float)
    return products[:-1, :-1], products[-1, :-1]


def _whole_solution(upper: np.ndarray, goals: np.ndarray) -> np.ndarray:
    """Of a triangular system. Each number is rounded in turn, and those still free make up."""
    whole = np.zeros(len(goals))
    for i in reversed(range(len(goals))):
        exact = (goals[i] - upper[i] @ whole) / upper[i, i]
        whole[i] = min(max(round(exact), -_LARGEST_WEIGHT), _LARGEST_WEIGHT)
    return whole
