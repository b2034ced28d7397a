"""A large hole is solved small and carried up. The limits are lowered here, to keep it quick."""

import tracemalloc

import numpy as np
import pytest
from skimage import data

from inpainting import inpaint
from inpainting.auto import narrow, wide
from inpainting.patches import optimiser, patchmatch

Y, X = np.indices((400, 400))
DISC = np.hypot(Y - 200, X - 200) < 70


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(patchmatch, "WORKING_AREA", 1500)
    monkeypatch.setattr(optimiser, "WORTH_SHARING", 64)
    monkeypatch.setattr(wide, "PLATE_AREA", 1500)
    monkeypatch.setattr(narrow, "BLOCK", 128)


def test_detail_too_fine_for_the_working_size_is_kept():
    grainy = 100 + X / 8 + np.random.default_rng(0).normal(0, 6, X.shape)
    result = inpaint(grainy, DISC)
    assert 0.8 < np.diff(result)[DISC[:, 1:]].std() / np.diff(grainy).std() < 1.2
    assert abs((result - grainy)[DISC].mean()) < 2


def test_a_smooth_surface_is_carried_up_without_steps():
    bowl = ((Y - 900) ** 2 + X**2) / 1e6
    assert np.abs(inpaint(bowl, DISC) - bowl).max() < 1e-3


@pytest.mark.parametrize("texture", [True, False])
def test_any_number_of_threads_gives_one_result(texture):
    photo, hole = data.astronaut()[:400, :400], DISC | (Y == 30 + X // 9)
    one, three = (inpaint(photo, hole, texture=texture, threads=count) for count in (1, 3))
    assert np.array_equal(one, three)
    with pytest.raises(ValueError, match="threads must be"):
        inpaint(photo, hole, threads=0)


def test_nothing_is_carried_up_from_ignored_pixels():
    picture = np.random.default_rng(0).normal(100, 4, (*X.shape, 3))
    picture[:20] += 100  # so that the range of what is known does not hide a leak
    picture[X > 240] = 0, 255, 0
    result = inpaint(picture, DISC, ignore=X > 240)
    assert np.abs(result[DISC & (X <= 240)].mean(axis=0) - 100).max() < 2
    assert result[DISC & (X <= 240)].min() > 75


def test_memory_is_a_small_multiple_of_the_picture():
    photo = np.tile(data.coffee(), (3, 2, 1))
    hole = np.hypot(*(np.indices(photo.shape[:2]) - 600)) < 190
    inpaint(photo[:400, :400], DISC)
    tracemalloc.start()
    inpaint(photo, hole, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * photo.nbytes
