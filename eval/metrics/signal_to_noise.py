"""Peak signal-to-noise ratio."""

import math
from collections.abc import Callable

import numpy as np

CAP = 60.0  # dB; beyond it nobody can tell pictures apart, and lossless would be infinite


def identity() -> str:
    return ""


def scorer(reference: np.ndarray) -> Callable[[np.ndarray], float]:
    samples = reference.astype(np.float64)
    peak = np.iinfo(reference.dtype).max

    def score(picture: np.ndarray) -> float:
        error = float(np.mean(np.square(samples - picture)))
        return min(CAP, 10 * math.log10(peak**2 / error)) if error else CAP

    return score
