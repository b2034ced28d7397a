"""A linear predictor, refitted for every short span of a row to the samples above and beside it.

Each span of columns keeps fading sums of products. A few Gauss-Seidel sweeps, started from the
last solution, follow the best weights closely enough and need only integers.
"""

from typing import Any

import numpy as np

from bitstream import lanes
from inpainting.jit import inner

TAPS = 32
WEIGHT_BITS = 14

_WEIGHT_LIMIT = 8 << WEIGHT_BITS
_FADE_SHIFT = 4  # larger remembers more rows
_RIDGE = 12000  # larger keeps weights smaller where samples are few
_PRECISION = 32  # steps per typical error, in the samples that are summed
_REACH = 16  # a sample counts less once a tap is this many typical errors

SPAN = np.dtype(
    [("sums", "i4", (TAPS + 1, TAPS)), ("weights", "i4", TAPS), ("row", "i4"), ("error", "i4", 15)]
)
FIT = np.dtype([("sums", "i4", (TAPS + 1, TAPS)), ("slopes", "i8", TAPS), ("taps", "i4", TAPS)])


@inner
def refit(fit: Any, left: Any, span: Any, right: Any, sweeps: int) -> None:
    """Move `span.weights` toward the best for the three spans, and fade what `span` remembers."""
    for i in range(TAPS + 1):
        own = lanes.load(span.sums, (i, 0), TAPS)
        beside = lanes.load(left.sums, (i, 0), TAPS) + lanes.load(right.sums, (i, 0), TAPS)
        lanes.store(fit.sums, (i, 0), own + beside - (beside >> 2))
        lanes.store(span.sums, (i, 0), own - (own >> _FADE_SHIFT))
    slopes = lanes.convert(lanes.load(fit.sums, (TAPS, 0), TAPS), np.int64) << WEIGHT_BITS
    for i in range(TAPS):
        fit.sums[i, i] += _RIDGE
        span.weights[i] = (span.weights[i] + left.weights[i]) >> 1
    for i in range(TAPS):
        slopes -= lanes.convert(lanes.load(fit.sums, (i, 0), TAPS), np.int64) * span.weights[i]
    for _ in range(sweeps):
        for i in range(TAPS):
            lanes.store(fit.slopes, 0, slopes)
            weight = span.weights[i] + fit.slopes[i] // max(fit.sums[i, i], 1)
            change = np.int32(min(max(weight, -_WEIGHT_LIMIT), _WEIGHT_LIMIT) - span.weights[i])
            span.weights[i] += change
            slopes -= lanes.convert(lanes.load(fit.sums, (i, 0), TAPS), np.int64) * change


@inner
def weigh(fit: Any, span: Any) -> int:
    """The weighted sum of `fit.taps`, with `WEIGHT_BITS` of fraction."""
    taps = lanes.convert(lanes.load(fit.taps, 0, TAPS), np.int64)
    return lanes.total(taps * lanes.convert(lanes.load(span.weights, 0, TAPS), np.int64))


@inner
def observe(fit: Any, span: Any, target: int, error: int) -> None:
    """Add `fit.taps` and `target` to the sums, weighted down where the typical `error` is large.

    `error` has five bits of fraction more than they do.
    """
    largest = abs(target)
    for i in range(TAPS):
        largest = max(largest, abs(fit.taps[i]))
    gain = np.int32((_PRECISION << 25) // (error + 32 * largest // _REACH))
    taps = (lanes.load(fit.taps, 0, TAPS) * gain + (1 << 19)) >> 20
    lanes.store(fit.taps, 0, taps)
    for i in range(TAPS):
        lanes.store(span.sums, (i, 0), lanes.load(span.sums, (i, 0), TAPS) + taps * fit.taps[i])
    products = taps * ((target * gain + (1 << 19)) >> 20)
    lanes.store(span.sums, (TAPS, 0), lanes.load(span.sums, (TAPS, 0), TAPS) + products)
