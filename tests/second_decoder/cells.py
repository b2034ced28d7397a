"""The cells between the walls, level by level, and refinement from one level to the next."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tests.second_decoder.integers import clamp

L = 2**26


class Level:
    """`linked` and `contact` have a row for each cell, filled up with contacts of 0."""

    def __init__(self, pixels, cell_of, touching):
        """`pixels` holds coordinates, `cell_of` their cells, `touching` pairs of cells."""
        self.area = np.bincount(cell_of)
        count = len(self.area)
        sums = np.zeros((count, 2), np.int64)
        np.add.at(sums, cell_of, pixels)
        self.centre = 16 * sums // self.area[:, None]
        self.parent = np.full(count, -1)
        self.children = np.zeros(count, np.int64)

        pairs, contacts = np.unique(touching[0] * count + touching[1], return_counts=True)
        cell, other = np.divmod(pairs, count)
        column = np.arange(len(cell)) - np.searchsorted(cell, cell)
        self.linked, self.contact = np.zeros((2, count, column.max(initial=0) + 1), np.int64)
        self.linked[cell, column], self.contact[cell, column] = other, contacts


def build_levels(walls):
    _, height, width = walls.shape
    cell_of = np.arange(height * width)
    pixels = np.stack(np.divmod(cell_of, width), axis=1)
    index = cell_of.reshape(height, width)
    left, upper = index[:, :-1][~walls[0, :, :-1]], index[:-1][~walls[1, :-1]]
    touching = np.concatenate([[left, left + 1], [upper, upper + width]], axis=1)
    touching = np.concatenate([touching, touching[::-1]], axis=1)
    levels = [Level(pixels, cell_of, touching)]
    while touching.size:
        level = levels[-1]
        level.parent = parents(level, touching, len(levels))
        cell_of, touching = level.parent[cell_of], level.parent[touching]
        pixels, cell_of = pixels[cell_of >= 0], cell_of[cell_of >= 0]
        touching = touching[:, touching[0] != touching[1]]
        levels.append(Level(pixels, cell_of, touching))
        levels[-1].children = np.bincount(level.parent[level.parent >= 0])
    return levels


def parents(level, touching, side_bits):
    count = len(level.area)
    square = level.centre >> 4 + side_bits
    inside = touching[:, (square[touching[0]] == square[touching[1]]).all(axis=1)]
    graph = coo_array((np.ones(inside.shape[1]), tuple(inside)), (count, count))
    _, group = connected_components(graph)
    first_child = np.unique(group, return_index=True)[1][group]
    has_link = level.contact.any(axis=1)
    parent = np.full(count, -1)
    parent[has_link] = np.unique(first_child[has_link], return_inverse=True)[1]
    return parent


def refinement(n, level, coarse):
    """The function that makes values for `level` from those of `coarse`, the next one."""
    cells = np.flatnonzero(level.parent >= 0)
    own = level.parent[cells, None]

    # Diffusion
    beyond, contact = level.parent[level.linked[cells]], level.contact[cells]
    m = contact.max(axis=1, keepdims=True)
    outer = contact * (beyond != own)
    pull = outer * coarse.area[beyond]
    total = row_sums(pull) + np.maximum(4 * m - row_sums(outer), m) * coarse.area[own]
    diffusion = (pull << 12) // total
    offset = level.centre[cells, None] - coarse.centre[own]
    pulled = row_sums(diffusion[..., None] * (coarse.centre[beyond] - coarse.centre[own]))
    drift_y, drift_x = np.moveaxis(((offset << 12) - pulled) * 64 >> n + 17, -1, 0)

    # Slope
    around = coarse.linked[own[:, 0]]
    s = coarse.contact[own[:, 0]] << 3 >> n
    y, x = np.moveaxis((coarse.centre[around] - coarse.centre[own]) * 64 >> n + 5, -1, 0)
    a, b, c = 2048 + row_sums(s * y * y), row_sums(s * y * x), 2048 + row_sums(s * x * x)
    slope = (s * ((y * c - x * b) * drift_y + (x * a - y * b) * drift_x) << 12) // (a * c - b * b)

    sources = np.hstack([beyond, around, own])
    weights = np.hstack([diffusion, slope, 4096 - row_sums(diffusion) - row_sums(slope)])

    def refine(values):
        refined = np.zeros((len(values), len(level.area)), np.int64)
        refined[:, cells] = clamp((weights * values[:, sources]).sum(axis=2) + 2048 >> 12, L)
        return refined

    return refine


def row_sums(values):
    return values.sum(axis=1, keepdims=True)
