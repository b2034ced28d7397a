import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data

from bitstream.errors import FormatError
from codec.encoding.geometry.fitting import fit_geometry, is_piecewise_smooth
from codec.encoding.geometry.regions import borders
from codec.format.geometry.edges import decode_edges, encode_edges
from codec.format.geometry.seeds import paint_geometry

GREY = 1024
Y, X = np.mgrid[:96, :128]
DISC = np.hypot(Y - 40, X - 70) < 30
SCENE = (np.where(DISC, 90 - ((Y - 40) ** 2 + (X - 70) ** 2) / 50, Y / 3 - X / 5) * GREY)[None]
SCENE = SCENE.astype(np.int32)


def fitted(planes, lagrangian, effort=5, care=None):
    geometry = fit_geometry(planes, lagrangian * GREY**2, effort, care)
    walls = decode_edges(geometry.edges, planes.shape[1:])
    np.testing.assert_array_equal(walls, geometry.walls)
    painted = paint_geometry(walls, geometry.seeds, len(planes))
    np.testing.assert_array_equal(painted, geometry.painted)
    return geometry


def size(geometry):
    return len(geometry.edges) + len(geometry.seeds)


def error(geometry, planes):
    return np.sqrt(np.mean(np.square((geometry.painted - planes) / GREY)))


@pytest.mark.parametrize("effort", [1, 5, 9])
def test_a_dome_on_a_slope_gets_its_outline_and_few_bytes(effort):
    geometry = fitted(SCENE, 10, effort)
    np.testing.assert_array_equal(geometry.walls, borders(DISC))
    assert error(geometry, SCENE) < 0.5
    assert size(geometry) < 150


def test_a_larger_lagrangian_trades_error_for_bytes():
    fine, coarse = fitted(SCENE, 1), fitted(SCENE, 300)
    assert size(coarse) < size(fine)
    assert error(fine, SCENE) < error(coarse, SCENE)


def test_flat_colours_come_back_exactly():
    colours = np.array([[-128, 0, 0], [40, -30, 7], [99, 12, -64]], np.int32) * GREY
    planes = np.ascontiguousarray(colours[DISC + 2 * (X < 20)].transpose(2, 0, 1))
    np.testing.assert_array_equal(fitted(planes, 5).painted, planes)


def test_a_speck_is_kept_only_while_it_pays():
    planes = np.zeros((1, 32, 32), np.int32)
    planes[0, 9, 20] = -64 * GREY
    assert fitted(planes, 10).painted[0, 9, 20] == -64 * GREY
    assert fitted(planes, 1000).edges == b""


def test_a_fold_that_fades_out_is_an_open_chain():
    planes = (np.maximum(X - 64, 0) * np.where(Y < 48, GREY, -GREY)).astype(np.int32)[None]
    walls = fitted(planes, 20).walls
    assert (walls[47, 70:] & 2).all()
    assert not walls[:, :56].any()


def test_a_faint_ragged_edge_is_straightened():
    ragged = 48 + np.random.default_rng(0).integers(0, 2, 128) < Y
    geometry = fitted((ragged * 10 * GREY).astype(np.int32)[None], 200)
    assert 0 < len(geometry.edges) < len(encode_edges(borders(ragged))) / 2


def test_pixels_that_do_not_matter_change_nothing():
    care = X < 100
    noise = np.random.default_rng(0).integers(-(2**18), 2**18, SCENE.shape, np.int32)
    clean, noisy = fitted(SCENE, 10, care=care), fitted(np.where(care, SCENE, noise), 10, care=care)
    assert (clean.edges, clean.seeds) == (noisy.edges, noisy.seeds)
    assert size(fitted(noise, 10, care=np.zeros_like(care))) < 8


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.sampled_from([1, 3]),
    st.integers(1, 5),
    st.integers(1, 5),
    st.sampled_from([0, 1e-4, 1, 1e4, 1e9]),
    st.sampled_from([1, 2**10, 2**19]),
)
def test_any_planes_decode_to_what_was_fitted(channels, rows, columns, lagrangian, amplitude):
    shape = (channels, 8 * rows, 8 * columns)
    planes = np.random.default_rng(shape).integers(1 - amplitude, amplitude, shape, np.int32)
    assert fitted(planes, lagrangian, 3).painted.shape == shape


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.binary(max_size=40), st.integers(0, 99))
def test_any_bytes_paint_values_in_range_or_raise_a_format_error(seeds, seed):
    random = np.random.default_rng(seed)
    walls = (random.integers(0, 4, (16, 24)) * (random.random((16, 24)) < seed / 99)).astype("u1")
    try:
        painted = paint_geometry(walls, seeds, 3)
    except FormatError:
        return
    assert abs(painted).max() < 2**19


def test_depth_is_piecewise_smooth_and_a_photo_is_not():
    assert is_piecewise_smooth(SCENE, 50 * GREY**2)
    assert not is_piecewise_smooth(data.camera()[None].astype(np.int32) * GREY, 50 * GREY**2)
