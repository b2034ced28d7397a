"""Finding where the pixels around this one were seen before, and following such a copy.

A match is an offset back along the canvas, with a score that grows while it predicts well. One is
carried along the row, and one down each column, so that a glyph stays matched from line to line.
"""

from typing import Any, NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.learned_mixing import fold
from bitstream.primitive import primitive
from codec.pixels.canvas import widen

SIZES = np.array([24, 12, 4])  # of the neighbourhoods that are remembered
ALONG, ABOVE, RECALLED = 0, 1, 2
MATCHES = RECALLED + len(SIZES)

_FIRST_SCORES = np.array([4, 2, 0])
_SCORE_LIMIT = 1023
_SETTLED = 16  # a column keeps a match of this score even when another scores higher
_PLACE_BITS = 40
_HASHED = 24
_FACTORS = np.array([pow(0x9E3779B97F4A7C15, n + 1, 1 << 63) for n in range(_HASHED)])

COLUMN = np.dtype([("offset", "i8"), ("score", "i4"), ("calm", "i4")])
_STATE = np.dtype(
    [("hashes", "i8", _HASHED + 1), ("offsets", "i8", MATCHES), ("scores", "i8", MATCHES)]
)


class Matches(NamedTuple):
    """`state.hashes[n]` is that of the nearest `n` neighbours. An offset of 0 is no match."""

    state: Any
    columns: np.ndarray
    seen: np.ndarray


def new_matches(width: int, size_bits: int) -> Matches:
    return Matches(
        np.zeros(1, _STATE)[0], np.zeros(width + 1, COLUMN), np.zeros(1 << size_bits, "i8")
    )


@primitive
def find_matches(site: Any, matches: Matches) -> None:
    """Look up each size of neighbourhood, and leave this place in its stead."""
    state, columns, seen = matches
    terms = lanes.load(site.near, 0, _HASHED) * lanes.load(_FACTORS, 0, _HASHED)
    lanes.store(state.hashes, 1, terms)
    key = 1
    for i in range(1, _HASHED + 1):
        key ^= state.hashes[i]
        state.hashes[i] = key
    column, beside = columns[site.x], columns[site.x + 1]
    if beside.score > 2 * column.score:
        column = beside
    state.offsets[ABOVE], state.scores[ABOVE] = column.offset, column.score
    for i in range(len(SIZES)):
        key = fold(state.hashes[SIZES[i]], i)
        slot, check = (key >> 40) & (len(seen) - 1), (key >> 24) & 0xFFFF | 0x10000
        found = seen[slot] >> _PLACE_BITS == check
        state.offsets[RECALLED + i] = (
            site.at - (seen[slot] & (1 << _PLACE_BITS) - 1) if found else 0
        )
        state.scores[RECALLED + i] = _FIRST_SCORES[i]
        seen[slot] = check << _PLACE_BITS | site.at


@primitive
def follow_matches(site: Any, matches: Matches, canvas: np.ndarray, pixel: int) -> None:
    """Score each match by the `pixel` just coded, and carry on with the best."""
    state, columns, _ = matches
    best = ALONG
    for i in range(MATCHES):
        right = state.offsets[i] > 0 and canvas[site.at - state.offsets[i]] == pixel
        state.scores[i] = _scored(state.scores[i], right)
        if state.offsets[i] and state.scores[i] > state.scores[best]:
            best = i
    kept = ABOVE if state.scores[ABOVE] >= min(state.scores[best], _SETTLED) else best
    column = columns[site.x]
    column.offset, column.score = state.offsets[kept], state.scores[kept]
    state.offsets[ALONG], state.scores[ALONG] = state.offsets[best], state.scores[best]


@primitive
def follow_quickly(state: Any, column: Any, along_right: bool, above_right: bool) -> None:
    """As `follow_matches`, for a pixel that was guessed without looking up any neighbourhood."""
    state.scores[ALONG] = _scored(state.scores[ALONG], along_right)
    column.score = _scored(widen(column.score), above_right)
    if column.score > state.scores[ALONG]:
        state.offsets[ALONG], state.scores[ALONG] = column.offset, column.score
    elif column.score < min(state.scores[ALONG], _SETTLED):
        column.offset, column.score = state.offsets[ALONG], state.scores[ALONG]


@primitive
def _scored(score: int, right: bool) -> int:
    return min(score + 1, _SCORE_LIMIT) if right else min(score >> 3, 3)
