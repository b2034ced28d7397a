"""Memory that starts on a cache line, where wide vectors load twice as fast."""

import numpy as np

LINE = 64


def aligned_zeros(shape: int | tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Like `np.zeros`."""
    size = int(np.prod(shape)) * dtype.itemsize
    spare = np.zeros(size + LINE, np.uint8)
    return spare[-spare.ctypes.data % LINE :][:size].view(dtype).reshape(shape)
