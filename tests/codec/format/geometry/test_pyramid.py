import numpy as np

from codec.encoding.geometry.least_squares import Basis
from codec.encoding.geometry.regions import borders
from codec.format.geometry.pyramid import build_pyramid, refine

Y, X = np.mgrid[:48, :56]
WALLS = borders((np.hypot(Y - 20, X - 30) < 13) + 2 * (3 * Y > X + 100))


def plain_refine(levels, depth, coarse):
    """Refinement as docs/format/geometry.md gives it."""
    owners = [np.arange(Y.size)]
    for level in levels[: depth + 1]:
        owners.append(np.append(level.parents, -1)[owners[-1]])
    places = np.column_stack([Y.ravel(), X.ravel()])

    def centre(at, cell):
        own = places[owners[at] == cell]
        return 16 * own.sum(axis=0) // len(own)

    def links(at, cell):
        cells = levels[at].cells
        own = slice(cells.starts[cell], cells.starts[cell + 1])
        return cells.neighbours[own], cells.contacts[own].astype(int)

    parents, areas = levels[depth].parents, levels[depth + 1].areas
    centres = np.array([centre(depth + 1, cell) for cell in range(len(areas))])
    fine = np.zeros(len(parents), int)
    for cell in np.flatnonzero(parents >= 0):
        parent, (others, contacts) = parents[cell], links(depth, cell)
        offsets, rises = centres - centres[parent], coarse - coarse[parent]
        outer, widest = parents[others] != parent, contacts.max()
        sources, contacts = parents[others[outer]], contacts[outer]
        pulls = contacts * areas[sources]
        total = pulls.sum() + max(4 * widest - contacts.sum(), widest) * areas[parent]
        weights = (pulls << 12) // total
        drift = ((centre(depth, cell) - centres[parent] << 12) - weights @ offsets[sources]) * 64
        around, contacts = links(depth + 1, parent)
        shares, steps = contacts << 3 >> depth, offsets[around] * 64 >> depth + 5
        (a, b), (_, c) = steps.T * shares @ steps + 2048 * np.eye(2, dtype=int)
        levers = steps @ [[c, -b], [-b, a]] @ (drift >> depth + 17)
        slopes = (shares * levers << 12) // (a * c - b * b)
        fine[cell] = coarse[parent] + (
            weights @ rises[sources] + slopes @ rises[around] + 2048 >> 12
        )
    return fine


def test_refinement_equals_its_plain_twin():
    levels, random = build_pyramid(WALLS), np.random.default_rng(0)
    for depth in range(len(levels) - 1):
        coarse = random.integers(-(2**22), 2**22, (1, len(levels[depth + 1].areas)), np.int32)
        expected = plain_refine(levels, depth, coarse[0].astype(int))
        np.testing.assert_array_equal(refine(levels[depth], coarse)[0], expected)


def test_each_closed_region_has_one_root():
    areas = [area for level in build_pyramid(WALLS) for area in level.areas[level.parents < 0]]
    disc, corner = (np.hypot(Y - 20, X - 30) < 13).sum(), (3 * Y > X + 100).sum()
    assert sorted(areas) == sorted([disc, corner, Y.size - disc - corner])


def test_the_basis_has_the_products_of_what_cells_paint():
    levels, random = build_pyramid(WALLS), np.random.default_rng(0)
    planes, weights = random.normal(size=(1, Y.size)), random.random(Y.size)
    basis = Basis(levels, planes, weights)
    cells, functions = np.arange(3, basis.bounds[-1], 23), []
    for cell in cells:
        depth = np.searchsorted(basis.bounds, cell, "right")
        values = np.zeros((1, len(levels[depth].areas)), np.int32)
        values[0, cell - basis.bounds[depth - 1]] = 2**24
        for level in levels[depth - 1 :: -1]:
            values = refine(level, values)
        functions.append(values[0] / 2**24)
    weighted = functions * weights
    gram = basis.gram(cells).toarray() + np.diag(basis.energies[cells])
    np.testing.assert_allclose(gram, weighted @ np.transpose(functions), atol=1e-4)
    products = basis.correlations(np.zeros((1, basis.bounds[-1])))[0, cells]
    np.testing.assert_allclose(products, weighted @ planes[0], atol=1e-4)
