"""A swatch is a square of one texture that wraps around. Cells copy their detail from it."""

import math

import numpy as np

from codec.format.detail.recipe import BANDS, CELL_SIDE, ORIENTATIONS, RINGS, STEEPEST_TINT, Recipe

SWATCH = 64
EXEMPLAR = 2 * SWATCH  # shrunk, the detail that survived stands in for the finer that did not
_UNIT_BITS = 12  # a band at its loudest has coefficients of this size
LOUDNESS_BITS = 15  # `half_octaves` of the loudest band is one, with this many fraction bits
TINT_BITS = 4

_RING_STARTS = (11, 50, 164, 474)  # squared frequencies, in cycles a swatch
_WAVE_BITS = 12
_ANGLES = 2 * np.pi / SWATCH * np.outer(np.arange(SWATCH), np.arange(SWATCH))
_COSINES, _SINES = (np.rint(wave(_ANGLES) * (1 << _WAVE_BITS)) for wave in (np.cos, np.sin))
_LARGEST_VALUE = (1 << 15) - 1


def band_map(side: int) -> np.ndarray:
    """The band of each frequency of a square of `side`; `BANDS` for those below the first ring."""
    frequencies = ((np.arange(side) + side // 2) % side - side // 2) * (SWATCH // side)
    v, u = np.meshgrid(frequencies, frequencies, indexing="ij")
    ring = np.searchsorted(_RING_STARTS, u * u + v * v, side="right") - 1
    orientation = np.select(
        [12 * abs(v) <= 5 * abs(u), 12 * abs(u) <= 5 * abs(v), u * v > 0], [0, 2, 1], 3
    )
    return np.where(ring < 0, BANDS, ring * ORIENTATIONS + orientation)


def half_octaves(codes: np.ndarray) -> np.ndarray:
    """About 2 ** (code / 2) × 181, and 0 for code 0."""
    return np.where(codes, np.where(codes & 1, 256, 181) << (codes >> 1), 0)


def scramble(count: int) -> np.ndarray:
    """The same `count` random-looking 32-bit numbers every time."""
    numbers = np.arange(1, count + 1, dtype=np.uint32)
    for _ in range(3):
        numbers *= np.uint32(0x9E3779B1)
        numbers ^= numbers >> 15
    return numbers.astype(np.int64)


_BAND_MAP = band_map(SWATCH)
_NOISE = ((1 - 2 * (scramble(3 * SWATCH**2) >> 31)) << _UNIT_BITS).reshape(3, SWATCH, SWATCH)


def make_swatches(recipe: Recipe, coarse: np.ndarray) -> np.ndarray:
    """As [texture, plane, y, x]. Exemplars are cut from `coarse`, the luma's middle octaves."""
    count, chroma = recipe.tints.shape
    spectra = np.tile(_NOISE[: 1 + chroma], (count, 1, 1, 1))
    for texture in np.flatnonzero(recipe.exemplars):
        row, column = divmod(int(recipe.exemplars[texture]) - 1, recipe.picks.shape[1])
        spectra[texture, 0] = exemplar_spectrum(coarse, row * CELL_SIDE, column * CELL_SIDE)
    codes = np.zeros((count, 1 + chroma, BANDS + 1), np.int64)
    codes[:, 0, :BANDS] = recipe.spectra
    codes[:, 1:, :BANDS] = recipe.chroma_spectra.reshape(count, chroma, RINGS).repeat(
        ORIENTATIONS, axis=2
    )
    swatches = hartley((spectra * half_octaves(codes)[..., _BAND_MAP]) >> LOUDNESS_BITS)
    tints = recipe.tints[..., None, None] - STEEPEST_TINT
    swatches[:, 1:] += (tints * swatches[:, :1]) >> TINT_BITS
    return swatches.clip(-_LARGEST_VALUE, _LARGEST_VALUE).astype(np.int32)


def exemplar_spectrum(coarse: np.ndarray, top: int, left: int) -> np.ndarray:
    """That of every second pixel of a square, which wraps around where the tile ends."""
    steps = np.arange(0, EXEMPLAR, EXEMPLAR // SWATCH)
    rows, columns = (top + steps) % coarse.shape[0], (left + steps) % coarse.shape[1]
    return _whiten(hartley(coarse[np.ix_(rows, columns)]))


def hartley(squares: np.ndarray) -> np.ndarray:
    """The orthonormal Hartley transform, which is its own inverse.

    Every sum is a whole number below 2 ** 53, so floats are exact in any order.
    """
    values = squares.astype(np.float64)
    even, odd = (np.floor(waves @ values / (1 << _WAVE_BITS)) for waves in (_COSINES, _SINES))
    summed = even @ (_COSINES + _SINES) + odd @ (_COSINES - _SINES)
    return summed.astype(np.int64) // (SWATCH << _WAVE_BITS)


def _whiten(spectrum: np.ndarray) -> np.ndarray:
    """`spectrum` with every band as loud as the noise's."""
    energies = np.zeros(BANDS + 1, np.int64)
    np.add.at(energies, _BAND_MAP.ravel(), spectrum.ravel() ** 2)
    means = energies // np.bincount(_BAND_MAP.ravel())
    sizes = np.array([math.isqrt(mean) + 1 for mean in means.tolist()])
    return (spectrum << _UNIT_BITS) // sizes[_BAND_MAP]
