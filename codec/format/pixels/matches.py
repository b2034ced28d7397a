"""Finding where the pixels around this one were seen before, and following such a copy.

A match is an offset back along the canvas, with a score that grows while it predicts well. One is
carried along the row, and one down each column, so that a glyph stays matched from line to line.
"""

from typing import NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.learned_mixing import fold
from bitstream.primitive import primitive, widen
from bitstream.records import Record, field
from codec.format.pixels.neighbourhood import Site

SIZES = np.array([24, 12, 4])  # of the neighbourhoods that are remembered
ALONG, ABOVE, RECALLED = 0, 1, 2
MATCHES = RECALLED + len(SIZES)

_FIRST_SCORES = np.array([4, 2, 0])
_SCORE_LIMIT = 1023
_SETTLED = 16  # a column keeps a match of this score even when another scores higher
_PLACE_BITS = 40
_HASHED = 24
_FACTORS = np.array([pow(0x9E3779B97F4A7C15, n + 1, 1 << 63) for n in range(_HASHED)])


class Column(Record):
    """The match that is carried down one column."""

    offset: int = field("i8")
    score: int = field("i4")
    calm: int = field("i4")  # the rows for which the column has been calm


class MatchState(Record):
    """The matches of the pixel in hand."""

    hashes: np.ndarray = field("i8", _HASHED + 1)  # entry `n` is that of the nearest `n` neighbours
    offsets: np.ndarray = field("i8", MATCHES)  # 0 is no match
    scores: np.ndarray = field("i8", MATCHES)


class Matches(NamedTuple):
    """`seen` holds, by hash, the last place of each neighbourhood."""

    state: MatchState
    columns: np.ndarray
    seen: np.ndarray


def new_matches(width: int, size_bits: int) -> Matches:
    return Matches(
        MatchState.new(), np.zeros(width + 1, Column.dtype), np.zeros(1 << size_bits, "i8")
    )


@primitive
def find_matches(site: Site, matches: Matches) -> None:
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
        # The last place with this colour in the guide tells what that colour has become.
        is_by_guide = site.to_guide and i == len(SIZES) - 1
        key = fold(site.guide, 7) if is_by_guide else fold(state.hashes[SIZES[i]], i)
        slot, check = (key >> 40) & (len(seen) - 1), ((key >> 24) & 0xFFFF) | 0x10000
        found = (seen[slot] >> _PLACE_BITS) == check
        state.offsets[RECALLED + i] = (
            site.at - (seen[slot] & ((1 << _PLACE_BITS) - 1)) if found else 0
        )
        state.scores[RECALLED + i] = _FIRST_SCORES[i]
        seen[slot] = (check << _PLACE_BITS) | site.at


@primitive
def follow_matches(site: Site, matches: Matches, canvas: np.ndarray, pixel: int) -> None:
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
def follow_quickly(state: MatchState, column: Column, along_right: bool, above_right: bool) -> None:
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
