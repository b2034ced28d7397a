"""Keep the stretches of wall that save more than they cost; chains may come out open."""

import numpy as np

from bitstream.chains import set_link
from bitstream.primitive import primitive
from codec.encoding.geometry.arcs import Arcs, pixels_beside, split_arcs
from inpainting.jit import kernel

# A wall saves what seeds and error would take to cross its step. Raising these keeps more walls.
_SAVING_PER_HEIGHT = 6.0
_SAVING_PER_SQUARE = 1.0
_FAINT = 1.0  # a step well below this height is simply blurred, which costs only its square
_ROUNDING = 0.6  # levels of a step put down to rounding, lest the terraces of a slope get walls
_STEEPEST = 1.0  # anything steeper beside a step is another step, and no slope
_BITS_PER_WALL = 0.7  # once straightened
_BITS_PER_END = 22.0  # higher closes more gaps and drops more short chains
_BITS_PER_JUNCTION = 5.0
# Ends and junctions are cheap at first, lest the false borders that meet a faint edge break it up.
_PRICES = (0.0, 0.5, 1.0, 1.0)
_LEAST_SWITCH_PRICE = 0.3  # within an arc ends are never free, or noise would shred it


def prune(
    links: np.ndarray, moves: np.ndarray, inside: np.ndarray, values: np.ndarray, grain: float
) -> np.ndarray:
    """The links worth keeping. `inside` marks corners off the frame; `grain` is one level."""
    for price in _PRICES:
        arcs = split_arcs(links, moves)
        heights = np.maximum(_step_heights(arcs, moves, values) - _ROUNDING * grain, 0)
        savings = heights**2 * (_SAVING_PER_HEIGHT / (heights + _FAINT) + _SAVING_PER_SQUARE)
        gains = savings - _BITS_PER_WALL
        links = links.copy()
        _choose(links, moves, inside, arcs, gains, price, np.empty((len(gains), 2), np.uint8))
    return links


def _step_heights(arcs: Arcs, moves: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The jump across each step, less the slope that both sides share."""
    left, right = pixels_beside(arcs, moves)
    across = right - left
    jump = values[:, right] - values[:, left]
    before = values[:, left] - values[:, left - 2 * across]
    after = values[:, right + 2 * across] - values[:, right]
    slope = np.clip(0, np.minimum(before, after), np.maximum(before, after)) / 2
    slope = np.clip(slope, -_STEEPEST, _STEEPEST)
    slope = np.clip(slope, np.minimum(jump, 0), np.maximum(jump, 0))
    return np.sqrt(np.square(jump - slope).sum(axis=0, dtype=np.float64))


@primitive
def _joining_cost(others: int, inside: bool) -> float:
    """What one more link at a corner costs, given the mask of the others there."""
    if not inside:
        return _BITS_PER_JUNCTION
    if not others:
        return _BITS_PER_END
    return _BITS_PER_JUNCTION if others & (others - 1) else -_BITS_PER_END


@kernel
def _choose(
    links: np.ndarray,
    moves: np.ndarray,
    inside: np.ndarray,
    arcs: Arcs,
    gains: np.ndarray,
    price: float,
    came_from: np.ndarray,
) -> None:
    """Arc by arc, the best choice of kept and dropped steps, by Viterbi's algorithm."""
    corners, headings, bounds = arcs
    switch = max(price, _LEAST_SWITCH_PRICE) * _BITS_PER_END
    for arc in range(len(bounds) - 1):
        start, stop = bounds[arc], bounds[arc + 1]
        for step in range(start, stop):
            set_link(links, moves, corners[step], headings[step], 0)
        first, last = corners[start], corners[stop - 1] + moves[headings[stop - 1]]
        dropped, kept = 0.0, price * _joining_cost(links[first], inside[first])
        for step in range(start, stop):
            came_from[step, 0] = kept + switch < dropped
            came_from[step, 1] = kept <= dropped + switch
            dropped, kept = min(dropped, kept + switch), min(kept, dropped + switch) - gains[step]
        closing = -_BITS_PER_JUNCTION if first == last else _joining_cost(links[last], inside[last])
        keep = 1 if kept + price * closing < dropped else 0
        for step in range(stop - 1, start - 1, -1):
            set_link(links, moves, corners[step], headings[step], keep)
            keep = came_from[step, keep]
