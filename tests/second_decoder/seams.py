"""The `seams` part."""

import numpy as np

from tests.second_decoder.integers import LIMIT, clamp, require
from tests.second_decoder.tree import MATCHED


def smooth_seams(planes, tree, part):
    require(len(part) == 2, "seams take two bytes")
    across = tree.by_pixel(lambda leaf: min(leaf.w // 2, 16) * (leaf.kind <= MATCHED))
    down = tree.by_pixel(lambda leaf: min(leaf.h // 2, 16) * (leaf.kind <= MATCHED))
    planes = planes.copy()
    for plane, bands in zip(planes, tree.parameters.bands, strict=False):
        limits = {r: bands[0] * part[r == 16] >> 4 for r in (4, 8, 16)}
        smooth_rows(plane, tree.owner, across, limits)
        smooth_rows(plane.T, tree.owner.T, down.T, limits)
    return planes


def smooth_rows(plane, owner, reaches, limits):
    lesser = np.minimum(reaches[:, :-1], reaches[:, 1:]) * (owner[:, :-1] != owner[:, 1:])
    for r, limit in limits.items():
        y, x = np.nonzero(lesser == r)
        i, k = np.arange(r)[:, None], r // 2 - 1
        p, q = plane[y, x - i], plane[y, x + 1 + i]
        step = 3 * (q[0] - p[0]) - q[1] + p[1] >> 1
        bend = abs(p[0] - 2 * p[k] + p[2 * k]) + abs(q[0] - 2 * q[k] + q[2 * k])
        t = max(limit * r >> 4, 1)
        size = np.minimum(abs(step), 2 * limit - abs(step)) * np.clip(2 * (t - bend), 0, t) // t
        change = np.sign(step) * (np.maximum(size, 0) * (2 * (r - i) - 1) ** 2 // (8 * r * r))
        plane[y, x - i], plane[y, x + 1 + i] = clamp(p + change, LIMIT), clamp(q - change, LIMIT)
