from concurrent.futures import CancelledError

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data

from codec.encoding.analysis.content import graphic_share, least_lossless_size
from codec.encoding.pixels.encoder import encode_pixels
from codec.format.pixels import scan

PHOTO = data.chelsea()[50:210, 100:292]
PAPER = (250, 244, 230)


def page(lines):
    picture = Image.new("RGB", (320, 200), PAPER)
    for line in range(lines):
        place = (5 + 3 * line, 5 + 19 * line)
        ImageDraw.Draw(picture).text(
            place, "Pack my box with five dozen jugs", "navy", font_size=15
        )
    return np.array(picture)


def size(samples, **options):
    return len(encode_pixels(samples, **options).data)


@pytest.mark.parametrize(("samples", "ratio"), [(PHOTO, 0.97), (page(9), 0.6)])
def test_lossless_is_smaller_than_jpeg_xl(samples, ratio):
    assert size(samples) < ratio * len(imagecodecs.jpegxl_encode(samples, lossless=True, effort=7))


def test_more_effort_gives_fewer_bytes():
    sizes = [size(PHOTO, effort=effort) for effort in (1, 2, 3, 5)]
    assert sizes == sorted(set(sizes), reverse=True)


def test_a_repeated_line_is_nearly_free():
    assert size(page(10)) < 1.5 * size(page(1))


def test_a_tiled_photo_costs_little_more_than_one_tile():
    tile = PHOTO[:37, :45]
    assert size(np.tile(tile, (4, 4, 1))) < 1.5 * size(tile)


def test_a_photo_inside_a_page_costs_about_what_the_two_do_apart():
    assert size(np.vstack([page(9)[:, :192], PHOTO])) < 1.08 * (size(page(9)) + size(PHOTO))


def test_the_way_values_are_stored_costs_only_a_few_bytes():
    grey = PHOTO[..., 1:2]
    assert size(grey.repeat(3, axis=2)) <= size(grey) + 2
    assert size(PHOTO.astype(np.uint16) * 257) < 1.01 * size(PHOTO)
    assert size(np.dstack([PHOTO, np.full_like(grey, 255)])) <= size(PHOTO) + 6


def test_a_flat_picture_is_only_a_header():
    assert size(np.full((500, 500, 3), 77, np.uint8)) <= 4


def test_noise_hardly_grows():
    noise = np.random.default_rng(0).integers(65536, size=(64, 64, 3)).astype(np.uint16)
    assert size(noise) < 1.05 * noise.nbytes


def test_a_bound_keeps_flat_areas_and_repeats_exact():
    original = page(9)
    coded = encode_pixels(original, max_error=8)
    assert len(coded.data) < 0.8 * size(original)
    assert (coded.samples[(original == PAPER).all(axis=2)] == PAPER).all()
    np.testing.assert_array_equal(coded.samples[5:24, 5:260], coded.samples[24:43, 8:263])


def test_bits_are_counted_where_they_are_spent():
    samples = np.zeros((30, 61, 3), np.uint8)
    samples[8:24, 32:48] = PHOTO[:16, :16]
    coded = encode_pixels(samples)
    assert coded.bits.shape == (8, 16)
    assert coded.bits.dtype == np.float32
    assert coded.bits[2:6, 8:12].sum() > 0.9 * coded.bits.sum()
    assert coded.bits.sum() / 8 == pytest.approx(len(coded.data), rel=0.15)


def test_half_a_picture_costs_about_what_it_would_alone():
    where = np.indices(PHOTO.shape[:2])[1] >= 96
    coded = encode_pixels(PHOTO, where=where)
    assert len(coded.data) < 1.02 * size(PHOTO[:, 96:])
    assert not coded.bits[:, :24].any()


def test_a_cancelled_job_stops(monkeypatch):
    def cancelled():
        raise CancelledError

    monkeypatch.setattr(scan, "checkpoint", cancelled)
    with pytest.raises(CancelledError):
        encode_pixels(PHOTO)


def test_the_survey_tells_graphics_from_photos():
    clipped = np.minimum(data.camera().astype(int) * 3 // 2, 255).astype(np.uint8)
    for photo in (data.coffee(), data.camera(), clipped, data.astronaut()):
        assert graphic_share(photo) < 0.1
    assert graphic_share(page(9)) > 0.6
    assert graphic_share(np.zeros((1, 1, 1), np.uint8)) == 0


@pytest.mark.parametrize("samples", [PHOTO, PHOTO[..., :1], PHOTO.astype(np.uint16) * 257])
def test_the_least_size_is_low_but_of_use(samples):
    assert 0.25 * size(samples) < least_lossless_size(samples) < 0.8 * size(samples)
