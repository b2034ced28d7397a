"""The `detail` part."""

from dataclasses import dataclass
from itertools import product
from math import isqrt

import numpy as np

from tests.second_decoder.integers import LIMIT, ceil_div, clamp
from tests.second_decoder.streams import Fields, RangeDecoder, SmallMixer

CELL = 32
FADE = [13, 38, 62, 86, 109, 132, 152, 172, 190, 206, 220, 231, 241, 248, 253, 256]
WINDOW = np.array(FADE + [256] * (CELL - 16) + FADE[::-1])
ANGLES = 2 * np.pi * np.outer(range(64), range(64)) / 64
COS, SIN = (np.round(4096 * wave(ANGLES)).astype(np.int64) for wave in (np.cos, np.sin))


@dataclass
class Recipe:
    boost_limit: int
    calm: int
    activity_limit: int
    exemplars: list
    emphasis: np.ndarray
    spectra: np.ndarray
    chroma_spectra: np.ndarray
    tints: np.ndarray
    picks: np.ndarray
    levels: np.ndarray
    boosts: np.ndarray


def read_recipe(part, shape, open_stream=RangeDecoder):
    count, grid = shape[0], (ceil_div(shape[1], CELL), ceil_div(shape[2], CELL))
    fields = Fields(part)
    textures = fields.number(1, 16)
    limits = [fields.number(1, 1023) for _ in range(3)]
    exemplars = [fields.number(0, grid[0] * grid[1]) for _ in range(textures)]
    stream = open_stream(fields.rest())
    shared, for_picks, for_levels, for_boosts = (SmallMixer(stream, 3) for _ in range(4))
    return Recipe(
        *limits,
        exemplars,
        emphasis=read_table(shared, count, 3, 15),
        spectra=read_table(shared, textures, 16, 15),
        chroma_spectra=read_table(shared, textures, 4 * (count - 1), 15),
        tints=read_table(shared, textures, count - 1, 14),
        picks=read_table(for_picks, *grid, textures - 1),
        levels=read_table(for_levels, *grid, 24),
        boosts=read_table(for_boosts, *grid, 7),
    )


def read_table(mixer, rows, columns, highest):
    values = {}
    for y, x in product(range(rows), range(columns)):
        left = values.get((y, x - 1), values.get((y - 1, x), 0))
        above = values.get((y - 1, x), left)
        right = values.get((y - 1, x + 1), above)
        n = 0
        while n < highest and mixer.bit(contexts(n, left, above, right)):
            n += 1
        values[y, x] = n
    return np.array(list(values.values()), np.int64).reshape(rows, columns)


def contexts(n, left, above, right):
    return (
        7 * (clamp(left - n, 3) + 3) + clamp(above - n, 3) + 3,
        clamp(left + above + right - 3 * n, 6) + 6,
        2 * n + (n in (left, above, right)),
    )


def blur(plane, *gaps):
    """`blur` with each of the gaps in turn."""
    height, width = plane.shape
    for gap in gaps:
        padded, taps = np.pad(plane, gap, "edge"), ((0, 1), (gap, 2), (2 * gap, 1))
        total = sum(a * b * padded[y : y + height, x : x + width] for y, a in taps for x, b in taps)
        plane = total + 8 >> 4
    return plane


def scales(plane):
    b0 = clamp(plane, LIMIT)
    return b0, blur(b0, 1), blur(b0, 1, 2), blur(b0, 1, 2, 4)


def hashed(i):
    x = i + 1
    for _ in range(3):
        x = x * 0x9E3779B1 % 2**32
        x ^= x >> 15
    return x


def size(code):
    return np.where(code == 0, 0, np.where(code % 2, 256, 181) << (code >> 1))


def hartley(square):
    return (COS @ square >> 12) @ (COS + SIN) + (SIN @ square >> 12) @ (COS - SIN) >> 18


def band_at(row, column):
    """Negative where there is no band."""
    v, u = (i - 64 * (i >= 32) for i in (row, column))
    ring = sum(u * u + v * v >= least for least in (11, 50, 164, 474)) - 1
    if 12 * abs(v) <= 5 * abs(u):
        return 4 * ring
    if 12 * abs(u) <= 5 * abs(v):
        return 4 * ring + 2
    return 4 * ring + (1 if u * v > 0 else 3)


BANDS = np.array([[band_at(j, k) for k in range(64)] for j in range(64)])
NOISE = np.array([-4096 if hashed(i) >> 31 else 4096 for i in range(3 * 4096)]).reshape(3, 64, 64)


def exemplar_spectrum(source, y, x):
    (height, width), steps = source.shape, 2 * np.arange(64)
    spectrum = hartley(source[np.ix_((y + steps) % height, (x + steps) % width)])
    for band in range(16):
        inside = band == BANDS
        members = spectrum[inside]
        mean = sum(f * f for f in members.tolist()) // len(members)
        spectrum[inside] = 4096 * members // (isqrt(mean) + 1)
    return spectrum


def make_swatches(recipe, texture, source):
    def filtered(spectrum, codes):
        return hartley(spectrum * size(np.where(BANDS < 0, 0, codes)) >> 15)

    spectrum = NOISE[0]
    if recipe.exemplars[texture]:
        row, column = divmod(recipe.exemplars[texture] - 1, recipe.picks.shape[1])
        spectrum = exemplar_spectrum(source, row * CELL, column * CELL)
    luma = filtered(spectrum, recipe.spectra[texture][BANDS])
    swatches = [luma]
    for chroma, tint in enumerate(recipe.tints[texture]):
        codes = recipe.chroma_spectra[texture][4 * chroma + BANDS // 4]
        swatches.append(filtered(NOISE[1 + chroma], codes) + ((tint - 7) * luma >> 4))
    return clamp(np.array(swatches), 32767)


def boosted(plane, emphasis, spread, limit):
    b = scales(plane)
    own = sum(emphasis[i] * (b[i] - b[i + 1]) for i in range(3))
    return b[0] + clamp(own * spread >> 10, 256 * limit)


def paint_detail(planes, part):
    recipe, (_, height, width) = read_recipe(part, planes.shape), planes.shape
    planes = planes.astype(np.int64)
    b0, b1, b2, b3 = scales(planes[0])
    activity = np.minimum(blur(abs(b0 - b2), 1, 2), 256 * recipe.activity_limit)
    strength = (activity + 256 * recipe.calm) // (recipe.calm + recipe.activity_limit)

    boosts = recipe.boosts.repeat(CELL, axis=0).repeat(CELL, axis=1)[:height, :width]
    spread = blur(16 * boosts, 2, 4)
    out = np.array(
        [
            boosted(plane, emphasis, spread, recipe.boost_limit)
            for plane, emphasis in zip(planes, recipe.emphasis, strict=True)
        ]
    )

    swatches = [make_swatches(recipe, t, b1 - b3) for t in range(len(recipe.exemplars))]
    for (row, column), pick in np.ndenumerate(recipe.picks):
        h = hashed(row * recipe.picks.shape[1] + column) >> 20
        j, k = np.indices((len(WINDOW), len(WINDOW)))
        y, x = row * CELL - 8 + j, column * CELL - 8 + k
        inside = (y >= 0) & (y < height) & (x >= 0) & (x < width)
        j, k, y, x = j[inside], k[inside], y[inside], x[inside]
        gain = WINDOW[j] * WINDOW[k] * strength[y, x] * size(recipe.levels[row, column])
        out[:, y, x] += swatches[pick][:, (j + (h >> 6)) % 64, (k + h) % 64] * gain >> 36
    return clamp(out, LIMIT)
