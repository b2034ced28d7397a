"""What a sample's neighbours say of it: two predictions, a typical error, and the network's inputs.

Colour is predicted in three planes: the first channel, and each other channel less the first.
"""

from typing import Any, NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.aligned import aligned_zeros, new_record
from bitstream.primitive import primitive
from codec.pixels.canvas import MARGIN, NE, NW, N, W, channel_of
from codec.pixels.least_squares import FIT, SPAN, WEIGHT_BITS, add_waiting, observe, refit, weigh

FRACTION_BITS = 6
ONE = 1 << FRACTION_BITS
_HALF = ONE // 2
INPUTS = 64
RING = 4  # rows of errors that are kept

_OWN_TAPS, _OTHER_TAPS = 18, 7
_OTHERS = np.array([[1, 2], [2, 0], [0, 1]])
# For the pixel itself, two to its left, and five in each of the two rows above.
_ERROR_WEIGHTS = np.array([0, 5, 12, 3, 6, 12, 7, 4, 2, 3, 5, 3, 2, 0, 0, 0], np.int32)
_LEAST_SCALE = 12  # keeps flat areas from outweighing all else in the fit
_LEAST_CONTRAST = 4  # two colours closer than this give a blend no direction

_STATE = np.dtype(
    [
        # Column 0 is the pixel itself, or zero until it is known; its neighbours follow.
        ("planes", "i4", (3, 32)),  # twice the value, less W and N
        ("errors", "i4", (3, 16)),  # in the order of _ERROR_WEIGHTS
        ("inputs", "i4", INPUTS),
        ("bases", "i8", 3),
        ("typical", "i8", 3),
        *((name, "i8") for name in ("linear", "blend", "scale", "darkest", "lightest")),
    ],
    align=True,
)


class Predictor(NamedTuple):
    """`state.linear`, `.blend` and `.scale` are the results, in units of `1 / ONE`."""

    state: Any
    fits: np.ndarray
    spans: np.ndarray
    errors: np.ndarray


def new_predictor(width: int, span: int) -> Predictor:
    spans = aligned_zeros(3 * ((width >> span) + 3), SPAN)
    errors = np.zeros((RING, 3, width + 3 * MARGIN), np.int32)
    return Predictor(new_record(_STATE), aligned_zeros(3, FIT), spans, errors)


@primitive
def gather(site: Any, predictor: Predictor) -> None:
    """Read the neighbourhood, once for all of a pixel's channels."""
    state, errors, x = predictor.state, predictor.errors, site.x + MARGIN
    near = lanes.load(site.near, 0, 24)
    for channel in range(site.channels):
        first = 0xFFFF if channel else 0
        base = channel_of(site.near[W], channel) + channel_of(site.near[N], channel)
        base -= (site.near[W] & first) + (site.near[N] & first)
        plane = lanes.convert((near >> 16 * channel & 0xFFFF) - (near & first), np.int32)
        lanes.store(state.planes, (channel, 1), plane * 2 - base)
        state.bases[channel] = base
        state.planes[channel, 0] = state.errors[channel, 0] = 0
        for up, column in enumerate((1, 3, 8)):  # each row overwrites the spare end of the last
            row = lanes.load(errors, (site.y - up & RING - 1, channel, x - 2), 8)
            lanes.store(state.errors, (channel, column), row)
    for channel in range(site.channels):
        around = lanes.load(state.errors, (channel, 0), 16)
        sizes = lanes.maximum(around, around * -1) * lanes.load(_ERROR_WEIGHTS, 0, 16)
        state.typical[channel] = lanes.total(sizes) >> 6


@primitive
def predict(site: Any, predictor: Predictor, pixel: int, channel: int) -> None:
    """Predict `channel` of `pixel`, whose earlier channels are known."""
    state, fits, spans, _ = predictor
    fit, place = fits[channel], 3 * ((site.x >> site.span) + 1) + channel
    span = spans[place]
    planes, top = state.planes, site.tops[channel] * ONE
    base = (state.bases[channel] + (2 * (pixel & 0xFFFF) if channel else 0)) * _HALF
    west, north, corner = planes[channel, 1 + W], planes[channel, 1 + N], planes[channel, 1 + NW]
    gradient = base + min(max(-corner, min(west, north)), max(west, north)) * _HALF
    linear = gradient
    if site.sweeps:
        if span.row <= site.y:
            add_waiting(fit, spans[fit.place])
            refit(fit, spans[place - 3], span, spans[place + 3], site.sweeps)
            fit.place, span.row = place, site.y + 1
        lanes.store(fit.taps, 0, lanes.load(planes, (channel, 1), _OWN_TAPS))
        for turn in range(2):
            other = lanes.load(planes, (_OTHERS[channel, turn], 0), _OTHER_TAPS)
            lanes.store(fit.taps, _OWN_TAPS + turn * _OTHER_TAPS, other)
        linear = base + (weigh(fit, span) >> WEIGHT_BITS - FRACTION_BITS + 1)
    state.linear = min(max(linear, 0), top)

    slope = abs(west - corner) + abs(north - corner) + abs(north - planes[channel, 1 + NE])
    state.scale = state.typical[channel] + slope + _LEAST_SCALE
    if channel:
        state.scale += abs(state.errors[channel - 1, 0]) >> 3
    blend = _blend(site, state, pixel, channel) if channel and site.graphic else gradient
    state.blend = min(max(blend, 0), top)
    if site.network:
        _list_inputs(site, state, channel, base, span.error)


@primitive
def _blend(site: Any, state: Any, pixel: int, channel: int) -> int:
    """Antialiasing mixes two colours: find the two nearby, and the mix from an earlier channel."""
    guide, widest, darkest, lightest = 0, -1, 0, 0
    for earlier in range(channel):
        low = high = site.near[W]
        for i in range(1, _OWN_TAPS):
            value = channel_of(site.near[i], earlier)
            low = site.near[i] if value < channel_of(low, earlier) else low
            high = site.near[i] if value > channel_of(high, earlier) else high
        width = channel_of(high, earlier) - channel_of(low, earlier)
        if width > widest:
            guide, widest, darkest, lightest = earlier, width, low, high
    state.darkest, state.lightest = darkest, lightest
    along = (channel_of(pixel, guide) - channel_of(darkest, guide)) * ONE
    start, end = channel_of(darkest, channel), channel_of(lightest, channel)
    if widest < _LEAST_CONTRAST:
        return start * ONE + along
    return start * ONE + along * (end - start) // widest


@primitive
def _list_inputs(site: Any, state: Any, channel: int, base: int, wide: int) -> None:
    """All in the units of samples; the network divides them by the scale."""
    inputs, planes, errors, linear = state.inputs, state.planes, state.errors, state.linear
    lanes.store(inputs, 0, lanes.load(planes, (channel, 1), 16) * _HALF + (base - linear))
    lanes.store(inputs, 16, lanes.load(errors, (channel, 1), 12))
    for turn in range(2):
        other, at = _OTHERS[channel, turn], 28 + 12 * turn
        lanes.store(inputs, at, lanes.load(errors, (other, 0), 8))
        inputs[at + 7] = state.typical[other]
        lanes.store(inputs, at + 8, (lanes.load(planes, (other, 1), 4) - planes[other, 0]) * _HALF)
    inputs[52] = state.blend - linear
    inputs[53] = linear
    inputs[54] = site.tops[channel] * ONE - linear
    inputs[55] = channel_of(site.near[W], channel) * ONE - linear
    inputs[56] = channel_of(site.near[N], channel) * ONE - linear
    inputs[57] = wide
    inputs[58] = 2 * ONE
    inputs[59] = site.bound * ONE
    inputs[60] = state.scale * linear // (site.tops[channel] * ONE + 1) * 2
    inputs[61] = state.scale if channel == 1 else 0
    inputs[62] = state.scale if channel == 2 else 0
    inputs[63] = state.scale if site.channels == 1 else 0


@primitive
def learn(site: Any, predictor: Predictor, pixel: int, channel: int) -> None:
    """Take in the sample that `predict` was last asked about."""
    state, fits, spans, errors = predictor
    value = channel_of(pixel, channel)
    error = value * ONE - state.linear
    state.errors[channel, 0] = errors[site.y & (RING - 1), channel, site.x + MARGIN] = error
    target = 2 * (value - (pixel & 0xFFFF if channel else 0)) - state.bases[channel]
    state.planes[channel, 0] = target
    if site.sweeps:
        span = spans[fits[channel].place]
        span.error += (abs(error) - span.error) >> 5
        observe(fits[channel], target, state.scale)
