"""A sample's distribution: three logistic bumps, placed and shaped by a small trained network."""

from itertools import accumulate, repeat

import numpy as np

from bitstream import lanes
from bitstream.logistic import squash
from bitstream.primitive import primitive
from bitstream.records import Record, field
from codec.format.pixels.neighbourhood import Site
from codec.format.pixels.prediction import INPUTS, ONE, Prediction

BUMPS = 3
LAYERS = (INPUTS, 96, 32, 32)  # of the last, only 3 * BUMPS are used
ACTIVATION_BITS, WEIGHT_BITS = 8, 10
ACTIVATION_LIMIT = 16 << ACTIVATION_BITS
GROUP = 32  # outputs that are summed side by side
WIDTH_LIMIT = 6  # of the natural log of a bump's width over the scale
MASS_BITS = 30

_SIZES = np.array(LAYERS)
_WEIGHT_ROWS = int(_SIZES[:-1] @ _SIZES[1:]) // (2 * GROUP)


class Network(Record):
    """A row of weights holds, for each output of a group, those of two successive inputs."""

    weights: np.ndarray = field("i2", _WEIGHT_ROWS, 2 * GROUP)
    biases: np.ndarray = field("i4", sum(LAYERS[1:]))


_OUTPUTS = sum(LAYERS[:-1])


class Distribution(Record):
    """The bumps of the sample in hand."""

    units: np.ndarray = field("i2", sum(LAYERS))  # the network's inputs, then each layer
    shares: np.ndarray = field("i8", BUMPS)
    means: np.ndarray = field("i8", BUMPS)
    sharpness: np.ndarray = field("i8", BUMPS)
    floor: int = field("i8")  # the mass that every value has
    mean: int = field("i8")
    width: int = field("i8")  # of a typical bump


# For low efforts, in place of the network's outputs: shares, log widths and shifts.
_FIXED_OUTPUTS = np.array([550, -650, -500, -200, 40, -380, 0, 0, 0], np.int16)
_FLOOR_SHIFT = 14  # 2 ** -this of the mass is spread evenly, which caps the cost of a surprise
_STEPS, _REACH = 32, 16  # the logistic curve is tabled in 32nds, from -16 to 16


def _logistic_table() -> np.ndarray:
    one, decay = 1 << 48, 272814902101423  # one * exp(-1 / _STEPS)
    odds = accumulate(repeat(decay, _STEPS * _REACH), lambda a, b: a * b // one, initial=one)
    upper = np.array([(one << MASS_BITS) // (one + against) for against in odds])
    return np.concatenate([(1 << MASS_BITS) - upper[:0:-1], upper, upper[-1:]]).astype(np.int32)


_LOGISTIC = _logistic_table()
_MIDDLE = _STEPS * _REACH
_LOG_WIDTHS = np.arange(-WIDTH_LIMIT * _STEPS, WIDTH_LIMIT * _STEPS + 1)
_SHARPNESS = (_LOGISTIC[_MIDDLE - _LOG_WIDTHS].astype(np.int64) << 24) // _LOGISTIC[
    _MIDDLE + _LOG_WIDTHS
]


@primitive
def normalise(prediction: Prediction, units: np.ndarray) -> None:
    """Divide the inputs by the scale, and squeeze the large ones."""
    gain = (1 << 32) // prediction.scale
    for at in range(0, INPUTS, 16):
        wide = (lanes.convert(lanes.load(prediction.inputs, at, 16), np.int64) * gain) >> 24
        far = lanes.convert(lanes.minimum(lanes.maximum(wide, -16384), 16384), np.int32)
        middle = lanes.minimum(lanes.maximum(far, -2048), 2048)
        close = lanes.minimum(lanes.maximum(far, -512), 512)
        squeezed = (close * 32 + middle * 16 + far + 32) >> 6
        lanes.store(units, at, lanes.convert(squeezed, np.int16))


@primitive
def _run(network: Network, units: np.ndarray) -> None:
    row, start = 0, 0
    for layer in range(len(LAYERS) - 1):
        end = start + _SIZES[layer]
        least = 0 if end < _OUTPUTS else -ACTIVATION_LIMIT
        for out in range(end, end + _SIZES[layer + 1], GROUP):
            sums = lanes.load(network.biases, out - INPUTS, GROUP)
            more = lanes.splat(0, np.int32, GROUP)
            for at in range(start, end, 4):
                first = lanes.load(network.weights, (row, 0), 64)
                second = lanes.load(network.weights, (row + 1, 0), 64)
                sums += lanes.dot_pairs(first, lanes.load_pair(units, at, GROUP))
                more += lanes.dot_pairs(second, lanes.load_pair(units, at + 2, GROUP))
                row += 2
            sums = lanes.minimum(
                lanes.maximum((sums + more) >> WEIGHT_BITS, least), ACTIVATION_LIMIT
            )
            lanes.store(units, out, lanes.convert(sums, np.int16))
        start = end


@primitive
def shape(
    site: Site, distribution: Distribution, prediction: Prediction, network: Network, top: int
) -> None:
    """Set the bumps: two near the linear prediction, and one on the blend."""
    units, scale = distribution.units, prediction.scale
    if site.profile.network:
        normalise(prediction, units)
        _run(network, units)
    else:
        for i in range(3 * BUMPS):
            units[_OUTPUTS + i] = _FIXED_OUTPUTS[i]
    whole = 0
    for i in range(BUMPS):
        distribution.shares[i] = squash(units[_OUTPUTS + i])
        whole += distribution.shares[i]
    per_share, per_scale = (1 << 40) // whole, (1 << 30) // scale + 1
    mean = mean_log_width = 0
    for i in range(BUMPS):
        log_width = ((units[_OUTPUTS + BUMPS + i] + 4) >> 3) + WIDTH_LIMIT * _STEPS
        log_width = min(max(log_width, 0), len(_SHARPNESS) - 1)
        sharpness = (_SHARPNESS[log_width] * per_scale) >> 22
        shifted = prediction.linear + ((units[_OUTPUTS + 2 * BUMPS + i] * scale) >> ACTIVATION_BITS)
        centre = prediction.blend if i == BUMPS - 1 else shifted
        distribution.shares[i] = (distribution.shares[i] * per_share) >> 24
        distribution.sharpness[i] = min(sharpness, 1 << 32)
        distribution.means[i] = centre
        mean += distribution.shares[i] * centre
        mean_log_width += distribution.shares[i] * log_width
    distribution.width = (_SHARPNESS[len(_SHARPNESS) - 1 - (mean_log_width >> 16)] * scale) >> 24
    distribution.mean = min(max(mean >> 16, 0), top * ONE)
    distribution.floor = (1 << (MASS_BITS - _FLOOR_SHIFT)) // (top + 1) + 1


@primitive
def mass_below(distribution: Distribution, value: int, top: int) -> int:
    """The mass of the samples under `value`. The tails go to 0 and `top`; none is left without."""
    if value <= 0:
        return 0
    if value > top:
        return (1 << MASS_BITS) + (top + 1) * distribution.floor
    mass = 0
    for i in range(BUMPS):
        away = ((value * ONE - ONE // 2 - distribution.means[i]) * distribution.sharpness[i]) >> 11
        place = min(max(away + (_MIDDLE << 16), 0), (2 * _MIDDLE) << 16)
        low, high = _LOGISTIC[place >> 16], _LOGISTIC[(place >> 16) + 1]
        mass += (low + (((high - low) * (place & 0xFFFF)) >> 16)) * distribution.shares[i]
    return (mass >> 16) + value * distribution.floor
