"""The kernels against plain twins that follow docs/format/inpainting.md."""

from itertools import product

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse.csgraph import connected_components
from skimage import data

from inpainting.exact.diffusion import diffuse_within
from inpainting.exact.edge_based import inpaint_along_edges, wall_distance
from inpainting.exact.patch_synthesis import synthesise_patches


@pytest.fixture(params=["photo", "extremes"])
def case(request):
    random = np.random.default_rng(3)
    planes = (data.astronaut()[90:127, 200:243].transpose(2, 0, 1).astype(np.int32) - 128) * 1024
    if request.param == "extremes":
        planes = random.choice([-(2**20), 2**20], planes.shape).astype(np.int32)
    hole = random.random(planes.shape[1:]) < 0.002
    hole[10:30, 17:] = True
    walls = np.zeros(hole.shape, np.uint8)
    walls[5:25, 36] = 1
    walls[24, 30:37] |= 2
    return np.ascontiguousarray(planes), hole, walls


def plain_levels(planes, hole, walls):
    places = np.argwhere(hole)
    number = {tuple(place): i for i, place in enumerate(places)}
    contacts = np.zeros((len(places),) * 2, int)
    anchors, loads = np.zeros(len(places), int), np.zeros((len(places), len(planes)), int)
    for (y, x), (dy, dx, bit) in product(np.ndindex(hole.shape), [(0, 1, 1), (1, 0, 2)]):
        if y + dy < hole.shape[0] and x + dx < hole.shape[1] and not walls[y, x] & bit:
            for here, there in (((y, x), (y + dy, x + dx)), ((y + dy, x + dx), (y, x))):
                if hole[here] and hole[there]:
                    contacts[number[here], number[there]] = 1
                elif hole[here]:
                    anchors[number[here]] += 1
                    loads[number[here]] += planes[:, *there]
    levels = []
    while len(places):
        together = (places[:, None] // 2 == places[None] // 2).all(axis=2)
        groups = connected_components(contacts * together)[1]
        members = (np.unique(groups[contacts.any(axis=1)])[:, None] == groups).astype(int)
        levels.append((contacts, anchors, members))
        contacts = members @ contacts @ members.T * (1 - np.eye(len(members), dtype=int))
        anchors, places = members @ anchors, places[members.argmax(axis=1)] // 2
    return levels, loads


def plain_sweeps(level, loads, values, sweeps):
    contacts, anchors, _ = level
    for sweep in sweeps:
        for i in range(len(values))[:: -1 if sweep % 2 else 1]:
            total = anchors[i] + contacts[i].sum()
            values[i] = (loads[i] + contacts[i] @ values) * (total and 2**40 // total) + 2**39 >> 40


def plain_cycle(levels, loads, values):
    contacts, anchors, members = levels[0]
    if len(values) <= 32 or len(levels) == 1:
        return plain_sweeps(levels[0], loads, values, range(8))
    plain_sweeps(levels[0], loads, values, [0])
    totals = anchors + contacts.sum(axis=1)
    residuals = members @ (loads + contacts @ values - totals[:, None] * values)
    correction, twice = np.zeros_like(residuals), 3 * len(members) <= len(values)
    for _ in range(1 + twice):
        plain_cycle(levels[1:], residuals, correction)
    values += members.T @ (7 * correction + 2 >> 2 if twice else correction)
    return plain_sweeps(levels[0], loads, values, [1])


def plain_solve(levels, loads, pixels=True):
    members, values = levels[0][2], np.zeros_like(loads)
    if len(levels) > 1:
        values += members.T @ plain_solve(levels[1:], members @ loads, pixels=False)
    if pixels:
        plain_sweeps(levels[0], loads, values, range(4))
    else:
        plain_cycle(levels, loads, values)
    return values


def test_diffusion(case):
    planes, hole, walls = case
    expected = plain_solve(*plain_levels(planes, hole, walls))
    np.testing.assert_array_equal(diffuse_within(planes, hole, walls)[0][:, hole].T, expected)


def test_wall_distance(case):
    walls = case[2]
    lining = np.zeros(walls.shape, bool)
    for y, x in np.argwhere(walls & 1):
        lining[y - 1 : y + 2, x : x + 2] = True
    for y, x in np.argwhere(walls & 2):
        lining[y : y + 2, x - 1 : x + 2] = True
    expected = np.minimum(ndimage.distance_transform_cdt(~lining), 32)
    np.testing.assert_array_equal(wall_distance(walls), expected)


def plain_candidates(picture, settled, depth, y, x, reach):
    """Eq. 11, eq. 12 and the place of each settled pixel in reach."""
    for v, u in product(range(y - reach, y + reach + 1), range(x - reach, x + reach + 1)):
        if settled[v, u]:
            here, there = np.s_[y - 1 : y + 2, x - 1 : x + 2], np.s_[v - 1 : v + 2, u - 1 : u + 2]
            squares = ((picture[:, *here] - picture[:, *there]) ** 2).sum(axis=0)
            squares[1, 1] *= 8
            yield (squares * (abs(depth[here] - depth[there]) + 1)).sum(), squares.sum(), v, u


def test_edge_based_inpainting(case):
    planes, hole, walls = case
    distance = wall_distance(walls)
    lining, fenced = distance == 0, walls.copy()
    fenced[:, :-1] |= lining[:, 1:] != lining[:, :-1]
    fenced[:-1] |= (lining[1:] != lining[:-1]) * np.uint8(2)
    guess, unreached = diffuse_within(planes, hole, fenced)
    assert not unreached.any()
    picture = np.pad(guess.astype(int), ((0, 0), (7, 7), (7, 7)), "edge")
    settled, depth = np.pad(~hole | lining, 7), np.pad(distance.astype(int), 7, "edge")
    for d in (1, 2, 3):
        for y, x in np.argwhere(hole & (distance == d)) + 7:
            choices = []
            if ring := list(plain_candidates(picture, settled & (depth == d), depth, y, x, 6)):
                _, plain, v, u = min(ring, key=lambda candidate: candidate[0])
                choices.append((plain * (8 * d + 4 * max(abs(v - y), abs(u - x))) // 32, v, u))
            choices += [near[1:] for near in plain_candidates(picture, settled, depth, y, x, 2)]
            _, v, u = min(choices, key=lambda choice: choice[0])
            picture[:, y, x], settled[y, x] = picture[:, v, u], True
    painted = inpaint_along_edges(planes, hole, walls, distance)
    np.testing.assert_array_equal(painted, picture[:, 7:-7, 7:-7])


def plain_source(plane, open_, trusted, usable, y, x):
    i, j = np.mgrid[-4:12, -4:12]
    probed = np.where(
        open_[y + i, x + j], (i % 4 == 1) & (j % 4 == 1), trusted[y + i, x + j] & ((i + j) % 2 == 0)
    )
    i, j, best = i[probed], j[probed], (np.inf, y, x)
    for offsets in (range(-16, 17, 2), (-1, 0, 1)):
        for v, u in np.array(list(product(offsets, offsets))) + best[1:]:
            if usable[v : v + 8, u : u + 8].all():
                difference = plane[y + i, x + j] - plane[v + i, u + j]
                mismatch = len(i) * (difference**2).sum() - difference.sum() ** 2
                best = (mismatch, v, u) if mismatch < best[0] else best
    return best[1:]


def test_patch_synthesis(case):
    planes, hole, walls = case
    distance = wall_distance(walls)
    hole = hole & (distance > 3)
    margins = ((24, 27), (24, 29))
    picture = np.pad(planes.astype(int), ((0, 0), *margins), "edge")
    open_, trusted = np.pad(hole, margins), np.pad(distance >= 3, margins)

    def by_block(pixels):
        return pixels.reshape(11, 8, 12, 8).swapaxes(1, 2).reshape(11, 12, 64)

    clearance, pending = (
        by_block(np.pad(distance, margins)).min(axis=2),
        by_block(open_).any(axis=2),
    )
    inside = by_block(np.pad(np.ones_like(hole), margins)).any(axis=2)
    depth = ndimage.distance_transform_cdt(pending | ~inside, "taxicab")
    for block in sorted(np.argwhere(pending), key=lambda b: (depth[*b], -int(clearance[*b]))):
        y, x = 8 * block
        usable = ((clearance > 0) & ~pending).repeat(8, axis=0).repeat(8, axis=1)
        v, u = plain_source(picture[0], open_, trusted, usable, y, x)
        frame = np.s_[y - 1 : y + 9, x - 1 : x + 9]
        weights = np.where(open_[frame], 1, 16 * trusted[frame])
        cells = np.argwhere(open_[y : y + 8, x : x + 8]) + 1
        for plane in picture:
            source = plane[v - 1 : v + 9, u - 1 : u + 9].copy()
            membrane = plane[frame] - source
            membrane[weights < 16] = (weights * membrane).sum() // weights.sum()
            for i, j in list(cells) * 6:
                membrane[i, j] = membrane[[i - 1, i + 1, i, i], [j, j, j - 1, j + 1]].sum() + 2 >> 2
            plane[frame][*cells.T] = np.clip(source + membrane, -(2**20), 2**20)[*cells.T]
        open_[y : y + 8, x : x + 8] = pending[*block] = False
    expected = picture[:, 24:-27, 24:-29]
    np.testing.assert_array_equal(synthesise_patches(planes, hole, distance), expected)
