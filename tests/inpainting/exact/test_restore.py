import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inpainting.exact import diffuse, restore

GREY = 1024


def walls_between(labels):
    walls = np.zeros(labels.shape, np.uint8)
    walls[:, :-1] = labels[:, 1:] != labels[:, :-1]
    walls[:-1] |= (labels[1:] != labels[:-1]) * np.uint8(2)
    return walls


def box(shape, rows, columns):
    hole = np.zeros(shape, bool)
    hole[slice(*rows), slice(*columns)] = True
    return hole


def test_diffusion_recovers_harmonic_planes_across_a_big_hole():
    y, x = np.mgrid[:301, :333]
    planes = np.array([600 * x, 500 * y, x * x - y * y, x * y], np.int32)
    error = diffuse(planes, box(y.shape, (13, 290), (7, 320))) - planes
    assert abs(error).max() < GREY
    assert abs(np.diff(error)).max() < GREY / 2


def test_diffusion_stops_at_walls():
    y, x = np.mgrid[:80, :80]
    side = 3 * y > 2 * x + 31
    planes = np.where(side, 100_001, -77_777).astype(np.int32)[None]
    filled = diffuse(planes, box(y.shape, (3, 77), (3, 77)), walls_between(side))
    np.testing.assert_array_equal(filled, planes)


def test_a_walled_off_pocket_takes_the_colour_around_it():
    planes, pocket = np.full((1, 24, 24), 5000, np.int32), box((24, 24), (9, 14), (6, 19))
    filled = diffuse(planes, box((24, 24), (4, 20), (4, 20)), walls_between(pocket))
    np.testing.assert_array_equal(filled, planes)


def test_a_slanted_edge_comes_back_sharp_where_a_smooth_fill_does_not():
    y, x = np.mgrid[:40, :40]
    side, hole = 5 * y > 3 * x + 40, box((40, 40), (16, 24), (16, 24))
    planes = (np.where(side, 80, -80) * GREY).astype(np.int32)[None]
    assert abs(restore(planes, hole, walls_between(side)) - planes).max() < GREY
    assert abs(diffuse(planes, hole) - planes).max() > 50 * GREY


def test_shading_is_interpolated_along_an_edge():
    y, x = np.mgrid[:32, :64]
    planes = np.where(y < 16, x * GREY, -50 * GREY).astype(np.int32)[None]
    restored = restore(planes, box(y.shape, (8, 24), (8, 56)), walls_between(y < 16))
    assert abs(restored - planes)[0, 15:17].max() < 2 * GREY


def test_stripes_continue_without_seams():
    x = np.mgrid[:96, :96][1]
    planes = (50 * GREY * np.sin(x * np.pi / 4)).astype(np.int32)[None]
    restored = restore(planes, box(x.shape, (24, 72), (24, 72)), np.zeros(x.shape, np.uint8))
    assert np.std(np.diff(restored - planes)) < 0.05 * np.std(np.diff(planes))


@pytest.mark.parametrize("fill", [diffuse, restore])
@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    shape=st.tuples(st.integers(1, 4), st.integers(1, 40), st.integers(1, 40)),
    share=st.sampled_from([0, 0.1, 0.7, 0.99, 1]),
    density=st.sampled_from([0, 0.01, 0.5, 1]),
)
def test_only_the_hole_changes_and_what_lay_under_it_does_not_matter(fill, shape, share, density):
    random = np.random.default_rng(shape)
    planes = random.choice([-(2**19), 2**19], shape).astype(np.int32)
    hole = random.random(shape[1:]) < share
    walls = (random.integers(1, 4, hole.shape) * (random.random(hole.shape) < density)).astype("u1")
    filled = fill(planes, hole, walls)
    assert filled.dtype == np.int32
    assert abs(filled).max() <= 2**20
    np.testing.assert_array_equal(filled[:, ~hole], planes[:, ~hole])
    np.testing.assert_array_equal(fill(planes * ~hole, hole, walls), filled)
