"""Ignored pixels are neither filled nor borrowed from."""

import numpy as np
import pytest
from skimage import data

from inpainting import inpaint

Y, X = np.indices((120, 160))


@pytest.mark.parametrize("radius", [6, 25])
@pytest.mark.parametrize("method", ["auto", "biharmonic", "telea"])
def test_a_hole_across_a_cutouts_edge_gets_the_visible_colour(method, radius):
    hidden, hole = X >= 80, np.hypot(Y - 60, X - 78) < radius
    picture = np.random.default_rng(0).integers(-2, 3, (*X.shape, 3)) + np.array([200, 60, 40])
    picture[hidden] = 0, 255, 0
    result = inpaint(picture.astype(np.uint8), hole, method, ignore=hidden)
    assert np.abs(result[hole & ~hidden] - np.array([200, 60, 40])).max() <= 8
    assert np.array_equal(result[hidden], picture[hidden])


@pytest.mark.parametrize("texture", [True, False])
@pytest.mark.parametrize("marker", [-9999, np.nan])
def test_a_void_beside_a_border_continues_the_slope(marker, texture):
    slope = (500 + 2 * X + Y).astype(np.float32)
    border, void = X < 20, (X >= 20) & (X < 50) & (abs(Y - 60) < 15)
    result = inpaint(np.where(border, marker, slope), void, ignore=border, texture=texture)
    assert np.abs(result - slope)[void].max() < 20
    np.testing.assert_array_equal(result[border], marker)


def test_a_hole_far_from_all_that_is_known_is_still_filled_from_it():
    picture = np.zeros((40, 700), np.uint8)
    picture[:, :30] = data.grass()[:40, :30] // 4 + 100
    hole = np.zeros(picture.shape, bool)
    hole[20:23, 680:683] = True
    result = inpaint(picture, hole, ignore=(picture == 0) & ~hole)
    assert (result[hole] >= 100).all()


def test_nothing_left_to_fill_from_is_an_error():
    with pytest.raises(ValueError, match="what is ignored cover the whole picture"):
        inpaint(X, X < 80, ignore=X >= 80)
    with pytest.raises(ValueError, match="ignore has shape"):
        inpaint(X, X < 80, ignore=X[1:] >= 80)
