"""Coding a pixel one sample at a time.

In graphics a few guesses are asked about first. Then the range of values is split until one is
left. The distribution gives each decision its odds, and hashed contexts may correct them.
"""

from typing import Any, NamedTuple

import numpy as np

from bitstream.aligned import new_record
from bitstream.learned_mixing import CONTEXTS, LearnedMixer, code_learned, fold
from bitstream.logistic import stretch
from bitstream.primitive import primitive
from bitstream.range_coder import CERTAIN, Coder, code_bit
from codec.pixels.canvas import (
    MISSED,
    MOST_REJECTED,
    NE,
    NN,
    NW,
    WW,
    N,
    W,
    before,
    channel_of,
    tier,
    widen,
)
from codec.pixels.distribution import DISTRIBUTION, mass_below
from codec.pixels.prediction import FRACTION_BITS, ONE

_GUESSES, _HINTS = 3, 8  # the guesses are the first of the hints
_MEMORY_BITS = 14
_LEAST_UNIT = 8  # of the outward search; contexts learn best inside such aligned blocks
# Guesses and wide splits have counters of their own; aligned narrow ones never share a middle.
_SIZE_SHIFTS = np.array([1, 0, 0, 0, 0, *range(2, 13)]) * 4099
_SETTLED = 128  # a split whose odds are longer than this in 65536 is not worth the mixer's time
_UNLIKELY_SHIFT, _UNLIKELY_RECALLED_SHIFT = 4, 9  # nor is a guess with under 2 ** -this of the mass

_STATE = np.dtype(
    [
        ("anchors", "i8", CONTEXTS),
        ("hints", "i8", _HINTS),
        ("excluded", "i8", MOST_REJECTED),
        ("masses", "i8", MOST_REJECTED),
        *((name, "i8") for name in ("exclusions", "channel", "slot")),
    ]
)


class SampleModel(NamedTuple):
    state: Any
    distribution: Any
    memory: np.ndarray  # one more than the value that last came after some earlier channels


def new_sample_model() -> SampleModel:
    memory = np.zeros(1 << _MEMORY_BITS, np.int32)
    return SampleModel(np.zeros(1, _STATE)[0], new_record(DISTRIBUTION), memory)


@primitive
def prepare(site: Any, model: SampleModel, keys: np.ndarray, prediction: Any, pixel: int) -> None:
    """Set the contexts and hints for the next channel of `pixel`.

    A context counts values from its anchor, so those with one learn about differences.
    """
    state, distribution, memory = model
    near, anchors, hints, channel = site.near, state.anchors, state.hints, state.channel
    own, known = fold(channel, 4), fold(pixel << 2, channel + 1)
    keys[0] = known
    if site.contexts == 1:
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

    keys[1] = fold(own, tier(distribution.width >> 3) << 3 | distribution.mean >> 3 & 7)
    keys[2] = fold(known, near[W])
    keys[3] = fold(own, prediction.blend >> 3 & 7)
    keys[4] = fold(known, near[N])
    keys[5] = fold(fold(fold(own, north - corner), ahead - north), from_west)
    keys[6] = pair
    keys[7] = fold(fold(own, from_west + from_north - from_corner), 0)
    keys[8] = ends if channel else fold(fold(own, west >> 4), north >> 4)
    keys[9] = fold(fold(own, west - corner), north - far_north) ^ from_north
    keys[10] = fold(own, from_match)
    keys[11] = fold(known, site.matched)
    keys[12] = fold(fold(own, last), mean >> 2)
    keys[13] = fold(fold(own, west + from_west - last), north + from_north - last)
    keys[14] = fold(fold(own, west - far_west), from_west)
    keys[15] = own if channel else fold(fold(pair, near[NW]), near[NE])
    anchors[1], anchors[3], anchors[5], anchors[7] = mean, blend, west, west + north - corner
    anchors[9], anchors[10], anchors[13], anchors[14] = north, matched + from_match, last, west

    state.slot = (known if channel else pair) >> 40 & (len(memory) - 1)
    hints[0] = memory[state.slot] - 1 if channel else -1
    hints[1], hints[2] = blend, mean
    hints[3], hints[4], hints[5] = west + from_west, north + from_north, matched + from_match
    hints[6], hints[7] = west, north


@primitive
def _describe(mixer: Any, site: Any, model: SampleModel, prior: int, bounds: Any) -> None:
    """Set the features and contexts of a question about the values in `bounds`.

    They are (low, middle, high): a split is at `middle`; a guess is `low`, the others `low + 1`.
    """
    state, values = model.state, mixer.values
    low, middle, high = bounds
    size, channel = tier(high - low - 1), state.channel if site.channels > 1 else 3
    for i in range(site.contexts):
        mixer.shifts[i] = middle - state.anchors[i] + _SIZE_SHIFTS[size]
    values[0] = min(max((prior >> 7) + 16, 0), 31)
    values[1] = channel * 8 + min(state.exclusions, 7)
    values[2] = tier(model.distribution.width >> 3)
    values[3] = size + 16 * site.network
    mixer.features, mixer.head = 4, 2 * channel + (size > 2)
    if site.contexts == 1:
        return
    values[4] = site.contexts
    values[5] = min(site.rejections, 7) * 4 + (low <= 0) + 2 * (high > site.tops[state.channel])
    for i in range(_HINTS):
        hint = state.hints[i]
        place = (hint >= low) + (hint >= middle - 1) + (hint >= middle) + (hint > middle)
        values[6 + i] = (place + (hint >= high) + 1 if hint >= 0 else 0) + 8 * channel
    mixer.features = 6 + _HINTS


@primitive
def _exclude(state: Any, value: int, mass: int) -> None:
    state.excluded[state.exclusions], state.masses[state.exclusions] = value, mass
    state.exclusions += 1


@primitive
def code_guesses(
    coder: Coder,
    mixer: LearnedMixer,
    weights: Any,
    site: Any,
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
            if mass < left >> (_UNLIKELY_SHIFT if i else _UNLIKELY_RECALLED_SHIFT):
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
    coder: Coder, mixer: LearnedMixer, weights: Any, site: Any, model: SampleModel, wanted: int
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
    unit = max(2 << tier(width >> FRACTION_BITS - 1), _LEAST_UNIT)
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
            if high - low <= site.mixed and _SETTLED < odds < CERTAIN - _SETTLED:
                prior, bounds = stretch(odds), (start + low * step, edge, start + high * step)
                _describe(mixer.state, site, model, prior, bounds)
                bit = code_learned(coder, mixer, weights, widen(wanted >= edge), prior)
            else:
                bit = code_bit(coder, widen(wanted >= edge), odds)
        low, below_low = (middle, below) if bit else (low, below_low)
        high, below_high = (high, below_high) if bit else (middle, below)
    return min(max(start + low * step + bound, 0), top)
