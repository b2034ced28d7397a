"""The network that corrects the mean of sixteen matches."""

from math import isqrt

import numpy as np

from tests.second_decoder.integers import clamp, log2, table, wrap32
from tests.second_decoder.residuals import basis


def fuse(leaf, plane_number, plane, done, p16, p2, mismatches, q):
    x, y, w, h = leaf.x, leaf.y, leaf.w, leaf.h
    above, count_above = side(plane, done, x, y, w, h)
    beside, count_beside = side(plane.T, done.T, y, x, h, w)
    mean = above[0, 3:7].sum() + beside[0, 3:7].sum() >> 3
    inside = [cells(p16) - mean, cells(p2) - cells(p16)]
    inside = [np.pad(part, [(0, 8 - n) for n in part.shape]) for part in inside]
    values = np.concatenate([above - mean, beside - mean, *inside], axis=None)

    contrast = (abs(values).sum() >> 8) + q // 2 + 1
    gain = 2**32 // contrast
    misses = [mismatches[min(rank, len(mismatches) - 1)] for rank in (0, 3, 15)]
    facts = [
        *(256 * (log2(w) - 3), 256 * (log2(h) - 3), 512 * (w == 4), 512 * (h == 4)),
        *(32 * (count_above - 8), 32 * (count_beside - 8)),
        *(256 * (plane_number > 0), 256 * (plane_number > 1), q * gain >> 24),
        *(min((miss * gain >> 16) // (w + h), 1024) for miss in misses),
    ]
    out = network(np.concatenate([clamp(values * gain + 2**23 >> 24, 4095), facts]))

    coarse = clamp(out.reshape(8, 8) * contrast >> 8, 2**18 - 1)
    rows = wrap32(coarse @ shares(w) + 512) >> 10
    return p16 + (wrap32(shares(h).T @ rows + 512) >> 10)


def side(plane, done, x, y, w, h):
    """The 5×18 cells above a leaf, and `nA`."""
    cw, count = max(w // 8, 1), min(w, 8)
    while count < 15 and done[y - 1, x + (count + 1) * cw - 1 :][:1].any():
        count += 1
    columns = np.maximum(np.arange(x - 3 * cw, x + count * cw), 0)
    bands = []
    for t in (1, 1, 2, 2, 4):
        depth = max(t * max(h, 8) // 16, 1)
        rows = np.maximum(np.arange(y - depth, y), 0)
        sums = plane[np.ix_(rows, columns)].reshape(depth, -1, cw).sum(axis=(0, 2))
        bands.append(sums // (depth * cw))
        y -= depth
    return np.array(bands)[:, np.minimum(np.arange(18), count + 2)], count


def cells(block):
    h, w = block.shape
    cw, ch = max(w // 8, 1), max(h // 8, 1)
    return block.reshape(h // ch, ch, w // cw, cw).sum(axis=(1, 3)) // (cw * ch)


def network(inputs):
    trained = table("fusion-1")

    def layer(n, source):
        biases = trained["biases"][256 * n : 256 * (n + 1)]
        return wrap32(trained[f"weights{n}"] @ source + biases + 1024) >> 11

    units = [inputs]
    for n in range(3):
        units.append(np.clip(layer(n, units[-1]), 0, 8191))
    return clamp(layer(3, np.concatenate(units)), 8191)


def shares(n):
    if n <= 8:
        return 1024 * np.eye(8, n, dtype=np.int64)
    return basis("cosine", 8).T @ basis("cosine", n)[:8] * isqrt(n * 2**17) + 2**27 >> 28
