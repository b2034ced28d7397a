"""Painting the leaves in order."""

import numpy as np

from tests.second_decoder.borders import borders_of, directional, seeded
from tests.second_decoder.fusion import fuse
from tests.second_decoder.integers import LIMIT, clamp, require, wrap32
from tests.second_decoder.matches import find_matches, mean_of_matches
from tests.second_decoder.residuals import residual, share
from tests.second_decoder.tree import COPIED, DIRECTIONAL, GEOMETRY, MATCHED, PAINTED, SEEDED


def paint_leaves(tree, geometry, pixel_layer):
    planes = np.zeros((tree.planes, tree.height, tree.width), np.int64)
    done = np.zeros(planes.shape[1:], bool)
    for leaf in tree.leaves:
        bands, scale = tree.parameters.bands, tree.scale(leaf)
        borders = [borders_of(leaf, plane, done) for plane in planes]
        residuals = [residual(leaf, n, bands[n], scale) for n in range(tree.planes)]
        if leaf.kind == MATCHED:
            ranked = find_matches(leaf, planes[0], done, tree.parameters.reach)
        for n, plane in enumerate(planes):
            unit = int(bands[n][0]) * scale
            if leaf.kind == DIRECTIONAL:
                prediction = directional(borders[n], leaf.mode)
            elif leaf.kind in (SEEDED, PAINTED):
                prediction = seeded(borders[n], leaf.mode, leaf.seeds[n], unit)
            elif leaf.kind == MATCHED:
                prediction = matched(leaf, n, plane, done, borders[n], ranked, unit)
            elif leaf.kind == COPIED:
                prediction = copied(leaf, plane, done)
            else:
                prediction = (geometry if leaf.kind == GEOMETRY else pixel_layer)[n][leaf.window]
            shared = share(residuals[0], leaf.slope[n], borders[0], borders[n])
            plane[leaf.window] = clamp(wrap32(prediction + shared + residuals[n]), LIMIT)
        done[leaf.window] = True
    return planes


def matched(leaf, n, plane, done, borders, ranked, unit):
    p = mean_of_matches(plane, borders, ranked, leaf.matches)
    if leaf.matches == 0:
        p2 = mean_of_matches(plane, borders, ranked, 3)
        p = fuse(leaf, n, plane, done, p, p2, [match[0] for match in ranked], unit >> 8)
    return p + directional(borders, leaf.mode) >> 1 if leaf.blends else p


def can_copy(leaf, done):
    x, y = leaf.x + leaf.vector[0], leaf.y + leaf.vector[1]
    return min(x, y) >= 0 and done[y + leaf.h - 1 :, x + leaf.w - 1 :][:1, :1].any()


def copied(leaf, plane, done):
    require(can_copy(leaf, done), "a copy of pixels that are not there")
    x, y = leaf.x + leaf.vector[0], leaf.y + leaf.vector[1]
    return plane[y : y + leaf.h, x : x + leaf.w]
