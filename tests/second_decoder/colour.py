"""Between planes and samples."""

import numpy as np

from tests.second_decoder.integers import LIMIT, clamp

SPACES = (
    [[9459, 11585, 6689], [9459, 0, -13377], [9459, -11585, 6689]],
    [[9459, 15565, 0], [9459, -7373, -2294], [9459, 0, 19661]],
)


def matrix(planes, space):
    return np.array(SPACES[space] if planes == 3 else [[16384]])


def to_samples(planes, bits, space):
    mixed = np.moveaxis(planes, 0, -1) @ matrix(len(planes), space).T
    return np.clip(mixed + ((2**bits + 1) << (31 - bits)) >> (32 - bits), 0, 2**bits - 1)


def to_planes(samples, bits, space):
    inverse = np.rint(2**38 * np.linalg.inv(matrix(samples.shape[2], space))).astype(np.int64)
    mixed = (samples.astype(np.int64) - 2 ** (bits - 1)) @ inverse.T
    return clamp(np.moveaxis(mixed + 2 ** (bits + 5) >> (bits + 6), -1, 0), LIMIT)
