"""From levels to a residual, and the share that other planes take of plane 0's."""

from functools import cache

import numpy as np

from tests.second_decoder.integers import clamp, wrap32

TRANSFORMS = (
    ("cosine", "cosine"),
    ("sine", "sine"),
    ("sine", "cosine"),
    ("cosine", "sine"),
    ("identity", "identity"),
)
SLOPES = (0, 3, -3, 7, -7, 12, -12, 19, -19, 30, -30, 48, -48, 80, -80)


@cache
def basis(name, n):
    k, i = np.indices((n, n))
    real = {
        "cosine": np.cos(np.pi * k * (i + 0.5) / n) * np.sqrt(np.where(k, 2, 1) / n),
        "sine": np.sin(np.pi * (2 * k + 1) * (i + 1) / (2 * n + 1)) * np.sqrt(4 / (2 * n + 1)),
        "identity": np.eye(n),
    }
    return np.rint(real[name] * 2**14).astype(np.int64)


def residual(leaf, plane, bands, scale):
    w, h, transform = leaf.w, leaf.h, leaf.transform_of(plane)
    along_rows, along_columns = TRANSFORMS[transform]
    rows = np.zeros((h, w), np.int64)
    for (u, v), (level, state) in leaf.levels[plane].items():
        if level:
            band = 0 if transform == 4 else 64 * u // w + 64 * v // h
            size = min((2 * abs(level) - (state & 1)) * int(bands[band]) * scale >> 8, 2**27)
            rows[v] += (size if level > 0 else -size) * basis(along_rows, w)[u] + 2**13 >> 14
    return wrap32(basis(along_columns, h).T @ wrap32(rows) + 2**13 >> 14)


def share(first_residual, slope, first_borders, borders):
    factor = SLOPES[slope] if slope < 15 else fitted_slope(first_borders, borders)
    return wrap32(first_residual * factor) >> 6


def fitted_slope(first_borders, borders):
    luma, chroma = (
        np.concatenate([b.above[: b.w + 4], b.beside[: b.h + 4]]) >> 6
        for b in (first_borders, borders)
    )
    n = len(luma)
    variance = n * (luma @ luma) - luma.sum() ** 2 + (16 * n) ** 2
    covariance = n * (luma @ chroma) - luma.sum() * chroma.sum()
    return clamp((128 * covariance + variance) // (2 * variance), 128)
