"""The syntax of a level's sign.

Where a residual is stronger in one part of its leaf, the signs of neighbouring frequencies follow a
pattern. The levels so far show that pattern, and a sign is coded against the guess that it gives.
"""

import numpy as np

from bitstream import lanes
from bitstream.network import Stream, decide, observe
from bitstream.primitive import primitive, widen
from codec.format.tree.contexts import (
    LAYOUT,
    NEARBY_PAD,
    PREDICTION_CLASSES,
    order_of,
    plane_class,
    shape_class,
)
from codec.format.tree.leaves import ECHOES, Leaf, TreeState
from codec.format.tree.transforms import TRANSFORMS

# Which levels are looked at, as columns and rows back; then the same place in planes 0 and 1.
_LAGS = np.array([(1, 0), (0, 1), (1, 1), (-1, 1), (1, -1), (2, 0), (0, 2)])
_USUAL_ECHOES = np.array([-1, -1, 0, 0, 0, -2, -2, 1, 1], np.int32)
_USUAL_POWER = 16
_CAP = 4  # larger levels count as this
_SIGNED = {2: 2 * _CAP + 1}

_SIGN = LAYOUT.contexts(
    plane_and_transform={2: 3 * TRANSFORMS}, prediction={2: PREDICTION_CLASSES[2]}, shape={2: 25},
    position={2: 16}, slope={2: 16}, size={2: 10}, sureness={2: 20}, around={2: 16},
    left=_SIGNED, up=_SIGNED, up_left=_SIGNED, up_right=_SIGNED, down_left=_SIGNED,
    second_left=_SIGNED, second_up=_SIGNED, luma=_SIGNED, first_chroma=_SIGNED,
)  # fmt: skip
_DIFFERS_FROM_GUESS = LAYOUT.decisions({2: 3})


@primitive
def forget_echoes(state: TreeState) -> None:
    """Start a plane."""
    lanes.store(state.echoes, 0, lanes.load(_USUAL_ECHOES, 0, ECHOES))
    state.power = _USUAL_POWER


@primitive
def code_guessed_sign(
    stream: Stream, state: TreeState, leaf: Leaf, plane: int, x: int, y: int, negative: bool
) -> bool:
    """Code whether the level at (x, y) of `state.nearby`, which has its size, is negative."""
    seen, size = state.seen, state.nearby[plane, y, x]
    for i in range(len(_LAGS)):
        seen[i] = _capped(state, plane, x - _LAGS[i, 0], y - _LAGS[i, 1])
    for earlier in range(2):
        seen[len(_LAGS) + earlier] = _capped(state, earlier, x, y) if earlier < plane else 0
    lean = around = 0
    for i in range(ECHOES):
        lean, around = lean + seen[i] * state.echoes[i], around + abs(seen[i])
    guess = -1 if lean < 0 else 1
    observe(stream, _SIGN, (
        TRANSFORMS * plane + leaf.transform, plane_class(leaf, plane), shape_class(leaf),
        4 * min(y - NEARBY_PAD, 3) + min(x - NEARBY_PAD, 3), widen(leaf.slopes[plane]),
        order_of(size - 1), order_of(32 * abs(lean) // state.power), order_of(around),
        _CAP + guess * seen[0], _CAP + guess * seen[1], _CAP + guess * seen[2],
        _CAP + guess * seen[3], _CAP + guess * seen[4], _CAP + guess * seen[5],
        _CAP + guess * seen[6], _CAP + guess * seen[7], _CAP + guess * seen[8],
    ))  # fmt: skip
    negative = decide(stream, _DIFFERS_FROM_GUESS + plane, negative != (lean < 0)) != (lean < 0)
    level = -min(size, _CAP) if negative else min(size, _CAP)
    for i in range(ECHOES):
        state.echoes[i] += level * seen[i]
    state.power += level * level
    return negative


@primitive
def _capped(state: TreeState, plane: int, x: int, y: int) -> int:
    return min(state.nearby[plane, y, x], _CAP) * (1 - 2 * state.negative[plane, y, x])
