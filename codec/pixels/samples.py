"""Coding a pixel one sample at a time.

In graphics a few guesses are asked about first. Then the range of values is halved until one is
left. The distribution gives each decision its odds, and hashed contexts may correct them.
"""

from typing import Any, NamedTuple

import numpy as np

from bitstream.learned_mixing import HEAD_ROWS, MOST_CONTEXTS, LearnedMixer, code_learned, fold
from bitstream.logistic import stretch
from bitstream.range_coder import CERTAIN, Coder, code_bit
from codec.pixels.canvas import (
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
)
from codec.pixels.distribution import DISTRIBUTION, mass_below
from codec.pixels.prediction import FRACTION_BITS, ONE
from codec.pixels.weight_rows import (
    FEATURE_VALUES,
    FIRST_FEATURE,
    FIRST_HEAD,
    GUESS,
    KIND_ROWS,
    PHOTO_SPLIT,
    SPLIT,
)
from inpainting.jit import inner

_GUESSES, _HINTS = 3, 8  # the guesses are the first of the hints
_MEMORY_BITS = 16
_SETTLED = 128  # a split whose odds are longer than this in 65536 is not worth the mixer's time
_UNLIKELY_SHIFT = 9  # nor is a guess with less than 2 ** -this of the mass

_STATE = np.dtype(
    [
        ("keys", "i8", MOST_CONTEXTS),
        ("anchors", "i8", MOST_CONTEXTS),
        ("hints", "i8", _HINTS),
        ("excluded", "i8", MOST_REJECTED),
        ("masses", "i8", MOST_REJECTED),
        *((name, "i8") for name in ("exclusions", "channel", "scale", "slot")),
    ]
)


class SampleModel(NamedTuple):
    state: Any
    distribution: Any
    memory: np.ndarray  # one more than the value that last came after some earlier channels


def new_sample_model() -> SampleModel:
    memory = np.zeros(1 << _MEMORY_BITS, np.int32)
    return SampleModel(np.zeros(1, _STATE)[0], np.zeros(1, DISTRIBUTION)[0], memory)


@inner
def prepare(site: Any, model: SampleModel, prediction: Any, pixel: int, channel: int) -> None:
    """Set the contexts and hints for `channel` of `pixel`, whose earlier channels are known.

    A context counts values from its anchor, so those with one learn about differences.
    """
    state, distribution, memory = model
    near, keys, anchors, hints = site.near, state.keys, state.anchors, state.hints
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
    state.channel, state.scale = channel, tier(prediction.scale >> 3)
    own, known = fold(channel, 4), fold(pixel << 2, channel + 1)
    pair = fold(fold(known, near[W]), near[N])
    ends = fold(fold(known, prediction.darkest), prediction.lightest) if channel else known

    keys[0] = known
    keys[1], anchors[1] = fold(own, state.scale << 3 | distribution.mean >> 3 & 7), mean
    keys[2] = fold(known, near[W])
    keys[3], anchors[3] = fold(own, prediction.blend >> 3 & 7), blend
    keys[4] = fold(known, near[N])
    keys[5], anchors[5] = fold(fold(fold(own, north - corner), ahead - north), from_west), west
    keys[6] = pair
    keys[7], anchors[7] = (
        fold(fold(own, from_west + from_north - from_corner), 0),
        west + north - corner,
    )
    keys[8] = ends if channel else fold(fold(own, west >> 4), north >> 4)
    keys[9] = fold(fold(own, west - corner), north - channel_of(near[NN], channel)) ^ from_north
    anchors[9] = north
    keys[10], anchors[10] = fold(own, from_match), matched + from_match
    keys[11] = fold(known, site.matched)
    keys[12] = fold(fold(own, last), mean >> 2)
    keys[13], anchors[13] = (
        fold(fold(own, west + from_west - last), north + from_north - last),
        last,
    )
    keys[14], anchors[14] = fold(fold(own, west - channel_of(near[WW], channel)), from_west), west
    keys[15] = own if channel else fold(fold(pair, near[NW]), near[NE])

    state.slot = (known if channel else pair) >> 40 & (len(memory) - 1)
    hints[0] = memory[state.slot] - 1 if channel else -1
    hints[1], hints[2] = blend, mean
    hints[3], hints[4], hints[5] = west + from_west, north + from_north, matched + from_match
    hints[6], hints[7] = west, north


@inner
def _describe(mixer: Any, site: Any, state: Any, kind: int, prior: int, bounds: Any) -> None:
    """Set the features and contexts of a question about the values in `bounds`.

    They are (low, middle, high): a guess is at `low`, and a split is at `middle`.
    """
    low, middle, high = bounds
    rows, bank = mixer.rows, kind * KIND_ROWS
    size = tier(high - low - 1)
    mixer.contexts = site.photo_contexts if kind == PHOTO_SPLIT else site.contexts
    for i in range(mixer.contexts):
        mixer.keys[i] = fold(state.keys[i], (middle - state.anchors[i]) << 4 | size)
    channel = state.channel if site.channels > 1 else 3
    rows[0] = min(max((prior >> 7) + 16, 0), 31)
    rows[1] = channel * 8 + min(state.exclusions, 7)
    rows[2] = state.scale
    rows[3] = size + 16 * site.network
    rows[4] = mixer.contexts
    rows[5] = site.rejections * 4 + (low == 0) + 2 * (high > site.tops[state.channel])
    for i in range(_HINTS):
        hint = state.hints[i]
        place = (hint >= low) + (hint >= middle - 1) + (hint >= middle) + (hint > middle)
        rows[6 + i] = (place + (hint >= high) + 1 if hint >= 0 else 0) + 8 * channel
    mixer.features = 6 + _HINTS
    for i in range(6 + _HINTS):
        rows[i] += bank + FIRST_FEATURE + i * FEATURE_VALUES
    mixer.bank, mixer.head = bank, bank + FIRST_HEAD + HEAD_ROWS * (2 * channel + (size > 3))


@inner
def _exclude(state: Any, value: int, mass: int) -> None:
    state.excluded[state.exclusions], state.masses[state.exclusions] = value, mass
    state.exclusions += 1


@inner
def code_guesses(
    coder: Coder, mixer: LearnedMixer, site: Any, model: SampleModel, pixel: int, wanted: int
) -> int:
    """The sample if it is one of the guesses, else -1 with those ruled out for `code_splits`."""
    state, distribution, _ = model
    channel = state.channel
    top = site.tops[channel]
    left = mass_below(distribution, top + 1, top)
    rejections = site.rejections if channel == site.channels - 1 else 0
    for i in range(-rejections, _GUESSES):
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
            if (i > 0 and mass < left >> 4) or mass < left >> _UNLIKELY_SHIFT:
                continue
            prior = stretch(mass * CERTAIN // left)
            _describe(
                mixer.state, site, state, np.int64(GUESS), prior, (value, value + 1, value + 1)
            )
            if code_learned(coder, mixer, np.int64(wanted == value), prior):
                return value
        _exclude(state, value, mass)
        left -= mass
    return -1


@inner
def code_splits(
    coder: Coder, mixer: LearnedMixer, site: Any, model: SampleModel, channel: int, wanted: int
) -> int:
    """Code a sample to within `site.bound`, by halving a row of bins centred on the mean."""
    state, distribution, _ = model
    top, bound = site.tops[channel], site.bound
    step, start, low, high = 2 * bound + 1, 0, 0, top + 1
    if bound:
        start = (((distribution.mean + ONE // 2) >> FRACTION_BITS) + bound) % step - 2 * bound
        high = (top - start) // step + 1
    kind = SPLIT if site.graphic else PHOTO_SPLIT
    mixing = site.graphic or site.photo_contexts
    below_low, below_high = 0, mass_below(distribution, top + 1, top)
    while high - low > 1:
        middle = (low + high) >> 1
        edge = start + middle * step
        below = mass_below(distribution, edge, top)
        lower, upper = below - below_low, below_high - below
        for i in range(state.exclusions):
            lower -= state.masses[i] if low <= state.excluded[i] < middle else 0
            upper -= state.masses[i] if middle <= state.excluded[i] < high else 0
        bit = np.int64(upper > 0)
        if lower and upper:
            odds = min(max(upper * CERTAIN // (lower + upper), 1), CERTAIN - 1)
            if mixing and _SETTLED < odds < CERTAIN - _SETTLED:
                prior, bounds = stretch(odds), (start + low * step, edge, start + high * step)
                _describe(mixer.state, site, state, kind, prior, bounds)
                bit = code_learned(coder, mixer, np.int64(wanted >= edge), prior)
            else:
                bit = code_bit(coder, np.int64(wanted >= edge), odds)
        low, below_low = (middle, below) if bit else (low, below_low)
        high, below_high = (high, below_high) if bit else (middle, below)
    return min(max(start + low * step + bound, 0), top)
