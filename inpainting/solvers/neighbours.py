"""Neighbours of the hole's pixels, for explicit schemes whose work follows the hole's size."""

import numpy as np
from scipy import ndimage, sparse

from inpainting.arrays import Floats, Indices, Mask, pixel_list

CROSS = [(-1, 0), (0, -1), (0, 1), (1, 0)]
DIAGONALS = [(-1, -1), (-1, 1), (1, -1), (1, 1)]


def dilate(mask: Mask, reach: int) -> Mask:
    """Grow `mask` by a square, `reach` pixels each way."""
    grown = np.array(mask, order="C")
    for lines in (grown, grown.T):
        done = 0
        while done < reach:  # Whole rows at once, in doubling steps, is far quicker than a filter.
            step = min(done + 1, reach - done)
            lines[step:] |= lines[:-step]
            lines[:-step] |= lines[step:]
            done += step
    return grown


def erode(mask: Mask, reach: int) -> Mask:
    """The centres of the squares, `reach` pixels each way, that lie wholly in `mask`."""
    return ~dilate(~np.pad(mask, 1), reach)[1:-1, 1:-1]


def neighbour_table(mask: Mask, offsets: list[tuple[int, int]]) -> Indices:
    """(N, K) flat indices of each true pixel's neighbours. The picture's border repeats."""
    places = pixel_list(mask)[:, None] + np.array(offsets)
    return np.ravel_multi_index((places[..., 0], places[..., 1]), mask.shape, "clip")


def weighted_sums(table: Indices, weights: Floats, size: int) -> sparse.csr_array:
    """The matrix that takes a flattened picture to a weighted sum over each row of `table`."""
    starts = np.arange(0, table.size + 1, table.shape[1])
    entries = np.broadcast_to(weights, table.shape).ravel()
    return sparse.csr_array((entries, table.ravel(), starts), shape=(len(table), size))


def nearest_true(mask: Mask) -> tuple[Indices, Indices]:
    """For every pixel, the row and column of the closest true one."""
    rows, columns = ndimage.distance_transform_edt(
        ~mask, return_distances=False, return_indices=True
    )
    return rows, columns
