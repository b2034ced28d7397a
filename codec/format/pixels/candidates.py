"""Coding a pixel of graphics as one of a few colours that its surroundings suggest."""

import numpy as np

from bitstream import lanes
from bitstream.learned_mixing import (
    CONTEXTS,
    LearnedMixer,
    MixerState,
    MixerWeights,
    code_learned,
    fold,
)
from bitstream.primitive import primitive, widen
from bitstream.range_coder import Coder
from bitstream.records import Record, field
from codec.format.pixels.matches import ABOVE, ALONG, MATCHES, RECALLED, MatchState
from codec.format.pixels.neighbourhood import (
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
    Site,
    W,
    channel_of,
    tier,
)

_MOST_TRIED = 6  # more finds a few more colours, and slows down each pixel that has a new one
_TRUSTED = 8  # the score that makes a followed match a candidate
_HOPELESS = 1 << 11  # a source that is right less often than this, of 65536, is passed over
_RECORD_SHIFT = 6  # larger forgets a source's record slower

# The sources of candidates: the matches, then W, N, NW and NE, then the plane through three.
_LARGE, _MEDIUM, _SMALL = range(RECALLED, MATCHES)
_W, _N, _NW, _NE, _GRADIENT = range(MATCHES, MATCHES + 5)
_ORDER = np.array([ALONG, ABOVE, _LARGE, _MEDIUM, _W, _N, _SMALL, _GRADIENT, _NE, _NW])
_SOURCES = len(_ORDER)
# The features of a question; each neighbour's relation to the candidate follows them.
_TRIES, _ALONG_VOTE, _ABOVE_VOTE, _RECALLED_VOTES, _SMALL_VOTE = range(5)
_OUTCOMES, _EQUALS, _PROFILE, _DEPTH, _OTHER_FEATURES = range(5, 10)
# Its contexts, of which a profile takes the first few. A number counts neighbours.
_NEAREST_4, _RELATIONS_12, _NEAREST_12, _BEND, _COLOUR, _COLUMN = range(6)
_NEAREST_2, _EQUALS_12, _NEAREST_24, _ROW, _RELATIONS_6, _EQUALS_24 = range(6, 12)
_NEAREST_6, _NEAREST_1, _NORTH, _FOLLOWED = range(12, CONTEXTS)
_BITS = (1 << np.arange(NEAR)).astype(np.int32)
# These turn the relations of the nearest 6 or 12 neighbours into one number.
_DIGITS_6 = np.array([16**i * (i < 6) for i in range(16)], np.int32)
_DIGITS_12 = np.array([13**i % 2**27 * (i < 12) for i in range(16)], np.int32)


class Candidates(Record):
    """The colours on offer for one pixel, and how their sources have fared."""

    relations: np.ndarray = field("i4", NEAR)  # of each neighbour to the candidate in hand
    colours: np.ndarray = field("i8", _SOURCES)
    failures: np.ndarray = field("u2", _SOURCES * 64)  # by source and situation, of 65536
    asked: np.ndarray = field(
        "u2", _SOURCES
    )  # the situations of the sources that this pixel came to
    outcomes: int = field("i8")  # two bits for each of the last pixels: the tries that it took
    reached: int = field("i8")  # how many of `asked` are filled


@primitive
def code_candidates(
    coder: Coder,
    mixer: LearnedMixer,
    weights: MixerWeights,
    site: Site,
    state: Candidates,
    found: MatchState,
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
    colours[_GRADIENT] = gradient if inside and (gradient >> 48) == 0 else MISSED
    site.matched, state.reached = site.guide if site.to_guide else max(colours[ALONG], 0), 0
    history, state.outcomes = state.outcomes, ((state.outcomes << 2) | 3) & 0xFF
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
def judge_sources(state: Candidates, pixel: int) -> None:
    """Keep the record of each source that was asked or passed over."""
    for i in range(state.reached):
        situation = state.asked[i]
        failed = 0xFFFF if state.colours[situation >> 6] != pixel else 0
        state.failures[situation] += (failed - state.failures[situation]) >> _RECORD_SHIFT


@primitive
def _describe(
    mixer: MixerState, site: Site, state: Candidates, found: MatchState, colour: int
) -> None:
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
    values[_TRIES] = 2 * tried + (site.channels > 1) + 16 * (colour == 0)
    values[_ALONG_VOTE] = 2 * along + (votes & 1)
    values[_ABOVE_VOTE] = 2 * tier(found.scores[ABOVE]) + ((votes >> 1) & 1)
    values[_RECALLED_VOTES] = (
        ((votes >> 2) & 3) | (known & 12) | ((found.offsets[ALONG] == found.offsets[ABOVE]) << 4)
    )
    values[_SMALL_VOTE] = (
        (votes >> 4) | ((known >> 4) << 1) | ((min(max(off_gradient, -3), 3) + 3) << 2)
    )
    values[_OUTCOMES] = (state.outcomes >> 2) & 15
    values[_EQUALS] = equal & 31
    values[_PROFILE] = site.profile.contexts
    values[_DEPTH] = tier(site.tops[0])
    mixer.features, mixer.head = (
        _OTHER_FEATURES + site.profile.neighbours,
        2 * min(tried, 2) + (along > 4),
    )

    bend = fold(west - near[WW] - corner + near[WWN], 1) ^ (north - corner - near[NN] + near[NNW])
    lanes.store(mixer.shifts, 0, lanes.splat(0, np.int64, CONTEXTS))
    keys[_NEAREST_4] = fold(hashes[4], colour)
    keys[_RELATIONS_12] = fold(lanes.total(nearest * lanes.load(_DIGITS_12, 0, 16)), tried << 40)
    keys[_NEAREST_12] = fold(hashes[12], colour)
    keys[_BEND] = fold(fold(bend, near[NE] - north - near[NNE] + near[NN]), off_gradient)
    keys[_COLOUR] = fold(fold(colour, tried << 48), equal & 3)
    keys[_COLUMN] = fold((site.x << 8) | (tried << 4), equal & 15)
    if site.to_guide:
        likeness = 2 * site.guide_shape + (site.guide == colour)
        keys[_BEND] = fold(fold(site.guide, 1), colour)
        keys[_COLUMN] = fold((likeness << 8) | (tried << 4), equal & 15)
    if site.profile.contexts <= _NEAREST_2:
        return
    keys[_NEAREST_2] = fold(hashes[2], colour)
    keys[_EQUALS_12] = fold(equal & 0xFFF, (votes << 16) | (tried << 24))
    keys[_NEAREST_24] = fold(hashes[24], colour)
    keys[_ROW] = fold((site.y << 8) | (tried << 4), equal & 15)
    keys[_RELATIONS_6] = fold(lanes.total(nearest * lanes.load(_DIGITS_6, 0, 16)), tried << 40)
    keys[_EQUALS_24] = fold(equal & 0xFFFFFF, tried << 24)
    keys[_NEAREST_6] = fold(hashes[6], colour)
    keys[_NEAREST_1] = fold(hashes[1], colour)
    keys[_NORTH] = fold(fold(north, 1), colour)
    keys[_FOLLOWED] = fold(fold(fold(colours[ALONG], 1), colours[ABOVE]), colour)
