"""The network that gives `edges` and `seeds` their probabilities."""

from collections import Counter

import numpy as np

from tests.second_decoder.integers import clamp, table
from tests.second_decoder.streams import squash


class GeometryModel:
    def __init__(self, name, coder):
        trained = table(name)
        self.coder = coder
        self.first, self.second = trained["first"], trained["second"]
        self.weights = trained["output"] << 10
        self.offsets = Counter()

    def evaluate(self, features, contexts):
        a = np.clip(self.first[features].sum(axis=0), 0, 1023)
        self.h = np.clip(64 * self.second[64] + a @ self.second[:64] >> 6, 0, 1023)
        self.contexts = [int(context) for context in contexts]

    def decision(self, k):
        slots = [
            (i, (16 * context + k) * 0x2545F4914F6CDD1D % 2**64 >> 50)
            for i, context in enumerate(self.contexts)
        ]
        p = squash(int(self.weights[k] @ self.h >> 14) + sum(self.offsets[s] for s in slots))
        bit = self.coder.bit(p)
        error = 65536 * bit - p
        for slot in slots:
            self.offsets[slot] += error + 2**11 >> 12
        self.weights[k] = clamp(self.weights[k] + (error * self.h + 2**13 >> 14), 2**19)
        return bit
