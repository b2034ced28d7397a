"""The kinds of array that methods exchange."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# (H, W, C), C-contiguous. Known values lie in 0..1, and a method finds zeros in the hole.
Picture = NDArray[np.float32]
# (H, W), C-contiguous.
Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Box = tuple[slice, slice]


def pixel_list(mask: Mask) -> Indices:
    """The (y, x) of each true pixel, in raster order, as one contiguous (N, 2) array."""
    return np.stack(np.divmod(np.flatnonzero(mask), mask.shape[1]), axis=1)


def bounding_box(mask: Mask, margin: int = 0) -> Box:
    """The box around the true pixels, widened by `margin` as far as the picture goes."""
    rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
    return widen((slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)), margin, mask)


def widen(box: Box, margin: int, within: NDArray[Any]) -> Box:
    rows, columns = (
        slice(max(span.start - margin, 0), min(span.stop + margin, size))
        for span, size in zip(box, within.shape, strict=False)
    )
    return rows, columns


def cells_of(mask: Mask, size: int) -> Mask:
    """Which squares of this size hold a true pixel."""
    bands = np.array([mask[top : top + size].any(axis=0) for top in range(0, len(mask), size)])
    return np.logical_or.reduceat(bands, np.arange(0, mask.shape[1], size), axis=1)


def pad(array: NDArray[Any], margin: int, mode: Any = "symmetric") -> NDArray[Any]:
    """Pad rows and columns, but not channels."""
    return np.pad(array, [(margin, margin)] * 2 + [(0, 0)] * (array.ndim - 2), mode)
