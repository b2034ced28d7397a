"""What a sample's neighbours say of it: two predictions, a typical error, and the network's inputs.

Colour is predicted in three planes: the first channel, and each other channel less the first.
"""

from typing import Any, NamedTuple

import numpy as np

from codec.pixels.canvas import MARGIN, NE, NW, N, W, channel_of
from codec.pixels.least_squares import FIT, SPAN, TAPS, WEIGHT_BITS, observe, refit, weigh
from inpainting.jit import inner

FRACTION_BITS = 6
ONE = 1 << FRACTION_BITS
INPUTS = 64
RING = 4  # rows of errors that are kept

_OWN_TAPS, _OTHER_TAPS = 18, 7
_ERROR_TAPS = 12
_ERROR_WEIGHTS = np.array([12, 12, 6, 7, 5, 5, 3, 3, 3, 4, 2, 2])  # 64 in all
_ERROR_DOWN = np.array([0, -1, -1, -1, 0, -2, -1, -2, -2, -1, -2, -2])
_ERROR_RIGHT = np.array([-1, 0, -1, 1, -2, 0, -2, -1, 1, 2, -2, 2])
_LEAST_SCALE = 12  # keeps flat areas from outweighing all else in the fit

_STATE = np.dtype(
    [
        # Column 0 is the pixel itself, or zero until it is known; its neighbours follow.
        ("planes", "i4", (3, 32)),  # twice the value, less W and N
        ("errors", "i4", (3, 16)),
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
    fit: Any
    spans: np.ndarray
    errors: np.ndarray


def new_predictor(width: int, span: int) -> Predictor:
    spans = np.zeros(3 * ((width >> span) + 3), SPAN)
    errors = np.zeros((RING, width + 2 * MARGIN, 3), np.int32)
    return Predictor(np.zeros(1, _STATE)[0], np.zeros(1, FIT)[0], spans, errors)


@inner
def gather(site: Any, predictor: Predictor) -> None:
    """Read the neighbourhood, once for all of a pixel's channels."""
    state, errors, near = predictor.state, predictor.errors, site.near
    for channel in range(site.channels):
        first = 0xFFFF if channel else 0
        base = channel_of(near[W], channel) + channel_of(near[N], channel)
        base -= (near[W] & first) + (near[N] & first)
        state.bases[channel] = base
        state.planes[channel, 0] = state.errors[channel, 0] = 0
        for i in range(24):
            state.planes[channel, i + 1] = (
                2 * (channel_of(near[i], channel) - (near[i] & first)) - base
            )
        typical = 0
        for i in range(_ERROR_TAPS):
            row, column = (site.y + _ERROR_DOWN[i]) & (RING - 1), site.x + _ERROR_RIGHT[i] + MARGIN
            error = errors[row, np.uint64(column), np.uint64(channel)]
            state.errors[channel, i + 1] = error
            typical += abs(error) * _ERROR_WEIGHTS[i]
        state.typical[channel] = typical >> 6


@inner
def predict(site: Any, predictor: Predictor, pixel: int, channel: int) -> None:
    """Predict `channel` of `pixel`, whose earlier channels are known."""
    state, fit, spans, _ = predictor
    planes, top = state.planes, site.tops[channel] * ONE
    base = (state.bases[channel] + (2 * (pixel & 0xFFFF) if channel else 0)) * (ONE // 2)
    west, north, corner = planes[channel, 1 + W], planes[channel, 1 + N], planes[channel, 1 + NW]
    gradient = base + min(max(-corner, min(west, north)), max(west, north)) * (ONE // 2)
    linear = gradient
    if site.sweeps:
        place = 3 * ((site.x >> site.span) + 1) + channel
        span = spans[place]
        if span.row <= site.y:
            span.row = site.y + 1
            refit(fit, spans[place - 3], span, spans[place + 3], site.sweeps)
        for i in range(_OWN_TAPS):
            fit.taps[i] = planes[channel, i + 1]
        for i in range(_OTHER_TAPS):
            fit.taps[_OWN_TAPS + i] = planes[(channel + 1) % 3, i]
            fit.taps[TAPS - _OTHER_TAPS + i] = planes[(channel + 2) % 3, i]
        linear = base + (weigh(fit, span) >> WEIGHT_BITS - FRACTION_BITS + 1)
    state.linear = min(max(linear, 0), top)

    slope = abs(west - corner) + abs(north - corner) + abs(north - planes[channel, 1 + NE])
    state.scale = state.typical[channel] + slope + _LEAST_SCALE
    if channel:
        state.scale += abs(state.errors[channel - 1, 0]) >> 3
    blend = _blend(site, state, pixel, channel) if channel and site.graphic else gradient
    state.blend = min(max(blend, 0), top)
    if site.network:
        wide = spans[3 * ((site.x >> site.span) + 1) + channel].error[0]
        _list_inputs(site, state, channel, base, wide)


@inner
def _blend(site: Any, state: Any, pixel: int, channel: int) -> int:
    """Antialiasing mixes two colours: find the two nearby, and the mix from an earlier channel."""
    guide, widest, darkest, lightest = 0, -1, 0, 0
    for earlier in range(channel):
        low = high = site.near[W]
        for i in range(1, 18):
            value = channel_of(site.near[i], earlier)
            low = site.near[i] if value < channel_of(low, earlier) else low
            high = site.near[i] if value > channel_of(high, earlier) else high
        width = channel_of(high, earlier) - channel_of(low, earlier)
        if width > widest:
            guide, widest, darkest, lightest = earlier, width, low, high
    state.darkest, state.lightest = darkest, lightest
    along = (channel_of(pixel, guide) - channel_of(darkest, guide)) * ONE
    start, end = channel_of(darkest, channel), channel_of(lightest, channel)
    if widest < 4:  # too close to give a direction
        return start * ONE + along
    return start * ONE + along * (end - start) // widest


@inner
def _list_inputs(site: Any, state: Any, channel: int, base: int, wide: int) -> None:
    """All in the units of samples; the network divides them by the scale."""
    inputs, planes, errors, linear = state.inputs, state.planes, state.errors, state.linear
    for i in range(16):
        inputs[i] = planes[channel, i + 1] * (ONE // 2) + base - linear
    for i in range(12):
        inputs[16 + i] = errors[channel, i + 1]
    for turn in range(2):
        other, at = (channel + 1 + turn) % 3, 28 + 12 * turn
        for i in range(7):
            inputs[at + i] = errors[other, i]
        for i in range(4):
            inputs[at + 7 + i] = (planes[other, i + 1] - planes[other, 0]) * (ONE // 2)
        inputs[at + 11] = state.typical[other]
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


@inner
def learn(site: Any, predictor: Predictor, pixel: int, channel: int) -> None:
    """Take in the sample that `predict` was last asked about."""
    state, fit, spans, errors = predictor
    value = channel_of(pixel, channel)
    error = value * ONE - state.linear
    state.errors[channel, 0] = errors[site.y & (RING - 1), site.x + MARGIN, channel] = error
    target = 2 * (value - (pixel & 0xFFFF if channel else 0)) - state.bases[channel]
    state.planes[channel, 0] = target
    if site.sweeps:
        span = spans[3 * ((site.x >> site.span) + 1) + channel]
        span.error[0] += (abs(error) - span.error[0]) >> 5
        observe(fit, span, target, state.scale)
