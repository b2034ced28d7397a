"""The search's measure of error, taken on whole planes."""

import numpy as np

from bitstream import lanes
from codec.format.tree.leaves import BLOCK, ROOT
from codec.format.tree.parameters import Parameters
from codec.format.tree.transforms import REAL_BASES
from inpainting.jit import kernel

COSINES = REAL_BASES[0, BLOCK : 2 * BLOCK, :BLOCK].astype(np.float32)
_TURNED_COSINES = np.ascontiguousarray(COSINES.T)
_BANDS = np.add.outer(np.arange(BLOCK), np.arange(BLOCK)) * (ROOT // BLOCK)
_BANDS[0, 0] = 2  # a block's mean stands for all the frequencies below its first


def frequency_weights(parameters: Parameters) -> np.ndarray:
    """For each plane, one over the step of each of a block's 8×8 frequencies."""
    return np.ascontiguousarray(1 / parameters.band_steps()[:, _BANDS], np.float32)


def block_errors(source: np.ndarray, decoded: np.ndarray, parameters: Parameters) -> np.ndarray:
    """The error of each plane's 8×8 blocks, in squared steps of each frequency."""
    weights = frequency_weights(parameters)
    errors = np.empty((len(source), *(side // BLOCK for side in source.shape[1:])))
    _block_errors(source, decoded, weights, np.empty((BLOCK, BLOCK), np.float32), errors)
    return errors


@kernel
def _block_errors(
    source: np.ndarray,
    decoded: np.ndarray,
    weights: np.ndarray,
    half_way: np.ndarray,
    errors: np.ndarray,
) -> None:
    for plane, row, column in np.ndindex(errors.shape):
        squares = zeros = lanes.splat(0, np.float32, BLOCK)
        for v in range(BLOCK):
            summed = zeros
            for y in range(BLOCK):
                place = plane, row * BLOCK + y, column * BLOCK
                gap = lanes.load(source, place, BLOCK) - lanes.load(decoded, place, BLOCK)
                summed += lanes.convert(gap, np.float32) * COSINES[v, y]
            lanes.store(half_way, (v, 0), summed)
        for v in range(BLOCK):
            summed = zeros
            for x in range(BLOCK):
                summed += lanes.load(_TURNED_COSINES, (x, 0), BLOCK) * half_way[v, x]
            summed *= lanes.load(weights, (plane, v, 0), BLOCK)
            squares += summed * summed
        errors[plane, row, column] = lanes.total(squares)
