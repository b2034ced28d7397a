"""What a sample's neighbours say of it: two predictions, a typical error, and the network's inputs.

Colour is predicted in three planes: the first channel, and each other channel less the first.
"""

from typing import NamedTuple

import numpy as np

from bitstream import lanes
from bitstream.aligned import aligned_zeros
from bitstream.primitive import primitive
from bitstream.records import Record, field
from codec.format.pixels.least_squares import (
    WEIGHT_BITS,
    Fit,
    Span,
    add_waiting,
    observe,
    refit,
    weigh,
)
from codec.format.pixels.neighbourhood import MARGIN, NE, NW, N, Site, W, channel_of

FRACTION_BITS = 6
ONE = 1 << FRACTION_BITS
_HALF = ONE // 2
INPUTS = 64
# Where the network's inputs start: those of the neighbours, then one number each.
_OWN_VALUES, _OWN_ERRORS, _OTHER_PLANES = 0, 16, 28
_TO_BLEND, _TO_BLACK, _TO_WHITE, _TO_WEST, _TO_NORTH, _SPAN_ERROR = range(52, 58)
_UNIT, _BOUND, _BRIGHTNESS, _IS_SECOND, _IS_THIRD, _IS_GREY = range(58, INPUTS)
RING = 4  # rows of errors that are kept

_OWN_TAPS, _OTHER_TAPS = 18, 7
_OTHERS = np.array([[1, 2], [2, 0], [0, 1]])
# For the pixel itself, two to its left, and five in each of the two rows above.
_ERROR_WEIGHTS = np.array([0, 5, 12, 3, 6, 12, 7, 4, 2, 3, 5, 3, 2, 0, 0, 0], np.int32)
_LEAST_SCALE = 12  # keeps flat areas from outweighing all else in the fit
_LEAST_CONTRAST = 4  # two colours closer than this give a blend no direction


class Prediction(Record):
    """Column 0 of an array is the pixel itself, or zero until it is known; neighbours follow."""

    planes: np.ndarray = field("i4", 3, 32)  # twice the value, less W and N
    errors: np.ndarray = field("i4", 3, 16)  # in the order of _ERROR_WEIGHTS
    inputs: np.ndarray = field("i4", INPUTS)
    bases: np.ndarray = field("i8", 3)  # W plus N
    typical: np.ndarray = field("i8", 3)  # the size of the errors around
    linear: int = field("i8")
    blend: int = field("i8")
    scale: int = field("i8")
    darkest: int = field("i8")  # the two colours that `blend` mixes
    lightest: int = field("i8")


class Predictor(NamedTuple):
    """`state.linear`, `.blend` and `.scale` are the results, in units of `1 / ONE`."""

    state: Prediction
    fits: np.ndarray
    spans: np.ndarray
    errors: np.ndarray


def new_predictor(width: int, span: int) -> Predictor:
    spans = aligned_zeros(3 * ((width >> span) + 3), Span.dtype)
    errors = np.zeros((RING, 3, width + 3 * MARGIN), np.int32)
    return Predictor(Prediction.new(), aligned_zeros(3, Fit.dtype), spans, errors)


@primitive
def gather(site: Site, predictor: Predictor) -> None:
    """Read the neighbourhood, once for all of a pixel's channels."""
    state, errors, x = predictor.state, predictor.errors, site.x + MARGIN
    near = lanes.load(site.near, 0, 24)
    for channel in range(site.channels):
        first = 0xFFFF if channel else 0
        base = channel_of(site.near[W], channel) + channel_of(site.near[N], channel)
        base -= (site.near[W] & first) + (site.near[N] & first)
        plane = lanes.convert(((near >> (16 * channel)) & 0xFFFF) - (near & first), np.int32)
        lanes.store(state.planes, (channel, 1), plane * 2 - base)
        state.bases[channel] = base
        state.planes[channel, 0] = state.errors[channel, 0] = 0
        for up, column in enumerate((1, 3, 8)):  # each row overwrites the spare end of the last
            row = lanes.load(errors, ((site.y - up) & (RING - 1), channel, x - 2), 8)
            lanes.store(state.errors, (channel, column), row)
    for channel in range(site.channels):
        around = lanes.load(state.errors, (channel, 0), 16)
        sizes = lanes.maximum(around, around * -1) * lanes.load(_ERROR_WEIGHTS, 0, 16)
        state.typical[channel] = lanes.total(sizes) >> 6


@primitive
def predict(site: Site, predictor: Predictor, pixel: int, channel: int) -> None:
    """Predict `channel` of `pixel`, whose earlier channels are known."""
    state, fits, spans, _ = predictor
    fit, place = fits[channel], 3 * ((site.x >> site.profile.span) + 1) + channel
    span = spans[place]
    planes, top = state.planes, site.tops[channel] * ONE
    base = (state.bases[channel] + (2 * (pixel & 0xFFFF) if channel else 0)) * _HALF
    west, north, corner = planes[channel, 1 + W], planes[channel, 1 + N], planes[channel, 1 + NW]
    gradient = base + min(max(-corner, min(west, north)), max(west, north)) * _HALF
    linear = gradient
    if site.profile.sweeps:
        if span.row <= site.y:
            add_waiting(fit, spans[fit.place])
            refit(fit, spans[place - 3], span, spans[place + 3], site.profile.sweeps)
            fit.place, span.row = place, site.y + 1
        lanes.store(fit.taps, 0, lanes.load(planes, (channel, 1), _OWN_TAPS))
        for turn in range(2):
            other = lanes.load(planes, (_OTHERS[channel, turn], 0), _OTHER_TAPS)
            lanes.store(fit.taps, _OWN_TAPS + turn * _OTHER_TAPS, other)
        linear = base + (weigh(fit, span) >> (WEIGHT_BITS - FRACTION_BITS + 1))
    state.linear = min(max(linear, 0), top)

    slope = abs(west - corner) + abs(north - corner) + abs(north - planes[channel, 1 + NE])
    state.scale = state.typical[channel] + slope + _LEAST_SCALE
    if channel:
        state.scale += abs(state.errors[channel - 1, 0]) >> 3
    blend = _blend(site, state, pixel, channel) if channel and site.graphic else gradient
    state.blend = min(max(blend, 0), top)
    if site.profile.network:
        _list_inputs(site, state, channel, base, span.error)


@primitive
def _blend(site: Site, state: Prediction, pixel: int, channel: int) -> int:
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
def _list_inputs(site: Site, state: Prediction, channel: int, base: int, wide: int) -> None:
    """All in the units of samples; the network divides them by the scale."""
    inputs, planes, errors, linear = state.inputs, state.planes, state.errors, state.linear
    lanes.store(inputs, _OWN_VALUES, lanes.load(planes, (channel, 1), 16) * _HALF + (base - linear))
    lanes.store(inputs, _OWN_ERRORS, lanes.load(errors, (channel, 1), 12))
    for turn in range(2):
        other, at = _OTHERS[channel, turn], _OTHER_PLANES + 12 * turn
        lanes.store(inputs, at, lanes.load(errors, (other, 0), 8))
        inputs[at + 7] = state.typical[other]
        lanes.store(inputs, at + 8, (lanes.load(planes, (other, 1), 4) - planes[other, 0]) * _HALF)
    inputs[_TO_BLEND] = state.blend - linear
    inputs[_TO_BLACK] = linear
    inputs[_TO_WHITE] = site.tops[channel] * ONE - linear
    inputs[_TO_WEST] = channel_of(site.near[W], channel) * ONE - linear
    inputs[_TO_NORTH] = channel_of(site.near[N], channel) * ONE - linear
    inputs[_SPAN_ERROR] = wide
    inputs[_UNIT] = 2 * ONE
    inputs[_BOUND] = site.bound * ONE
    inputs[_BRIGHTNESS] = state.scale * linear // (site.tops[channel] * ONE + 1) * 2
    inputs[_IS_SECOND] = state.scale if channel == 1 else 0
    inputs[_IS_THIRD] = state.scale if channel == 2 else 0
    inputs[_IS_GREY] = state.scale if site.channels == 1 else 0


@primitive
def learn(site: Site, predictor: Predictor, pixel: int, channel: int) -> None:
    """Take in the sample that `predict` was last asked about."""
    state, fits, spans, errors = predictor
    value = channel_of(pixel, channel)
    error = value * ONE - state.linear
    state.errors[channel, 0] = errors[site.y & (RING - 1), channel, site.x + MARGIN] = error
    target = 2 * (value - (pixel & 0xFFFF if channel else 0)) - state.bases[channel]
    state.planes[channel, 0] = target
    if site.profile.sweeps:
        span = spans[fits[channel].place]
        span.error += (abs(error) - span.error) >> 5
        observe(fits[channel], target, state.scale)
