"""What a `tree` part holds: its parameters, its leaves and its step offsets."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from tests.second_decoder.integers import ceil_div, log2

DIRECTIONAL, SEEDED, MATCHED, COPIED, GEOMETRY, PAINTED, BY_PIXEL = range(7)
KNOT_BANDS = (0, 6, 20, 56, 127)


class Parameters:
    def __init__(self, fields):
        self.priors = fields.number(1, 1)
        self.kinds = fields.number(0, 127)
        flags = fields.number(0, 127)
        self.step = fields.number(1, 2**21)
        self.most_halvings = flags & 3
        self.has_offsets = flags >> 2 & 1
        self.colour_space = flags >> 4 & 1
        self.reach = 16 * ((flags >> 5) + 1)
        self.coarseness = max(log2(self.step**2) - 17, 0)
        knots = fields.take(15) if flags & 8 else [16] * 15
        self.bands = np.array([self.between(knots[5 * p : 5 * p + 5]) for p in range(3)])

    def between(self, knots):
        return [
            max(self.step * (k0 * (b1 - b) + k1 * (b - b0)) // (16 * (b1 - b0)), 1)
            for (b0, k0), (b1, k1) in pairwise(zip(KNOT_BANDS, knots, strict=True))
            for b in range(b0, b1)
        ]


def for_each_plane(make):
    return lambda: [make() for _ in range(3)]


@dataclass
class Leaf:
    x: int
    y: int
    w: int
    h: int
    kind: int = 0
    mode: int = 0
    blends: int = 0
    matches: int = 0
    vector: tuple = (0, 0)
    transform: int = 0
    seeds: list = field(default_factory=for_each_plane(lambda: [0] * 4))
    slope: list = field(default_factory=for_each_plane(int))
    energy: list = field(default_factory=for_each_plane(int))
    levels: list = field(default_factory=for_each_plane(dict))  # (u, v): (level, state)

    @property
    def window(self):
        return np.s_[..., self.y : self.y + self.h, self.x : self.x + self.w]

    @property
    def shape(self):
        return 5 * log2(self.h) + log2(self.w) - 12

    @property
    def class_(self):
        if self.kind == DIRECTIONAL:
            return self.mode if self.mode < 2 else 2 + self.mode // 4
        if self.kind == MATCHED and self.matches == 0:
            return 25 + self.blends
        return 18 + self.kind

    def transform_of(self, plane):
        return self.transform if plane == 0 or self.transform == 4 else 0


class Tree:
    def __init__(self, parameters, shape):
        self.parameters = parameters
        self.planes, self.height, self.width = shape
        self.leaves = []
        self.owner = np.full(shape[1:], -1)
        self.offsets = np.zeros((ceil_div(self.height, 32), ceil_div(self.width, 32)), np.int64)

    def add(self, leaf):
        self.owner[leaf.window] = len(self.leaves)
        self.leaves.append(leaf)

    def by_pixel(self, measure):
        """`measure` of the leaf that each pixel lies in."""
        return np.array([measure(leaf) for leaf in self.leaves], np.int64)[self.owner]

    def scale(self, leaf):
        rows, columns = (leaf.y, leaf.y + leaf.h - 1), (leaf.x, leaf.x + leaf.w - 1)
        total = sum(int(self.offsets[y // 32, x // 32]) for y in rows for x in columns)
        i = (total + 1 >> 2) + 16
        return (256, 304, 362, 431)[i % 4] << i // 4 >> 4
