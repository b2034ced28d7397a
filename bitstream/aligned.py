"""Memory that starts on a cache line, where wide vectors load twice as fast."""

from typing import Any

import numpy as np

LINE = 64


def aligned_zeros(count: int, dtype: np.dtype) -> np.ndarray:
    spare = np.zeros(count * dtype.itemsize + LINE, np.uint8)
    return spare[-spare.ctypes.data % LINE :][: count * dtype.itemsize].view(dtype)


def new_record(dtype: np.dtype) -> Any:
    """A zeroed record. Kernels pass it as one pointer, and know the shapes of its arrays."""
    return aligned_zeros(1, dtype)[0]
