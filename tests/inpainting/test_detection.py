import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from inpainting.detection import find_hair, find_marked, find_scratches

Y, X = np.indices((200, 240))
PHOTO = data.astronaut()[20:220, 130:370]
PAINT = (np.hypot(Y - 120, X - 60) < 15) | ((Y == 120) & (X > 60) & (X < 150))


def painted(colour):
    return np.where(PAINT[..., None], np.array(colour, np.uint8), PHOTO)


def strays(found, truth):
    return np.mean(found & ~ndimage.binary_dilation(truth, iterations=5))


@pytest.mark.parametrize("convert", [np.asarray, lambda a: a * np.uint16(257), lambda a: a / 255])
def test_paint_is_found_to_the_pixel(convert):
    assert np.array_equal(find_marked(convert(painted((255, 0, 255)))), PAINT)


def test_a_clipped_sky_is_not_paint():
    sky = np.clip(330 - Y - X / 4, 0, 255).astype(np.uint8)
    assert not find_marked(sky).any()
    assert np.array_equal(find_marked(np.where(PAINT, np.uint8(7), sky)), PAINT)


def test_a_named_colour_forgives_rounding_and_ignores_alpha():
    picture = np.dstack([painted((2, 253, 1)), np.full(Y.shape, 255, np.uint8)])
    assert np.array_equal(find_marked(picture, (0, 255, 0)), PAINT)
    with pytest.raises(ValueError, match="4 channels"):
        find_marked(picture, (0, 255))


@pytest.mark.parametrize("tone", [0, 255])
def test_light_and_dark_scratches_are_found(tone):
    print_, scratch = data.chelsea()[60:260, 200:440], np.abs(Y - 150 + X / 3 + X**2 / 900) < 1.2
    found = find_scratches(np.where(scratch[..., None], np.uint8(tone), print_))
    assert found[scratch].mean() > 0.8
    assert strays(found, scratch) < 0.03


def test_hair_and_bubbles_are_found_but_not_the_lesion():
    lesion = ndimage.gaussian_filter(1.0 * (np.hypot(Y - 100, X - 110) < 50), 4)
    skin = 0.7 - 0.35 * lesion + np.random.default_rng(0).normal(0, 0.01, Y.shape)
    hair = (np.abs(np.hypot(Y - 260, X - 100) - 170) < 1.5) | (np.abs(X - Y / 2 - 90) < 1)
    from_bubble = np.hypot(Y - 160, X - 40)
    picture = np.where(hair, 0.4 * skin, np.where(np.abs(from_bubble - 8) < 1.2, 1, skin))
    found = find_hair(picture[..., None] * (1, 0.8, 0.7))
    assert found[hair].mean() > 0.95
    assert found[from_bubble < 9].all()
    assert strays(found, hair | (from_bubble < 9)) < 0.01


@pytest.mark.parametrize("find", [find_marked, find_scratches, find_hair])
@pytest.mark.parametrize("shape", [(1, 1), (2, 950), (30, 40, 4)])
def test_a_blank_picture_has_no_hole(find, shape):
    found = find(np.full(shape, 9, np.uint16))
    assert (found.shape, found.dtype, found.any()) == (shape[:2], bool, False)
