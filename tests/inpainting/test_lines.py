"""What enters a wide hole straight leaves it straight."""

import numpy as np
import pytest
from scipy import ndimage

from inpainting import inpaint
from inpainting.lines.strips import find_strips

# Each line's angle in degrees, and how far it passes from the middle as a share of the hole.
FOUR_LINES = [(4, -0.3), (33, 0.1), (-24, 0.25), (78, -0.15)]


def scene(side, hole_side):
    """Places from the middle, a square hole there, and a faintly grainy sky."""
    y, x = np.indices((side, side)) - side / 2
    sky = 190 + 20 * y / side + np.random.default_rng(0).normal(0, 2, y.shape)
    return y, x, np.maximum(abs(y), abs(x)) < hole_side / 2, sky


def off_line(y, x, degrees, shift):
    return y * np.cos(np.radians(degrees)) - x * np.sin(np.radians(degrees)) - shift


def overlap(first, second):
    return np.count_nonzero(first & second) / np.count_nonzero(first | second)


@pytest.mark.parametrize(("width", "texture"), [(2, True), (5, True), (3, False)])
def test_four_lines_cross_a_hole_300_pixels_wide(width, texture):
    y, x, hole, picture = scene(640, 300)
    for degrees, shift in FOUR_LINES:
        cover = (width / 2 + 0.5 - abs(off_line(y, x, degrees, 300 * shift))).clip(0, 1)
        picture += cover * (40 - picture)
    result = inpaint(picture.astype(np.uint8), hole, texture=texture)
    assert overlap(result[hole] < 115, picture[hole] < 115) > 0.85


@pytest.mark.parametrize("degrees", [0, 7, 50])
def test_a_horizon_stays_straight(degrees):
    y, x, hole, sky = scene(360, 160)
    sea = off_line(y, x, degrees, 10) > 0
    result = inpaint(np.dstack([sky - 120 * sea, sky - 80 * sea, sky]), hole)
    wrong = (result[..., 0] < 130) != sea
    assert abs(off_line(y, x, degrees, 10))[wrong].max(initial=0) < 1.5


def test_ruled_lines_are_each_joined_to_their_own():
    y, x, hole, paper = scene(360, 150)
    ruled = off_line(y, x, 3, 0) % 22 < 2
    result = inpaint(paper - 100 * ruled, hole)
    assert overlap(result[hole] < 140, ruled[hole]) > 0.7


def test_faint_ruled_lines_are_neither_forked_nor_dashed_by_a_stroke_across_them():
    y, x, hole, paper = scene(520, 260)
    ruled, stroke = off_line(y, x, 0.5, 20) % 60 < 3, abs(x + y / 20 + 170) < 9
    picture = np.where(stroke, 20, paper - 25 * ruled)
    detail = inpaint(picture, hole) - paper
    assert overlap(detail[hole] < -12, ruled[hole]) > 0.8
    assert detail[hole].min() > -45


@pytest.mark.parametrize("seed", range(6))
def test_a_glimpse_of_rough_ground_is_not_drawn_on_as_a_long_line(seed):
    _, x = np.indices((300, 400))
    hole = (x < 180) | ((x > 200) & (x < 230))
    noise = np.random.default_rng(seed).normal(size=hole.shape)
    ground = (0.5 + ndimage.gaussian_filter(noise, (1.5, 3))).astype(np.float32)
    strips = find_strips((ground * ~hole)[..., None], hole, hole)
    assert all(strip.track.length < 60 for strip in strips)


def test_strokes_that_end_before_the_hole_are_not_joined():
    y, x, hole, paper = scene(400, 140)
    strokes = (abs(y) < 4) & (abs(x) > 70 + 10)
    assert inpaint(np.where(strokes, 30, paper), hole)[hole].min() > 150
