"""The tree's model: from contexts to the chance of each decision."""

from bisect import bisect_right
from itertools import accumulate

import numpy as np

from tests.second_decoder.integers import table, wrap32
from tests.second_decoder.streams import squash

GROUPS = {
    "level": (75, 27, 5, 20, 24, 100, 64, 8, 8, 8, 6, 6, 6, 24, 20, 14, 16, 8, 16, 12, 16),
    "split": (25, 4, 4, 20, 9, 5, 9, 5, 20, 20, 27, 27, 8),
    "prediction": (25, 20, 27, 27, 20, 20, 25, 25, 8, 2),
    "residual": (75, 27, 20, 20, 20, 24, 12, 21, 21, 16, 2),
    "seed": (12, 25, 20, 8, 10, 5, 8, 8, 5),
    "offset": (9, 9, 33),
}
DECISIONS = {
    "NONZERO": 4, "LARGER": 30, "ESCAPE": 8, "LAST": 6, "NEGATIVE": 12, "SPLIT": 5,
    "QUARTERED": 5, "COLUMNS": 5, "KIND": 21, "ANGLED": 2, "FLAT": 2, "NEAR": 2, "SECOND": 2,
    "DISTANCE": 3, "ANGLE": 63, "BLENDS": 1, "MATCHES": 16, "SLOPING": 3, "SEED": 24,
    "SOURCE": 10, "WIDTH": 30, "SIGN": 2, "HAS_LEVELS": 21, "TRANSFORM": 10, "HAS_SLOPE": 2,
    "BORDER": 2, "FALLS": 2, "SLOPE": 12, "OFFSET": 8,
}  # fmt: skip
FIRST_ROW = dict(zip(GROUPS, accumulate(map(sum, GROUPS.values()), initial=1), strict=False))
FIRST_DECISION = dict(zip(DECISIONS, accumulate(DECISIONS.values(), initial=0), strict=False))
ORDERS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 52, 64, 80, 100, 128, 170, 230)


def order(n):
    return bisect_right(ORDERS, n)


def place(n):
    return bisect_right((1, 2, 3, 4, 6, 8, 12, 16, 24), n)


class Model:
    def __init__(self, priors, coder):
        trained = table(f"priors-{priors}")
        self.coder = coder
        self.rows = trained["rows"]
        self.weights = trained["weights"].astype(np.int32)
        self.biases = trained["biases"].tolist()

    def observe(self, group, *values):
        start, rows = FIRST_ROW[group], []
        for value, size in zip(values, GROUPS[group], strict=True):
            rows.append(start + min(value, size - 1))
            start += size
        total = self.rows[rows].sum(axis=0).astype(np.int16)
        self.a = np.minimum(np.maximum(total, 0), 2047).astype(np.int32)

    def decision(self, name, n=0):
        d = FIRST_DECISION[name] + n
        p = squash(int((self.weights[d] >> 8) @ self.a) + self.biases[d] >> 12)
        bit = self.coder.bit(p)
        error = 65536 * bit - p
        self.weights[d] += self.a * error + 4096 >> 13
        self.biases[d] = wrap32(self.biases[d] + (error >> 2))
        return bit

    def unary(self, name, n, most):
        ones = 0
        while ones < most and self.decision(name, n + ones):
            ones += 1
        return ones

    def binary(self, name, n, bits):
        t = 1
        for _ in range(bits):
            t = 2 * t + self.decision(name, n + t - 1)
        return t - 2**bits

    def signed(self, name, n=0):
        size = self.unary(name, n, 8)
        return self.coder.sign(size + self.coder.golomb(12) if size == 8 else size)
