"""The energy of each band of frequency and orientation, around each 8×8 block."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from codec.format.detail.recipe import BANDS, CELL_SIDE, ORIENTATIONS, RINGS
from codec.format.detail.swatches import band_map

HOP = 8
TINY = 1e-20  # keeps blank areas from dividing by zero

_STEADYING = 0.7  # in blocks; weights taken from one block alone would favour its chance lows
_BLOCKS = CELL_SIDE // HOP  # along a cell
_SIDE = 2 * HOP
_ARCH = np.sin(np.pi * (np.arange(_SIDE) + 0.5) / _SIDE)
_WINDOW = (2 / _SIDE * np.outer(_ARCH, _ARCH)).astype(np.float32)
_MEMBERS = band_map(_SIDE)[:, : HOP + 1].reshape(-1, 1) == np.arange(BANDS)
_BAND_MEANS = (_MEMBERS / _MEMBERS.sum(0)).astype(np.float32)


class CellMeans:
    """Means over each cell in which calm blocks count most.

    An edge then cannot pass its lost energy off as texture, to be spread over all of its cell.
    """

    def __init__(self, wanted: np.ndarray, found: np.ndarray, faint: float) -> None:
        hidden = (wanted + found) / 2 + faint**2
        self._weights = 1 / ndimage.gaussian_filter(hidden, _STEADYING, radius=1, axes=(1, 2))
        self._totals = self._by_cell(np.add, self._weights)
        self.visibility = self._totals / _BLOCKS**2  # of a squared error in amplitude

    def mean(self, values: np.ndarray) -> np.ndarray:
        """From blocks to cells, of [plane, row, column, band]."""
        return self._by_cell(np.add, self._weights * values) / self._totals

    def least(self, values: np.ndarray) -> np.ndarray:
        """The least of each cell's blocks."""
        return self._by_cell(np.minimum, values)

    def _by_cell(self, combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        for axis in (1, 2):
            values = combine.reduceat(values, np.arange(0, values.shape[axis], _BLOCKS), axis)
        return values.astype(float)


def spectra_of(planes: np.ndarray) -> np.ndarray:
    """As [plane, row, column, frequency]. White noise keeps its variance."""
    margin = (HOP // 2, HOP // 2)
    padded = np.pad(planes.astype(np.float32), ((0, 0), margin, margin), mode="reflect")
    squares = sliding_window_view(padded, (_SIDE, _SIDE), (1, 2))[:, ::HOP, ::HOP]
    squares = squares - squares.mean((3, 4), keepdims=True)
    return fft.rfft2(squares * _WINDOW).reshape(*squares.shape[:3], -1)


def energies(spectra: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
    """As [plane, row, column, band]: the mean square of `spectra`, or product with `others`."""
    others = spectra if others is None else others
    return (spectra.real * others.real + spectra.imag * others.imag) @ _BAND_MEANS


def by_ring(values: np.ndarray) -> np.ndarray:
    """The mean over orientations, of [..., band]."""
    return values.reshape(*values.shape[:-1], RINGS, ORIENTATIONS).mean(-1)
