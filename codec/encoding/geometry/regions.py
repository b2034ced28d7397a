"""Candidate walls: the borders of regions, merged while a border costs more than it saves.

Here and in the other fitting stages, values are divided by the root of the Lagrangian, so that
squared error is counted in bits.
"""

import numpy as np
from scipy import sparse

from bitstream.primitive import primitive
from inpainting.exact.cells import WALL_BELOW, WALL_RIGHT
from inpainting.jit import kernel

_BITS_PER_WALL = 0.8  # higher merges across fainter borders, before pruning can weigh them
_BITS_PER_REGION = 17.0  # for its start or junctions, and its root: higher drops more specks
# The price of a border rises in rounds, so that the likest regions merge first.
_PRICES = (*(2.0**power for power in (-12, -9, -7, -6, -5, -4, -3, -2, -1.5, -1, -0.5)), 1.0, 1.0)


def merge_regions(planes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's region, and the regions' means as `(regions, channels)`."""
    pixels = np.arange(weights.size, dtype=np.int32).reshape(weights.shape)
    first = np.concatenate([pixels[:, :-1].ravel(), pixels[:-1].ravel()])
    second = np.concatenate([pixels[:, 1:].ravel(), pixels[1:].ravel()])
    lengths = np.ones(len(first), np.int32)
    means = np.array(planes.reshape(len(planes), -1).T, np.float64, order="C")
    masses = weights.ravel().astype(np.float64)
    renamings = []
    for price in _PRICES:
        names = np.arange(len(masses), dtype=np.int32)
        _merge_round(first, second, lengths, price, means, masses, names)
        leading = names == np.arange(len(names))
        names = (np.cumsum(leading, dtype=np.int32) - 1)[names]
        renamings.append(names)
        means, masses, first, second = means[leading], masses[leading], names[first], names[second]
        apart = first != second
        first, second = first[apart], second[apart]
        pairs = np.minimum(first, second), np.maximum(first, second)
        borders = sparse.csr_array((lengths[apart], pairs), shape=(len(masses),) * 2).tocoo()
        first, second, lengths = borders.row, borders.col, borders.data
    labels = renamings.pop()
    while renamings:
        labels = labels[renamings.pop()]
    return labels.reshape(weights.shape), means


def borders(labels: np.ndarray) -> np.ndarray:
    """The walls between unlike labels."""
    walls = np.zeros(labels.shape, np.uint8)
    walls[:, :-1] = (labels[:, :-1] != labels[:, 1:]) * np.uint8(WALL_RIGHT)
    walls[:-1] |= (labels[:-1] != labels[1:]) * np.uint8(WALL_BELOW)
    return walls


@primitive
def _leader(names: np.ndarray, region: int) -> int:
    while names[region] != region:
        names[region] = names[names[region]]
        region = names[region]
    return region


@kernel
def _merge_round(
    first: np.ndarray,
    second: np.ndarray,
    lengths: np.ndarray,
    price: float,
    means: np.ndarray,
    masses: np.ndarray,
    names: np.ndarray,
) -> None:
    for border in range(len(lengths)):
        one, other = _leader(names, first[border]), _leader(names, second[border])
        if one == other:
            continue
        one, other = min(one, other), max(one, other)
        share = masses[other] / (masses[one] + masses[other])
        error = 0.0
        for channel in range(means.shape[1]):
            error += masses[one] * share * (means[other, channel] - means[one, channel]) ** 2
        if error <= price * (_BITS_PER_WALL * lengths[border] + _BITS_PER_REGION):
            for channel in range(means.shape[1]):
                means[one, channel] += share * (means[other, channel] - means[one, channel])
            masses[one] += masses[other]
            names[other] = one
    for region in range(len(names)):
        names[region] = names[names[region]]
