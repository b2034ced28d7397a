"""The shared solvers and searches, each against a plain way to get the same answer."""

from itertools import product

import numpy as np
import pytest
from scipy import ndimage

from inpainting.continuation import continued_edges
from inpainting.diffusion.linear import integrate, laplacian
from inpainting.layered.segmentation import segment
from inpainting.marching.arrival import march, sweep
from inpainting.patches.belief import cheapest_labels
from inpainting.patches.correspondence import RUN, Field, Scene, improve
from inpainting.patches.partial_fill import PartialFill
from inpainting.solvers.blur import box_blur, gaussian_blur

Y, X = np.indices((70, 81))


@pytest.mark.parametrize("seed", range(3))
def test_a_picture_is_recovered_from_its_laplacian(seed):
    random = np.random.default_rng(seed)
    picture = random.random((*Y.shape, 4), np.float32)
    hole = ndimage.gaussian_filter(random.normal(size=Y.shape), 1 + 3 * seed) > 0
    result = integrate(picture * ~hole[..., None], hole, laplacian(picture))
    np.testing.assert_allclose(result, picture, atol=2e-3)


@pytest.mark.parametrize("solver", [march, sweep])
def test_arrival_times_are_distances(solver):
    hole = (np.hypot(Y - 30, X - 40) < 25) | (X > 70)
    times, order = solver(hole)
    np.testing.assert_allclose(times, ndimage.distance_transform_edt(hole), atol=0.8)
    assert np.array_equal(np.sort(order), np.flatnonzero(hole))
    assert (np.diff(times.flat[order]) > -0.3).all()


def test_search_finds_the_closest_patch():
    picture = np.random.default_rng(0).random((*Y.shape, 2), np.float32)
    hole = (np.abs(Y - 30) < 6) & (np.abs(X - 40) < 6)
    partial = PartialFill(picture, hole, ~hole, size=5, radius=100)
    patch, cost = partial.match(25 + partial.margin, 35 + partial.margin)
    windows = np.lib.stride_tricks.sliding_window_view
    whole = ~windows(hole, (5, 5)).any(axis=(2, 3))
    candidates = windows(picture, (5, 5, 2))[:, :, 0][whole]
    costs = ((candidates - picture[23:28, 33:38])[:, ~hole[23:28, 33:38]] ** 2).sum(axis=(1, 2))
    assert cost == pytest.approx(costs.min())
    assert np.array_equal(patch, candidates[costs.argmin()])


@pytest.mark.parametrize("seed", range(5))
def test_belief_propagation_is_exact_on_a_tree(seed):
    random = np.random.default_rng(seed)
    costs = random.random((6, 3))
    links = {link: random.random((3, 3)) for link in [(0, 3), (1, 3), (3, 4), (2, 4)]}

    def energy(labels):
        pairs = sum(table[labels[a], labels[b]] for (a, b), table in links.items())
        return costs[range(6), labels].sum() + pairs

    assert tuple(cheapest_labels(costs, links)) == min(product(range(3), repeat=6), key=energy)


def test_an_outline_is_continued_across_the_hole():
    radius = np.hypot(Y - 90, X - 40)
    hole = (np.abs(Y - 30) < 14) & (np.abs(X - 40) < 14)
    curves = continued_edges((radius < 60).astype(np.float32)[..., None], hole)
    assert curves[:, 27:54].any(axis=0).all()
    assert np.abs(radius[curves] - 60).max() < 2


def test_segments_stop_at_edges():
    labels = segment(10.0 * (X == 40), np.abs(Y - 30) < 5)
    assert (labels[:, :40] == labels[0, 0]).all()
    assert (labels[:, 41:] == labels[0, -1]).all()
    assert labels[0, 0] != labels[0, -1]


@pytest.mark.parametrize("shape", [(1, 1), (2, 30), (40, 3, 1), (20, 25, 5)])
def test_blurs_are_scipys(shape):
    image = np.random.default_rng(0).random(shape, np.float32)
    box = ndimage.uniform_filter(image, 9, axes=(0, 1))
    gaussian = ndimage.gaussian_filter(image, 2, truncate=3, axes=(0, 1))
    assert np.allclose(box_blur(image, 9), box, atol=1e-6)
    assert np.allclose(gaussian_blur(image, 2), gaussian, atol=1e-6)


@pytest.mark.parametrize("depth", [1, 8, RUN // 7 + 1, RUN])
def test_a_match_costs_its_squared_difference_however_long_its_rows(depth):
    targets, samples = np.random.default_rng(0).integers(0, 2048, (2, 20, 20, depth), np.int16)
    allowed, origins = np.zeros((20, 20), bool), np.full((20, 20, 2), -1, np.int32)
    allowed[12, 9], origins[5, 6] = True, (12, 9)
    tones, tolls = np.zeros((20, 20, 1), np.float32), np.ones((20, 20), np.float32)
    field = Field(np.array([(5, 6)]), origins, np.zeros(1), np.zeros((1, 1), np.float32), 3)
    improve(Scene(targets, samples, tones, 0.0, allowed, tolls, 0.0), field, False, 4, np.arange(1))
    assert field.costs[0] == np.sum((targets[2:9, 3:10].astype(int) - samples[9:16, 6:13]) ** 2)
