"""Coding a pixel one sample at a time.

In graphics a few guesses are asked about first. Then the range of values is split until one is
left. The distribution gives each decision its odds, and hashed contexts may correct them.
"""

from typing import NamedTuple

import numpy as np

from bitstream.learned_mixing import (
    CONTEXTS,
    LearnedMixer,
    MixerState,
    MixerWeights,
    code_learned,
    fold,
)
from bitstream.logistic import stretch
from bitstream.primitive import primitive, widen
from bitstream.range_coder import CERTAIN, Coder, code_bit
from bitstream.records import Record, field
from codec.format.pixels.distribution import Distribution, mass_below
from codec.format.pixels.neighbourhood import (
    MISSED,
    MOST_REJECTED,
    NE,
    NN,
    NW,
    WW,
    N,
    Site,
    W,
    before,
    channel_of,
    tier,
)
from codec.format.pixels.prediction import FRACTION_BITS, ONE, Prediction

# The contexts, of which a profile takes the first few. "With" is with the pixel's earlier channels.
_EARLIER, _WIDTH, _WITH_WEST, _BLEND, _WITH_NORTH, _RISE_ABOVE = range(6)
_WITH_BOTH, _GRADIENT, _ENDS, _RISE_DOWN, _MATCH_MISS, _WITH_MATCH = range(6, 12)
_LAST_CHANNEL, _COLOUR_OFFSETS, _RISE_ACROSS, _WITH_FOUR = range(12, CONTEXTS)
# The hints: likely values, of which the first are also asked about as guesses.
_GUESSES, _HINTS = 3, 8
_RECALLED, _AT_BLEND, _AT_MEAN = range(_GUESSES)
_LIKE_WEST, _LIKE_NORTH, _LIKE_MATCH, _AT_WEST, _AT_NORTH = range(_GUESSES, _HINTS)
# The features of a question. With one context, they end before `_PROFILE`.
_PRIOR, _EXCLUSIONS, _SPREAD, _SIZE, _PROFILE, _REJECTIONS, _FIRST_HINT = range(7)

_MEMORY_BITS = 14
_LEAST_UNIT = 8  # of the outward search; contexts learn best inside such aligned blocks
# Guesses and wide splits have counters of their own; aligned narrow ones never share a middle.
_SIZE_SHIFTS = np.array([1, 0, 0, 0, 0, *range(2, 13)]) * 4099
_SETTLED = 128  # a split whose odds are longer than this in 65536 is not worth the mixer's time
_UNLIKELY_SHIFT, _UNLIKELY_RECALLED_SHIFT = 4, 9  # nor is a guess with under 2 ** -this of the mass


class SampleState(Record):
    """The sample in hand."""

    anchors: np.ndarray = field("i8", CONTEXTS)  # the value that each context counts from
    hints: np.ndarray = field("i8", _HINTS)  # likely values
    excluded: np.ndarray = field("i8", MOST_REJECTED)  # values that it is known not to have
    masses: np.ndarray = field("i8", MOST_REJECTED)  # and theirs
    exclusions: int = field("i8")
    channel: int = field("i8")
    slot: int = field("i8")  # in the model's memory


class SampleModel(NamedTuple):
    state: SampleState
    distribution: Distribution
    memory: np.ndarray  # one more than the value that last came after some earlier channels


def new_sample_model() -> SampleModel:
    memory = np.zeros(1 << _MEMORY_BITS, np.int32)
    return SampleModel(SampleState.new(), Distribution.new(), memory)


@primitive
def prepare(
    site: Site, model: SampleModel, keys: np.ndarray, prediction: Prediction, pixel: int
) -> None:
    """Set the contexts and hints for the next channel of `pixel`.

    A context counts values from its anchor, so those with one learn about differences.
    """
    state, distribution, memory = model
    near, anchors, hints, channel = site.near, state.anchors, state.hints, state.channel
    own, known = fold(channel, 4), fold(pixel << 2, channel + 1)
    keys[_EARLIER] = known
    if site.profile.contexts == 1:
        return
    west, north = channel_of(near[W], channel), channel_of(near[N], channel)
    corner, ahead = channel_of(near[NW], channel), channel_of(near[NE], channel)
    mean = (distribution.mean + ONE // 2) >> FRACTION_BITS
    blend = (prediction.blend + ONE // 2) >> FRACTION_BITS
    matched = channel_of(site.matched, channel)
    last = channel_of(pixel, channel - 1) if channel else 0
    from_west = last - channel_of(near[W], channel - 1) if channel else 0
    from_north = last - channel_of(near[N], channel - 1) if channel else 0
    from_corner = last - channel_of(near[NW], channel - 1) if channel else 0
    from_match = last - channel_of(site.matched, channel - 1) if channel else 0
    pair = fold(fold(known, near[W]), near[N])
    ends = fold(fold(known, prediction.darkest), prediction.lightest) if channel else known
    far_west, far_north = channel_of(near[WW], channel), channel_of(near[NN], channel)

    keys[_WIDTH] = fold(own, (tier(distribution.width >> 3) << 3) | ((distribution.mean >> 3) & 7))
    keys[_WITH_WEST] = fold(known, near[W])
    keys[_BLEND] = fold(own, (prediction.blend >> 3) & 7)
    keys[_WITH_NORTH] = fold(known, near[N])
    keys[_RISE_ABOVE] = fold(fold(fold(own, north - corner), ahead - north), from_west)
    keys[_WITH_BOTH] = pair
    keys[_GRADIENT] = fold(fold(own, from_west + from_north - from_corner), 0)
    keys[_ENDS] = ends if channel else fold(fold(own, west >> 4), north >> 4)
    keys[_RISE_DOWN] = fold(fold(own, west - corner), north - far_north) ^ from_north
    keys[_MATCH_MISS] = fold(own, from_match)
    keys[_WITH_MATCH] = fold(known, site.matched)
    keys[_LAST_CHANNEL] = fold(fold(own, last), mean >> 2)
    keys[_COLOUR_OFFSETS] = fold(fold(own, west + from_west - last), north + from_north - last)
    keys[_RISE_ACROSS] = fold(fold(own, west - far_west), from_west)
    keys[_WITH_FOUR] = own if channel else fold(fold(pair, near[NW]), near[NE])
    anchors[_WIDTH], anchors[_BLEND] = mean, blend
    anchors[_RISE_ABOVE] = anchors[_RISE_ACROSS] = west
    anchors[_RISE_DOWN], anchors[_GRADIENT] = north, west + north - corner
    anchors[_MATCH_MISS], anchors[_COLOUR_OFFSETS] = matched + from_match, last
    if site.to_guide:
        keys[_WITH_NORTH] = fold(known, site.guide)
        keys[_RISE_ABOVE] = fold(own, 256 + (tier(site.guide_error) >> 1))
        anchors[_RISE_ABOVE] = matched + from_match
    state.slot = ((known if channel else pair) >> 40) & (len(memory) - 1)
    hints[_RECALLED] = memory[state.slot] - 1 if channel else -1
    hints[_AT_BLEND], hints[_AT_MEAN] = blend, mean
    hints[_LIKE_WEST], hints[_LIKE_NORTH], hints[_LIKE_MATCH] = (
        west + from_west,
        north + from_north,
        matched + from_match,
    )
    hints[_AT_WEST], hints[_AT_NORTH] = west, north


@primitive
def _describe(
    mixer: MixerState, site: Site, model: SampleModel, prior: int, bounds: tuple[int, int, int]
) -> None:
    """Set the features and contexts of a question about the values in `bounds`.

    They are (low, middle, high): a split is at `middle`; a guess is `low`, the others `low + 1`.
    """
    state, values = model.state, mixer.values
    low, middle, high = bounds
    size, channel = tier(high - low - 1), state.channel if site.channels > 1 else 3
    for i in range(site.profile.contexts):
        mixer.shifts[i] = middle - state.anchors[i] + _SIZE_SHIFTS[size]
    values[_PRIOR] = min(max((prior >> 7) + 16, 0), 31)
    values[_EXCLUSIONS] = channel * 8 + min(state.exclusions, 7)
    values[_SPREAD] = tier(model.distribution.width >> 3)
    values[_SIZE] = size + 16 * site.profile.network
    mixer.features, mixer.head = _PROFILE, 2 * channel + (size > 2)
    if site.profile.contexts == 1:
        return
    values[_PROFILE] = site.profile.contexts
    values[_REJECTIONS] = (
        min(site.rejections, 7) * 4 + (low <= 0) + 2 * (high > site.tops[state.channel])
    )
    for i in range(_HINTS):
        hint = state.hints[i]
        place = (hint >= low) + (hint >= middle - 1) + (hint >= middle) + (hint > middle)
        values[_FIRST_HINT + i] = (place + (hint >= high) + 1 if hint >= 0 else 0) + 8 * channel
    mixer.features = _FIRST_HINT + _HINTS


@primitive
def _exclude(state: SampleState, value: int, mass: int) -> None:
    state.excluded[state.exclusions], state.masses[state.exclusions] = value, mass
    state.exclusions += 1


@primitive
def code_guesses(
    coder: Coder,
    mixer: LearnedMixer,
    weights: MixerWeights,
    site: Site,
    model: SampleModel,
    pixel: int,
    wanted: int,
) -> int:
    """The sample, or `MISSED` with all the values that it is not ruled out for `code_splits`."""
    state, distribution, _ = model
    channel = state.channel
    top = site.tops[channel]
    left = mass_below(distribution, top + 1, top)
    rejections = site.rejections if channel == site.channels - 1 else 0
    for i in range(-rejections, _GUESSES):  # first the rejected colours, which cost nothing
        if i < 0 and before(site.rejected[-1 - i], channel) != pixel:
            continue
        value = channel_of(site.rejected[-1 - i], channel) if i < 0 else state.hints[i]
        fresh = 0 <= value <= top
        for j in range(state.exclusions):
            fresh &= state.excluded[j] != value
        if not fresh:
            continue
        mass = mass_below(distribution, value + 1, top) - mass_below(distribution, value, top)
        if mass == left:
            return value
        if i >= 0:
            if mass < (left >> (_UNLIKELY_SHIFT if i else _UNLIKELY_RECALLED_SHIFT)):
                continue
            prior = stretch(mass * CERTAIN // left)
            _describe(mixer.state, site, model, prior, (value, value + 1, value + 1))
            if code_learned(coder, mixer, weights, widen(wanted == value), prior):
                return value
        _exclude(state, value, mass)
        left -= mass
    return MISSED


@primitive
def code_splits(
    coder: Coder,
    mixer: LearnedMixer,
    weights: MixerWeights,
    site: Site,
    model: SampleModel,
    wanted: int,
) -> int:
    """Code a sample to within `site.bound`: search outward from the mean, then halve.

    The search is over bins of `2 * bound + 1` values, one of them centred on the mean.
    """
    state, distribution, _ = model
    top, bound = site.tops[state.channel], site.bound
    centre = (distribution.mean + ONE // 2) >> FRACTION_BITS
    step, start, low, high, width = 2 * bound + 1, 0, 0, top + 1, distribution.width
    if bound:
        start = (centre + bound) % step - 2 * bound
        high, centre, width = (top - start) // step + 1, (centre - start) // step, width // step
    unit = max(2 << tier(width >> (FRACTION_BITS - 1)), _LEAST_UNIT)
    pivot = (centre + unit // 2) & -unit
    below_low, below_high = 0, mass_below(distribution, top + 1, top)
    while high - low > 1:
        middle = pivot
        if low >= pivot:
            middle = low + max(unit, low - pivot)
        elif high <= pivot:
            middle = high - max(unit, pivot - high)
        if not low < middle < high:
            middle = (low + high) >> 1
        edge = start + middle * step
        below = mass_below(distribution, edge, top)
        lower, upper = below - below_low, below_high - below
        for i in range(state.exclusions):
            lower -= state.masses[i] if low <= state.excluded[i] < middle else 0
            upper -= state.masses[i] if middle <= state.excluded[i] < high else 0
        bit = widen(upper > 0)
        if lower and upper:
            odds = min(max(upper * CERTAIN // (lower + upper), 1), CERTAIN - 1)
            if high - low <= site.profile.mixed and _SETTLED < odds < CERTAIN - _SETTLED:
                prior, bounds = stretch(odds), (start + low * step, edge, start + high * step)
                _describe(mixer.state, site, model, prior, bounds)
                bit = code_learned(coder, mixer, weights, widen(wanted >= edge), prior)
            else:
                bit = code_bit(coder, widen(wanted >= edge), odds)
        low, below_low = (middle, below) if bit else (low, below_low)
        high, below_high = (high, below_high) if bit else (middle, below)
    return min(max(start + low * step + bound, 0), top)
