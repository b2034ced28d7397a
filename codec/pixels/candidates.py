"""Coding a pixel of graphics as one of a few colours that its surroundings suggest."""

from typing import Any

import numpy as np

from bitstream import lanes
from bitstream.learned_mixing import CONTEXTS, LearnedMixer, code_learned, fold
from bitstream.primitive import primitive
from bitstream.range_coder import Coder
from codec.pixels.canvas import (
    MISSED,
    NE,
    NEAR,
    NN,
    NNE,
    NNW,
    NW,
    WW,
    WWN,
    N,
    W,
    channel_of,
    tier,
    widen,
)
from codec.pixels.matches import ABOVE, ALONG, MATCHES, RECALLED

_MOST_TRIED = 6  # more finds a few more colours, and slows down each pixel that has a new one
_TRUSTED = 8  # the score that makes a followed match a candidate
_HOPELESS = 1 << 11  # a source that is right less often than this, of 65536, is passed over
_RECORD_SHIFT = 6  # larger forgets a source's record slower

# The sources of candidates: the matches, then W, N, NW and NE, then the plane through three.
_LARGE, _MEDIUM, _SMALL = range(RECALLED, MATCHES)
_W, _N, _NW, _NE, _GRADIENT = range(MATCHES, MATCHES + 5)
_ORDER = np.array([ALONG, ABOVE, _LARGE, _MEDIUM, _W, _N, _SMALL, _GRADIENT, _NE, _NW])
_SOURCES = len(_ORDER)
_OTHER_FEATURES = 9
_BITS = (1 << np.arange(NEAR)).astype(np.int32)
# These turn the relations of the nearest 6 or 12 neighbours into one number.
_DIGITS_6 = np.array([16**i * (i < 6) for i in range(16)], np.int32)
_DIGITS_12 = np.array([13**i % 2**27 * (i < 12) for i in range(16)], np.int32)

CANDIDATES = np.dtype(
    [
        ("relations", "i4", NEAR),
        ("colours", "i8", _SOURCES),
        ("failures", "u2", _SOURCES * 64),  # by source and situation, of 65536
        ("asked", "u2", _SOURCES),  # the situations of the sources that this pixel came to
        ("outcomes", "i8"),  # two bits for each of the last pixels: the tries that it took
        ("reached", "i8"),
    ],
    align=True,
)


@primitive
def code_candidates(
    coder: Coder,
    mixer: LearnedMixer,
    weights: Any,
    site: Any,
    state: Any,
    found: Any,
    canvas: np.ndarray,
) -> int:
    """The pixel, or `MISSED` with all the colours that it is not in `site.rejected`."""
    colours, near = state.colours, site.near
    for i in range(MATCHES):
        colours[i] = canvas[site.at - found.offsets[i]] if found.offsets[i] else MISSED
    for i in range(4):
        colours[MATCHES + i] = near[i]
    gradient = near[W] + near[N] - near[NW]
    inside = gradient >= 0
    for channel in range(3):
        inside &= channel_of(gradient, channel) <= site.tops[channel]
    colours[_GRADIENT] = gradient if inside and gradient >> 48 == 0 else MISSED
    site.matched, state.reached = max(colours[ALONG], 0), 0
    history, state.outcomes = state.outcomes, (state.outcomes << 2 | 3) & 0xFF
    for source in _ORDER:
        colour = colours[source]
        fresh = colour != MISSED and (source >= RECALLED or found.scores[source] >= _TRUSTED)
        for i in range(site.rejections):
            fresh &= site.rejected[i] != colour
        if not fresh:
            continue
        situation = source * 64 + (history & 15) * 4 + min(site.rejections, 3)
        state.asked[state.reached] = situation
        state.reached += 1
        if state.failures[situation] > 0xFFFF - _HOPELESS:
            continue
        _describe(mixer.state, site, state, found, colour)
        if code_learned(coder, mixer, weights, widen(canvas[site.at] == colour), 0):
            state.outcomes -= 3 - min(site.rejections, 2)
            return colour
        site.rejected[site.rejections] = colour
        site.rejections += 1
        if site.rejections == _MOST_TRIED:
            break
    return MISSED


@primitive
def judge_sources(state: Any, pixel: int) -> None:
    """Keep the record of each source that was asked or passed over."""
    for i in range(state.reached):
        situation = state.asked[i]
        failed = 0xFFFF if state.colours[situation >> 6] != pixel else 0
        state.failures[situation] += (failed - state.failures[situation]) >> _RECORD_SHIFT


@primitive
def _describe(mixer: Any, site: Any, state: Any, found: Any, colour: int) -> None:
    """Set the features and contexts of the question "is it `colour`?"."""
    near, values, keys, hashes = site.near, mixer.values, mixer.keys, found.hashes
    tried, colours = site.rejections, state.colours
    votes = known = 0
    for i in range(MATCHES):
        votes |= widen(colours[i] == colour) << i
        known |= widen(colours[i] != MISSED) << i

    # A neighbour's relation: how far its first channel is from the candidate's, or 11 if equal.
    apart = lanes.load(near, 0, NEAR) - colour
    differs = lanes.convert(lanes.minimum(lanes.reinterpret(apart, np.uint64), 1), np.int32)
    first = lanes.convert(lanes.convert(apart, np.int16), np.int32)
    size = lanes.maximum(first, first * -1)
    level = lanes.minimum(size, 3) + lanes.minimum(size >> 3, 1) + lanes.minimum(size >> 5, 1)
    relations = level * lanes.minimum(lanes.maximum(first, -1), 1) - differs * 6 + 11
    lanes.store(values, _OTHER_FEATURES, lanes.convert(relations, np.uint8))
    lanes.store(state.relations, 0, relations)
    nearest = lanes.load(state.relations, 0, 16)
    equal = ~lanes.total(differs * lanes.load(_BITS, 0, NEAR))

    west, north, corner = near[W], near[N], near[NW]
    along, off_gradient = tier(found.scores[ALONG]), colour - west - north + corner
    values[0] = 2 * tried + (site.channels > 1) + 16 * (colour == 0)
    values[1] = 2 * along + (votes & 1)
    values[2] = 2 * tier(found.scores[ABOVE]) + (votes >> 1 & 1)
    values[3] = votes >> 2 & 3 | known & 12 | (found.offsets[ALONG] == found.offsets[ABOVE]) << 4
    values[4] = votes >> 4 | known >> 4 << 1 | (min(max(off_gradient, -3), 3) + 3) << 2
    values[5] = state.outcomes >> 2 & 15
    values[6] = equal & 31
    values[7] = site.contexts
    values[8] = tier(site.tops[0])
    mixer.features, mixer.head = _OTHER_FEATURES + site.neighbours, 2 * min(tried, 2) + (along > 4)

    bend = fold(west - near[WW] - corner + near[WWN], 1) ^ north - corner - near[NN] + near[NNW]
    lanes.store(mixer.shifts, 0, lanes.splat(0, np.int64, CONTEXTS))
    keys[0] = fold(hashes[4], colour)
    keys[1] = fold(lanes.total(nearest * lanes.load(_DIGITS_12, 0, 16)), tried << 40)
    keys[2] = fold(hashes[12], colour)
    keys[3] = fold(fold(bend, near[NE] - north - near[NNE] + near[NN]), off_gradient)
    keys[4] = fold(fold(colour, tried << 48), equal & 3)
    keys[5] = fold(site.x << 8 | tried << 4, equal & 15)
    if site.contexts <= 6:
        return
    keys[6] = fold(hashes[2], colour)
    keys[7] = fold(equal & 0xFFF, votes << 16 | tried << 24)
    keys[8] = fold(hashes[24], colour)
    keys[9] = fold(site.y << 8 | tried << 4, equal & 15)
    keys[10] = fold(lanes.total(nearest * lanes.load(_DIGITS_6, 0, 16)), tried << 40)
    keys[11] = fold(equal & 0xFFFFFF, tried << 24)
    keys[12] = fold(hashes[6], colour)
    keys[13] = fold(hashes[1], colour)
    keys[14] = fold(fold(north, 1), colour)
    keys[15] = fold(fold(fold(colours[ALONG], 1), colours[ABOVE]), colour)
