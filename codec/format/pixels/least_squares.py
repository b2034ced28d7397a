"""A linear predictor, refitted for every short span of a row to the samples above and beside it.

Each span of columns keeps fading sums of products. A few Gauss-Seidel sweeps, started from the
last solution, follow the best weights closely enough and need only integers.
"""

from typing import Any

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from bitstream.records import Record, field

TAPS = 32
WEIGHT_BITS = 14

_WEIGHT_LIMIT = 8 << WEIGHT_BITS
_FADE_SHIFT = 3  # larger remembers more rows
_RIDGE = 6000  # larger keeps weights smaller where samples are few
_PRECISION = 32  # steps per typical error, in the samples that are summed
_REACH = 12  # a sample counts less once a tap is this many typical errors

_MOST_PAIRS = 32  # of samples, in the widest span


class Span(Record):
    """What a span of columns remembers of one channel."""

    sums: np.ndarray = field(
        "i4", TAPS + 1, TAPS
    )  # of taps times taps, then of taps times the target
    weights: np.ndarray = field("i4", TAPS)
    row: int = field("i4")  # one more than that of the last fit
    error: int = field("i4")  # a running mean
    padding: np.ndarray = field("i4", 14)  # to whole cache lines


class Fit(Record):
    """One for each channel. Samples wait in pairs of int16, as many add up faster than one."""

    sums: np.ndarray = field("i4", TAPS + 1, TAPS)
    slopes: np.ndarray = field("i8", TAPS)
    taps: np.ndarray = field("i4", TAPS)
    waiting: np.ndarray = field("i4", _MOST_PAIRS, TAPS + 16)
    count: int = field("i8")  # of the samples that wait
    place: int = field("i8")  # of the span that they belong to
    padding: np.ndarray = field("i8", 6)  # to whole cache lines


@primitive
def add_waiting(fit: Fit, span: Span) -> None:
    """Add the samples that `observe` was given to the sums of `span`."""
    for i in range(TAPS + 1):
        sums = lanes.load(span.sums, (i, 0), TAPS)
        for pair in range((fit.count + 1) >> 1):
            taps = lanes.reinterpret(lanes.load(fit.waiting, (pair, 0), TAPS), np.int16)
            factors = lanes.reinterpret(lanes.splat(fit.waiting[pair, i], np.int32, TAPS), np.int16)
            sums += lanes.dot_pairs(taps, factors)
        lanes.store(span.sums, (i, 0), sums)
    fit.count = 0


@primitive
def refit(fit: Fit, left: Span, span: Span, right: Span, sweeps: int) -> None:
    """Move `span.weights` toward the best for the three spans, and fade what `span` remembers."""
    for i in range(TAPS + 1):
        own = lanes.load(span.sums, (i, 0), TAPS)
        beside = lanes.load(left.sums, (i, 0), TAPS) + lanes.load(right.sums, (i, 0), TAPS)
        lanes.store(fit.sums, (i, 0), own + (beside >> 1))
        lanes.store(span.sums, (i, 0), own - (own >> _FADE_SHIFT))
    slopes = lanes.convert(lanes.load(fit.sums, (TAPS, 0), TAPS), np.int64) << WEIGHT_BITS
    for i in range(TAPS):
        fit.sums[i, i] += _RIDGE
        span.weights[i] = (3 * span.weights[i] + left.weights[i]) >> 2
        slopes -= lanes.convert(lanes.load(fit.sums, (i, 0), TAPS), np.int64) * span.weights[i]
    for _ in range(sweeps):
        for i in range(TAPS):
            lanes.store(fit.slopes, 0, slopes)
            step = (1 << 34) // max(fit.sums[i, i], _RIDGE)  # a division that need not wait
            weight = span.weights[i] + (((fit.slopes[i] >> 10) * step) >> 24)
            change = np.int32(min(max(weight, -_WEIGHT_LIMIT), _WEIGHT_LIMIT) - span.weights[i])
            span.weights[i] += change
            slopes -= lanes.convert(lanes.load(fit.sums, (i, 0), TAPS), np.int64) * change


@primitive
def weigh(fit: Fit, span: Span) -> int:
    """The weighted sum of `fit.taps`, with `WEIGHT_BITS` of fraction."""
    taps = lanes.convert(lanes.load(fit.taps, 0, TAPS), np.int64)
    return lanes.total(taps * lanes.convert(lanes.load(span.weights, 0, TAPS), np.int64))


@primitive
def observe(fit: Fit, target: int, error: int) -> None:
    """Take in `fit.taps` and `target`, weighted down where the typical `error` is large.

    `error` has five bits of fraction more than they do.
    """
    largest = abs(target)
    for i in range(TAPS):
        largest = max(largest, abs(fit.taps[i]))
    gain: Any = np.int32((_PRECISION << 25) // (error + 32 * largest // _REACH))
    taps = ((lanes.load(fit.taps, 0, TAPS) * gain + (1 << 19)) >> 20) & 0xFFFF
    target = ((target * gain + (1 << 19)) >> 20) & 0xFFFF
    pair = fit.count >> 1
    if fit.count & 1:
        taps = (taps << 16) + lanes.load(fit.waiting, (pair, 0), TAPS)
        target = (target << 16) + fit.waiting[pair, TAPS]
    lanes.store(fit.waiting, (pair, 0), taps)
    fit.waiting[pair, TAPS] = target
    fit.count += 1
