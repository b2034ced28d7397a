"""Coding a pixel of graphics as one of a few colours that its surroundings suggest."""

from typing import Any

import numpy as np

from bitstream.learned_mixing import HEAD_ROWS, LearnedMixer, code_learned, fold
from bitstream.range_coder import Coder
from codec.pixels.canvas import NE, NN, NNE, NNW, NW, WW, WWN, N, W, tier
from codec.pixels.matches import ABOVE, ALONG, MATCHES, RECALLED
from codec.pixels.weight_rows import FEATURE_VALUES, FIRST_FEATURE, FIRST_HEAD, KIND_ROWS, PIXEL
from inpainting.jit import inner

MISSED = -1

_MOST_TRIED = 6  # more finds a few more colours, and slows down each pixel that has a new one
_TRUSTED = 8  # a match with a lower score is tried after the neighbours
_SOURCES = MATCHES + 4  # the matches, then W, N, NW and NE
_ORDER = np.array(
    [ALONG, ABOVE, 2, 3, MATCHES + W, MATCHES + N, 4, 5, MATCHES + NE, MATCHES + NW, 6]
)
_BANK = PIXEL * KIND_ROWS
_OTHER_FEATURES = 10

# How a neighbour's first channel differs from the candidate's, from -16 to 16.
_RELATIONS = np.searchsorted([-15, -5, -2, -1, 0, 1, 2, 3, 6, 16], np.arange(-16, 17), "right")
_SAME = 11

CANDIDATES = np.dtype([("colours", "i8", _SOURCES), ("patterns", "i8", 25), ("outcome", "i8")])


@inner
def code_candidates(
    coder: Coder, mixer: LearnedMixer, site: Any, state: Any, found: Any, canvas: np.ndarray
) -> int:
    """The pixel, or `MISSED` with all the colours that it is not in `site.rejected`."""
    colours = state.colours
    for i in range(MATCHES):
        colours[i] = canvas[site.at - found.offsets[i]] if found.offsets[i] else MISSED
    for i in range(_SOURCES - MATCHES):
        colours[MATCHES + i] = site.near[i]
    site.matched = max(colours[ALONG], 0)
    for source in _ORDER:
        colour = colours[source]
        fresh = colour != MISSED and (source >= RECALLED or found.scores[source] >= _TRUSTED)
        for i in range(site.rejections):
            fresh &= site.rejected[i] != colour
        if not fresh:
            continue
        _describe(mixer.state, site, state, found, colour)
        if code_learned(coder, mixer, np.int64(canvas[site.at] == colour), 0):
            state.outcome = (state.outcome << 2 | min(site.rejections, 2)) & 0xFF
            return colour
        site.rejected[site.rejections] = colour
        site.rejections += 1
        if site.rejections == _MOST_TRIED:
            break
    state.outcome = (state.outcome << 2 | 3) & 0xFF
    return MISSED


@inner
def _describe(mixer: Any, site: Any, state: Any, found: Any, colour: int) -> None:
    """Set the features and contexts of the question "is it `colour`?"."""
    near, rows, keys, hashes = site.near, mixer.rows, mixer.keys, found.hashes
    tried, colours, patterns = site.rejections, state.colours, state.patterns
    votes = known = 0
    for i in range(MATCHES):
        votes |= np.int64(colours[i] == colour) << i
        known |= np.int64(colours[i] != MISSED) << i
    equal, pattern = 0, tried + 1
    for i in range(site.neighbours):
        difference = min(max((near[i] & 0xFFFF) - (colour & 0xFFFF), -16), 16)
        relation = _SAME if near[i] == colour else _RELATIONS[np.uint64(difference + 16)]
        equal |= np.int64(near[i] == colour) << i
        pattern = pattern * 13 + relation if i < 16 else pattern
        patterns[i + 1] = pattern
        rows[_OTHER_FEATURES + i] = relation
    along, above = tier(found.scores[ALONG]), tier(found.scores[ABOVE])
    off_gradient = (colour - near[W] - near[N] + near[NW]) << 48 >> 48
    rows[0] = 2 * tried + (site.channels > 1)
    rows[1] = 2 * along + (votes & 1)
    rows[2] = 2 * above + (votes >> 1 & 1)
    rows[3] = (votes >> 2 & 3) | (known & 12) | (found.offsets[ALONG] == found.offsets[ABOVE]) << 4
    rows[4] = (votes >> 4 & 3) | (known >> 2 & 12) | (votes >> 2 & 16)
    rows[5] = state.outcome & 15
    rows[6] = _RELATIONS[min(max(off_gradient, -16), 16) + 16]
    rows[7] = equal & 31
    rows[8] = site.contexts
    rows[9] = min(site.tops[0], 2) * 2 + (colour == 0)
    mixer.features = _OTHER_FEATURES + site.neighbours
    for i in range(mixer.features):
        rows[i] += _BANK + FIRST_FEATURE + i * FEATURE_VALUES

    west, north, corner = near[W], near[N], near[NW]
    bend = fold(west - near[WW] - corner + near[WWN], 1) ^ north - corner - near[NN] + near[NNW]
    bend = fold(fold(bend, near[NE] - north - near[NNE] + near[NN]), colour - west - north + corner)
    keys[0] = fold(hashes[4], colour)
    keys[1] = fold(equal & 0xFFF, votes << 16 | tried << 24)
    keys[2] = fold(hashes[12], colour)
    keys[3] = fold(patterns[6], 0)
    keys[4] = fold(hashes[2], colour)
    keys[5] = fold(fold(colour, tried << 48), equal & 3)
    keys[6] = fold(patterns[12], 0)
    keys[7] = fold(hashes[24], colour)
    keys[8] = fold(equal, tried << 24)
    keys[9] = bend
    keys[10] = fold(hashes[6], colour)
    keys[11] = fold(hashes[1], colour)
    keys[12] = fold(fold(north, 1), colour)
    keys[13] = fold(fold(fold(colours[ALONG], 1), colours[ABOVE]), colour)
    keys[14] = fold(site.x << 8 | tried << 4, equal & 15)
    keys[15] = fold(site.y << 8 | tried << 4, equal & 15)
    mixer.contexts, mixer.bank = site.contexts, _BANK
    mixer.head = _BANK + FIRST_HEAD + HEAD_ROWS * (2 * min(tried, 2) + (along > 4))
