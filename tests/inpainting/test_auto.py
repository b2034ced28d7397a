import numpy as np
import pytest
from skimage import data

from inpainting import inpaint

Y, X = np.indices((160, 160))
DAMAGE = {
    "scratches": (X + Y // 3) % 40 < 3,
    "blocks": (X % 48 > 31) & (Y % 48 > 31),
    "pixels": np.random.default_rng(0).random(X.shape) < 0.8,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_narrow_damage_is_filled_closer_than_by_a_thin_plate(damage):
    photo, hole = data.astronaut()[280:440, 60:220] / 255, DAMAGE[damage]
    ours, plate = (
        np.mean((inpaint(photo, hole, method) - photo)[hole] ** 2)
        for method in ("auto", "biharmonic")
    )
    assert 10 * np.log10(plate / ours) > 0.5


def test_an_object_gets_texture_while_a_scratch_gets_an_estimate():
    grass = data.grass()[300:460, 40:200] / 255
    blob, scratch = np.hypot(Y - 60, X - 60) < 30, Y == 140
    result = inpaint(grass, blob | scratch)
    assert np.diff(result)[45:75, 45:75].std() > 0.7 * np.diff(grass).std()
    assert np.corrcoef(result[scratch], grass[scratch])[0, 1] > 0.8


def test_a_wide_hole_in_a_smooth_picture_keeps_its_curve():
    bowl, hole = ((Y - 300) ** 2 + X**2) / 1e5, np.hypot(Y - 80, X - 80) < 50
    assert np.abs(inpaint(bowl, hole) - bowl).max() < 1e-3


def test_a_hole_in_the_ground_is_not_filled_from_the_sky():
    noise = np.random.default_rng(0).normal(size=(*X.shape, 1))
    picture = np.where((Y < 70)[..., None], (140, 150, 175), (150, 150, 140) + 4 * noise)
    hole = (Y > 90) & (abs(X - 80) < 60)
    assert np.abs(inpaint(picture, hole)[hole].mean(axis=0) - (150, 150, 140)).max() < 3


def test_a_wide_hole_under_changing_light_shows_no_joins():
    light = 60 + X / 2 + (Y - 80) ** 2 / 100
    picture = light + np.random.default_rng(0).normal(0, 1, X.shape)
    error = inpaint(picture, np.hypot(Y - 80, X - 80) < 35) - light
    assert np.abs(np.diff(error)[60:100, 60:100]).mean() < 1.3  # the grain alone gives 1.13
    assert np.abs(error).max() < 10
