"""Finding the patches whose surroundings are like a leaf's, and their mean."""

import numpy as np

from tests.second_decoder.borders import faded
from tests.second_decoder.integers import require

COUNTS = (16, 8, 4, 2, 1, 1, 1, 1)
FIRST_RANKS = (0, 0, 0, 0, 0, 1, 2, 3)


def candidates(leaf, done, reach):
    """The `y` and `x` of each candidate's top left, in raster order."""
    reach = reach if leaf.w * leaf.h >= 64 else 16
    height, width = done.shape
    rows = np.arange(max(leaf.y - reach, 3), min(leaf.y + reach // 2, height - leaf.h + 1))
    columns = np.arange(max(leaf.x - reach, 3), min(leaf.x + reach, width - leaf.w + 1))
    y, x = np.meshgrid(rows, columns, indexing="ij")
    usable = done[y + leaf.h - 1, x + leaf.w - 1] & (min(leaf.x, leaf.y) >= 3)
    return y[usable], x[usable]


def surroundings(w, h):
    places = []
    for depth, stride in (1, 1), (2, 2), (3, 2):
        places += [(-depth, x) for x in range(-depth, w, stride)]
        places += [(y, -depth) for y in range(0, h, stride)]
    return np.array(places).T


def find_matches(leaf, plane, done, reach):
    """The (mismatch, y, x) of the best candidate in each group, by rank."""
    y, x = candidates(leaf, done, reach)
    require(len(y), "a matched leaf has no candidate")
    dy, dx = surroundings(leaf.w, leaf.h)
    differences = plane[y[:, None] + dy, x[:, None] + dx] - plane[leaf.y + dy, leaf.x + dx]
    mismatches = np.minimum(abs(differences).sum(axis=1) >> 8, 65535)
    best = {}
    for match in sorted(zip(mismatches.tolist(), y.tolist(), x.tolist(), strict=True)):
        best.setdefault((match[2] - leaf.x) % 16, match)
    return list(best.values())


def mean_of_matches(plane, borders, ranked, choice):
    w, h, n, first = borders.w, borders.h, COUNTS[choice], FIRST_RANKS[choice]
    taken = [ranked[rank % len(ranked)] for rank in range(first, first + n)]
    total = sum(plane[y - 1 : y + h, x - 1 : x + w] for _, y, x in taken)
    a = n * borders.above[:w] - total[0, 1:]
    b = n * borders.beside[:h] - total[1:, 0]
    offset = (a.sum() + b.sum()) // (2 * (w + h))
    return (total[1:, 1:] + offset) // n + faded((a - offset) // n, (b[:, None] - offset) // n)
