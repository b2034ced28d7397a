"""What every method promises."""

import numpy as np
import pytest
from skimage import data

from inpainting import METHODS, inpaint

pytestmark = pytest.mark.parametrize("method", METHODS)
PHOTO = data.astronaut()[100:144, 200:252]
HOLE = np.zeros(PHOTO.shape[:2], bool)
HOLE[14:22, 20:30] = HOLE[33, 5:40] = True


def fill_and_check(picture, hole, method, **options):
    before = picture.copy(), hole.copy()
    result = inpaint(picture, hole, method, **options)
    assert (result.shape, result.dtype) == (picture.shape, picture.dtype)
    assert picture.tobytes() == before[0].tobytes()
    assert np.array_equal(hole, before[1])
    assert not np.shares_memory(result, picture)
    assert result[~hole].tobytes() == picture[~hole].tobytes()
    assert (result[hole] >= picture[~hole].min(axis=0)).all()
    assert (result[hole] <= picture[~hole].max(axis=0)).all()
    return result


def test_types_and_ranges_give_one_fill(method):
    expected = fill_and_check(PHOTO, HOLE, method).astype(float)
    for dtype, scale, offset in [
        (np.uint16, 256, 0),
        (np.int16, 4, -512),
        (np.float32, 2.0**-30, 0),
        (np.float64, 2.0**1000, -(2.0**1007)),
    ]:
        result = fill_and_check((PHOTO * float(scale) + offset).astype(dtype), HOLE, method)
        assert np.abs((result - float(offset)) / scale - expected).max() <= 0.75


def test_fill_is_closer_than_a_shuffle_of_the_picture(method):
    truth = PHOTO[HOLE].astype(float)
    error = np.mean((inpaint(PHOTO, HOLE, method)[HOLE] - truth) ** 2)
    chance = np.mean((truth[:, None] - PHOTO[~HOLE]) ** 2)
    assert error < chance * (1.2 if method == "heeger-bergen" else 0.7)


@pytest.mark.parametrize("channels", [0, [0], [0, 1], [0, 1, 2, 1, 0]])
def test_any_channels(method, channels):
    fill_and_check(PHOTO[..., channels], HOLE, method)


def test_layout_and_hidden_values_do_not_matter(method):
    picture = PHOTO.astype(np.float32)
    expected = inpaint(picture, HOLE, method)
    picture[HOLE] = np.nan, np.inf, -1e30
    awkward = np.asfortranarray(picture[::-1].astype(">f4"))[::-1]
    awkward.flags.writeable = False
    assert np.array_equal(fill_and_check(awkward, np.asfortranarray(HOLE), method), expected)


def test_flat_stays_flat(method):
    flat = np.full((16, 16), 0.25, np.float32)
    assert np.array_equal(fill_and_check(flat, HOLE[10:26, 14:30], method), flat)
    half_flat = np.dstack([np.full(HOLE.shape, 60000), PHOTO[..., 0]]).astype(np.uint16)
    assert (inpaint(half_flat, HOLE, method)[..., 0] == 60000).all()


def test_awkward_holes(method):
    y, x = np.indices((24, 27))
    for hole in [
        (y < 3) | (y > 20) | (x < 3) | (x > 23),
        x > 8,
        (y + x) % 2 == 0,
        np.random.default_rng(0).random(y.shape) < 0.9,
        ~((y == 5) & (x % 13 == 3)),
        (y == 23) & (x == 26),
    ]:
        fill_and_check(PHOTO[:24, :27] / 255, hole, method)


@pytest.mark.parametrize("shape", [(1, 3), (3, 1), (2, 2), (1, 40), (40, 2)])
def test_tiny_pictures(method, shape):
    hole = np.arange(np.prod(shape)).reshape(shape) % 3 == 1
    fill_and_check(PHOTO[: shape[0], : shape[1]] / 255, hole, method)


def test_no_hole_gives_a_copy_and_only_hole_an_error(method):
    assert np.array_equal(fill_and_check(PHOTO, np.zeros_like(HOLE), method), PHOTO)
    with pytest.raises(ValueError, match="whole picture"):
        inpaint(PHOTO, np.ones_like(HOLE), method)


def test_progress_rises_from_nothing_to_all(method):
    reports = []
    inpaint(PHOTO, HOLE, method, progress=reports.append)
    assert reports == sorted(set(reports))
    assert (reports[0], reports[-1]) == (0, 1)


def test_each_option_works_at_its_least(method):
    least = {int: (0, 1, 3), float: (0, 1e-3), bool: (False,)}
    for name, option in METHODS[method].options.items():
        if option.type is np.ndarray:
            value = np.indices(HOLE.shape)[1] == 24
        else:
            value = next(value for value in least[option.type] if option.rule.holds(value))
        fill_and_check(PHOTO / 255, HOLE, method, **{name: value})
