"""A leaf's borders, and the two predictions made from them alone: directional and seeded."""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from tests.second_decoder.integers import LIMIT, clamp, log2

SLANTS = (0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32)


@dataclass
class Borders:
    w: int
    h: int
    above: np.ndarray
    beside: np.ndarray
    corner: int

    def transposed(self):
        return Borders(self.h, self.w, self.beside, self.above, self.corner)


def borders_of(leaf, plane, done):
    """`done` marks the pixels of earlier leaves."""
    x, y, length = leaf.x, leaf.y, leaf.w + leaf.h
    corner = plane[max(y - 1, 0), max(x - 1, 0)] if x or y else 0

    def border(line, exists):
        values = [corner, *(plane[line][done[line]] if exists else [])]
        return np.array(values[1:] + values[-1:] * (length + 1 - len(values)), np.int64)

    above = border(np.s_[y - 1, x : x + length], y > 0)
    beside = border(np.s_[y : y + length, x - 1], x > 0)
    return Borders(leaf.w, leaf.h, above, beside, corner)


def fade(r, i):
    return 32 >> np.minimum(2 * i >> r, 6)


def faded(from_above, from_beside):
    """The pull of both borders on each pixel of a leaf."""
    h, w = np.broadcast_shapes(from_above.shape, from_beside.shape)
    y, x = np.indices((h, w))
    r = log2(w * h) - 2 >> 2
    return from_above * fade(r, y) + from_beside * fade(r, x) >> 6


def directional(borders, mode):
    if mode >= 34:
        return angled(borders, mode - 50)
    if mode >= 2:
        return angled(borders.transposed(), 18 - mode).T
    w, h, above, beside = borders.w, borders.h, borders.above, borders.beside
    y, x = np.indices((h, w))
    if mode == 0:
        down = (above[x] * (h - 1 - y) + beside[h] * (y + 1)) // h
        p = down + (x + 1) * (above[w] - beside[y]) // w + beside[y] >> 1
    else:
        p = (above[:w].sum() + beside[:h].sum()) // (w + h)
    return p + faded(above[x] - p, beside[y] - p)


def angled(borders, turn):
    w, h, beside, corner = borders.w, borders.h, borders.beside, borders.corner
    y, x = np.indices((h, w))
    slant = SLANTS[turn] if turn >= 0 else -SLANTS[-turn]
    inverse = 16384 // max(abs(slant), 1)

    def above(i):
        j = np.maximum(-1 - i, 1)
        before = beside[np.minimum(j * inverse + 256 >> 9, h) - 1] if slant < 0 else corner
        return np.where(
            i >= 0, borders.above.take(i, mode="clip"), np.where(i < -1, before, corner)
        )

    q, t = np.divmod((y + 1) * slant, 32)
    if abs(turn) > (24, 14, 2, 0, 0)[log2(w * h) // 2 - 2]:
        taps = [16 - t // 2, 32 - t // 2, 16 + t // 2, t // 2]
    else:
        cubics = -t * (32 - t) ** 2, t * (1024 + 128 * t - 3 * t**2), -(t**2) * (32 - t)
        taps = [cubic + 512 >> 10 for cubic in cubics]
        taps.insert(1, 64 - sum(taps))
    p = sum(tap * above(x + q - 1 + j) for j, tap in enumerate(taps)) + 32 >> 6
    if slant == 0 and h < 32:
        p += faded(np.zeros_like(p), beside[y] - corner)
    elif slant > 0:
        r = min(2, log2(h) - log2(3 * inverse - 2) + 8)
        if r >= 2 or (r >= 0 and h < 32):
            opposite = beside.take(y + ((x + 1) * inverse + 256 >> 9), mode="clip")
            p += (opposite - p) * fade(r, x) >> 6
    return p


def blurred(line, count):
    lines = []
    for _ in range(count):
        ends = np.concatenate([line[:1], line, line[-1:]])
        line = 3 * ends[:-2] + 2 * line + 3 * ends[2:] + 4 >> 3
        lines.append(line)
    return np.array(lines)


def seeded(borders, mode, seeds, unit):
    """`unit` is the plane's band 0 times the leaf's scale."""
    w, h = borders.w, borders.h
    y, x = np.indices((h, w))
    d, c = blurred(borders.above[:w], h), blurred(borders.beside[:h], w).T
    p = c + d - borders.corner if mode else c + ((d - c) * (256 * (x + 1) // (x + y + 2)) >> 8)
    z = [
        clamp(seed * max(unit * isqrt(k * k // (w * h)) >> 16, 1), LIMIT)
        for seed, k in zip(seeds, (1300, 1050, 1050, 850), strict=True)
    ]
    ramp_x, ramp_y = 1024 * (x + 1) // w, 1024 * (y + 1) // h
    arch_x, arch_y = 4096 * (x + 1) * (w - x - 1) // w**2, 4096 * (y + 1) * (h - y - 1) // h**2
    ramped, arched = z[0] * ramp_y + z[2] * arch_y >> 10, z[1] * ramp_y + z[3] * arch_y >> 10
    return p + (ramp_x * ramped + arch_x * arched >> 10)
