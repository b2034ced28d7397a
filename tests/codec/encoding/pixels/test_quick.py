"""What the quick coder chooses, and the bytes that it takes."""

from concurrent.futures import CancelledError

import imagecodecs
import numpy as np
import pytest
from skimage import data

import codec
from codec.encoding.pixels.encoder import encode_pixels
from codec.encoding.pixels.survey import Model, likely_model, survey_of
from codec.format.pixels.decoder import decode_pixels
from codec.format.pixels.quick import strips
from tests.codec.encoding.pixels.test_sizes import PHOTO, page

RANDOM = np.random.default_rng(0)
DISPARITY = np.nan_to_num(data.stereo_motorcycle()[2][100:340, 200:520, None], posinf=0)
Y, X = np.indices((200, 300))[..., None]
BOWL = (900 + ((X - 120) ** 2 + (Y - 90) ** 2) // 400).astype(np.uint16)
SENSOR = np.where(X % 90 < 20, 0, BOWL + RANDOM.normal(0, 3, BOWL.shape)).astype(np.uint16)
PICTURES = {
    "photo": (PHOTO, Model(False, True), 1.03),
    "grey photo": (PHOTO[..., 1:2], Model(False, False), 1.03),
    "unrelated channels": (
        np.dstack([data.gravel(), data.grass(), data.moon()])[:160, :160],
        Model(False, False),
        1.1,
    ),
    "text": (page(9), Model(True, True), 1.0),
    # From 0.97 to 1.05, by the version of Pillow that draws it.
    "grey text": (page(9)[..., :1], Model(True, True), 1.06),
    "smooth depth": (BOWL, Model(True, False), 1.0),
    "noisy depth with holes": (SENSOR, Model(False, False, 0), 1.0),
    "ragged holes": ((DISPARITY * 16).astype(np.uint16), Model(True, False, 0), 0.95),
    "mask": (data.horse()[..., None].astype(np.uint8), Model(True, False), 1.0),
}


def size(samples, **options):
    return len(encode_pixels(samples, fast_decode=True, **options).data)


@pytest.mark.parametrize("name", PICTURES)
def test_each_kind_of_picture_gets_its_model_and_rivals_jpeg_xl(name):
    samples, model, ratio = PICTURES[name]
    assert likely_model(survey_of(samples, None)) == model
    rival = imagecodecs.jpegxl_encode(
        np.ascontiguousarray(samples.squeeze()), lossless=True, effort=7
    )
    assert size(samples, effort=7) <= size(samples) < ratio * len(rival)


@pytest.mark.parametrize("name", PICTURES)
@pytest.mark.parametrize("bound", [0, 2])
def test_strips_change_nothing(name, bound, monkeypatch):
    samples = PICTURES[name][0]
    coded = encode_pixels(samples, max_error=bound, fast_decode=True)
    monkeypatch.setattr(strips, "_STRIP_PIXELS", 1)
    assert encode_pixels(samples, max_error=bound, fast_decode=True).data == coded.data
    assert np.array_equal(decode_pixels(coded.data, samples.shape, samples.dtype), coded.samples)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_noise_hardly_grows(dtype):
    noise = RANDOM.integers(np.iinfo(dtype).max + 1, size=(128, 128, 3)).astype(dtype)
    assert size(noise) < 1.02 * noise.nbytes


def test_flat_and_tiny_pictures_take_few_bytes():
    assert size(np.full((500, 500, 3), 77, np.uint8)) <= 12
    assert size(np.full((500, 500, 3), (7, 77, 177), np.uint8)) <= 70
    assert size(PHOTO[:1, :1]) <= 50


def test_a_plane_is_nearly_free():
    assert size((37 * Y + 11 * X).astype(np.uint16)) < 1000


def test_half_a_photo_costs_about_what_it_would_alone():
    where = np.indices(PHOTO.shape[:2])[1] >= 96
    assert size(PHOTO, where=where) < 1.02 * size(PHOTO[:, 96:])


def test_a_cancelled_job_stops(monkeypatch):
    def cancelled():
        raise CancelledError

    monkeypatch.setattr(strips, "checkpoint", cancelled)
    with pytest.raises(CancelledError):
        size(PHOTO)


def test_effort_1_of_an_exact_photo_is_quick_and_smaller_than_jpeg_xl():
    lightest = codec.encode(PHOTO, lossless=True, effort=1)
    assert lightest == codec.encode(PHOTO, lossless=True, fast_decode=True)
    assert len(lightest) < len(imagecodecs.jpegxl_encode(PHOTO.copy(), lossless=True, effort=3))


def test_effort_1_keeps_the_smaller_coder_for_graphics():
    lightest = codec.encode(page(9), lossless=True, effort=1)
    assert lightest.endswith(encode_pixels(page(9), effort=1).data)
