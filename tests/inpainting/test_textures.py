"""Fine texture carries on through narrow holes, and steps in depth stay steps."""

import numpy as np
import pytest
from scipy import ndimage

from inpainting import inpaint

Y, X = np.indices((128, 128))
NOISE = np.random.default_rng(0).normal(size=X.shape)
TEXTURES = {
    "noise": 8 * NOISE,
    "film": 20 * ndimage.gaussian_filter(NOISE, 0.8),
    "screen": 30 * np.sign(np.cos(1.1 * (X + Y)) + np.cos(1.1 * (X - Y))),
    "weave": 12 * np.sin(1.3 * X) * np.sin(0.9 * Y) + 3 * NOISE,
}
HOLES = {"spot": np.hypot(Y - 64, X - 64) < 12.5, "scratch": abs(Y - X // 4 - 50) < 3}
SHADING = 100 + X / 4


@pytest.mark.parametrize("hole", HOLES)
@pytest.mark.parametrize("texture", TEXTURES)
def test_fine_texture_carries_on(texture, hole):
    detail = inpaint(SHADING + TEXTURES[texture], HOLES[hole]) - SHADING
    inside = ndimage.binary_erosion(HOLES[hole])
    assert (
        0.6 < np.gradient(detail)[1][inside].std() / np.gradient(TEXTURES[texture])[1].std() < 1.3
    )


@pytest.mark.parametrize("size", [1.0, 1.4])
def test_coarse_grain_carries_on_through_a_spot(size):
    grain, spot = 40 * ndimage.gaussian_filter(NOISE, size), HOLES["spot"]
    detail = inpaint(SHADING + grain, spot) - SHADING
    assert np.gradient(detail)[1][spot].std() > 0.6 * np.gradient(grain)[1].std()


@pytest.mark.parametrize("hole", HOLES)
def test_without_texture_the_fill_is_the_smooth_estimate(hole):
    error = inpaint(SHADING + TEXTURES["noise"], HOLES[hole], texture=False) - SHADING
    assert error[HOLES[hole]].std() < 0.5 * TEXTURES["noise"].std()


@pytest.mark.parametrize("texture", [True, False])
@pytest.mark.parametrize("width", [12, 40])
@pytest.mark.parametrize("noise", [0, 5])
def test_a_hole_along_a_step_is_filled_from_either_side(noise, width, texture):
    off = X - 64 - 8 * np.sin(Y / 20)
    depth = (np.where(off < 0, 800 + Y, 3000 - Y) + noise * NOISE).astype(np.uint16)
    hole = abs(off) < width / 2
    filled = inpaint(depth, hole, texture=texture)[hole]
    assert np.mean((filled > 1000) & (filled < 2800)) < 0.05
    assert np.mean((filled < 1900) == (off[hole] < 0)) > 0.8


def test_a_steep_slope_is_not_taken_for_a_step():
    slope, hole = 800.0 + 40 * X, abs(X - 64) < 6
    assert np.abs(inpaint(slope, hole) - slope).max() < 20


def test_a_drawings_smooth_edge_is_not_made_a_step():
    drawing, hole = (Y - 0.3 * X - 40).clip(0, 1) * 255, abs(X - 64) < 20
    assert np.abs(inpaint(drawing, hole) - drawing).max() < 60
