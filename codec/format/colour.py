"""Between samples and the planes that the lossy coder works on.

Planes are int32, centred on zero, and scaled so that a picture's full range is 2 ** 18 whatever
its depth. They are padded to whole 8×8 blocks.
"""

import numpy as np

from codec.format.tree.leaves import BLOCK
from inpainting.jit import kernel

WORKING_BITS = 18
GREY_LEVEL = 1 << (WORKING_BITS - 8)  # one level of an 8-bit picture
ORTHONORMAL, LUMA_CHROMA = 0, 1

_MATRIX_BITS = 14
# Red, green and blue from the three planes. The first space keeps squared error; the second keeps
# chroma errors from showing as brightness.
_TO_RGB = np.array(
    [
        [[9459, 11585, 6689], [9459, 0, -13377], [9459, -11585, 6689]],
        [[9459, 15565, 0], [9459, -7373, -2294], [9459, 0, 19661]],
    ]
)
_GREY = np.array([[1 << _MATRIX_BITS]])


def to_planes(samples: np.ndarray, bits: int, space: int) -> np.ndarray:
    """(H, W, 1 or 3) samples of `bits` bits as (1 or 3, H', W') planes."""
    matrix = _TO_RGB[space] if samples.shape[2] == 3 else _GREY
    # Rounded, so that the planes do not depend on how a CPU inverts a matrix.
    inverse = np.rint(np.linalg.inv(matrix) * (1 << (_MATRIX_BITS + 24))).astype(np.int64)
    padded = pad_to_blocks(samples).astype(np.int32)
    planes = np.empty((len(matrix), *padded.shape[:2]), np.int32)
    _to_planes(padded, inverse, bits, planes)
    return planes


def to_samples(planes: np.ndarray, shape: tuple[int, ...], bits: int, space: int) -> np.ndarray:
    """The uint16 samples of the picture of `shape` (H, W) at the planes' top left."""
    samples = np.empty((*shape[:2], len(planes)), np.uint16)
    _to_samples(planes, _TO_RGB[space] if len(planes) == 3 else _GREY, bits, samples)
    return samples


def pad_to_blocks(array: np.ndarray) -> np.ndarray:
    """`array` with its last row and column repeated up to whole blocks."""
    padding = [(0, -side % BLOCK if axis < 2 else 0) for axis, side in enumerate(array.shape)]
    return np.pad(array, padding, mode="edge")


@kernel
def _to_planes(samples: np.ndarray, matrix: np.ndarray, bits: int, planes: np.ndarray) -> None:
    shift, middle = 24 - WORKING_BITS + bits, 1 << (bits - 1)
    for plane in range(len(planes)):
        for y in range(planes.shape[1]):
            for x in range(planes.shape[2]):
                summed = 1 << (shift - 1)
                for channel in range(len(planes)):
                    summed += matrix[plane, channel] * (samples[y, x, channel] - middle)
                planes[plane, y, x] = summed >> shift


@kernel
def _to_samples(planes: np.ndarray, matrix: np.ndarray, bits: int, samples: np.ndarray) -> None:
    shift, highest = _MATRIX_BITS + WORKING_BITS - bits, (1 << bits) - 1
    offset, last = (highest + 2) << (shift - 1), len(planes) - 1
    for y in range(samples.shape[0]):
        for channel in range(len(planes)):
            luma = matrix[channel, 0]
            first, second = (matrix[channel, 1], matrix[channel, 2]) if last else (0, 0)
            for x in range(samples.shape[1]):
                summed = luma * planes[0, y, x] + offset
                summed += first * planes[last // 2, y, x] + second * planes[last, y, x]
                samples[y, x, channel] = min(max(summed >> shift, 0), highest)
