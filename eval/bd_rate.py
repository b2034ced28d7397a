"""Bjøntegaard's delta rate: the mean change in bytes at equal quality."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator


class Comparison(NamedTuple):
    percent: float  # negative is smaller than the anchor; NaN where the curves share no quality
    covered: float  # the share of the range that was compared; under 1 if a curve ends too low
    charged: float  # the share of the range below the lowest quality, paid at that file's size


def bd_rate(
    anchor_bytes: ArrayLike,
    anchor_quality: ArrayLike,
    test_bytes: ArrayLike,
    test_quality: ArrayLike,
    within: tuple[float, float] | None = None,
) -> float:
    """The change in bytes, in per cent, over the anchor's range of quality or `within`.

    Quality must rise as pictures improve: pass DISTS through `METRICS["dists"].axis`.
    """
    return compare(anchor_bytes, anchor_quality, test_bytes, test_quality, within).percent


def compare(
    anchor_bytes: ArrayLike,
    anchor_quality: ArrayLike,
    test_bytes: ArrayLike,
    test_quality: ArrayLike,
    within: tuple[float, float] | None = None,
) -> Comparison:
    """`bd_rate`, and how much of the range it stands on. Nothing is extrapolated."""
    anchor, test = _Curve(anchor_bytes, anchor_quality), _Curve(test_bytes, test_quality)
    start, end = within or (anchor.lowest, anchor.highest)
    low, high = max(start, anchor.lowest), min(end, anchor.highest, test.highest)
    if high <= low:
        return Comparison(float("nan"), 0.0, 0.0)
    change = (test.area(low, high) - anchor.area(low, high)) / (high - low)
    charged = max(min(test.lowest, high) - low, 0.0)
    return Comparison(
        100 * float(np.expm1(change)), (high - low) / (end - start), charged / (end - start)
    )


class _Curve:
    """Log bytes against quality, through the points that no other beats on both."""

    def __init__(self, sizes: ArrayLike, qualities: ArrayLike) -> None:
        points = zip(np.ravel(sizes).tolist(), np.ravel(qualities).tolist(), strict=True)
        front: list[tuple[float, float]] = []
        for size, quality in sorted(points, key=lambda point: (point[0], -point[1])):
            if not front or quality > front[-1][0]:
                front.append((quality, np.log(size)))
        if not front:
            raise ValueError("a curve needs at least one point")
        (self.lowest, self._floor), self.highest = front[0], front[-1][0]
        self._integral: Callable[[float, float], float] = lambda low, high: 0.0
        if len(front) > 1:
            self._integral = PchipInterpolator(*np.transpose(front)).integrate

    def area(self, low: float, high: float) -> float:
        """The integral of log bytes. Below the lowest quality, the smallest file is the price."""
        knee = min(max(self.lowest, low), high)
        return (knee - low) * self._floor + float(self._integral(knee, high))
