import re

import numpy as np
import pytest
import skimage.data
from skimage.metrics import peak_signal_noise_ratio

import codec

CAT = skimage.data.chelsea()[60:200, 120:300]


@pytest.mark.parametrize("tune", ["visual", "psnr", "texture"])
@pytest.mark.parametrize("size", [400, 3000, 15_000])
def test_a_size_is_never_exceeded_and_met_within_two_per_cent(size, tune):
    assert 0.98 * size <= len(codec.encode(CAT, size=size, tune=tune, effort=3)) <= size


def test_metadata_counts_toward_the_size():
    assert 1960 <= len(codec.encode(CAT, size=2000, metadata={"xmp": bytes(900)})) <= 2000


@pytest.mark.parametrize(
    ("picture", "psnr"), [(CAT, 27), (CAT, 45), (CAT[..., 0].astype(np.uint16) * 199, 41.5)]
)
def test_a_psnr_is_reached_within_a_tenth(picture, psnr):
    decoded = codec.decode(codec.encode(picture, psnr=psnr))
    assert psnr <= peak_signal_noise_ratio(picture, decoded) <= psnr + 0.1


def test_a_size_out_of_reach_names_the_nearest_that_is_possible():
    with pytest.raises(ValueError, match="10 bytes is out of reach") as refusal:
        codec.encode(CAT, size=10)
    nearest = int(re.search(r"possible is (\d+)", str(refusal.value))[1])
    assert 0.98 * nearest <= len(codec.encode(CAT, size=nearest)) <= nearest


def test_a_budget_that_fits_the_lossless_file_gets_it():
    eye = CAT[30:70, 30:78]
    lossless = codec.encode(eye, lossless=True)
    assert codec.encode(eye, size=len(lossless)) == lossless
    assert codec.encode(eye, psnr=150) == lossless


def test_psnr_is_that_of_the_pixels_that_can_be_seen():
    alpha = np.zeros(CAT.shape[:2], np.uint8)
    alpha[:, :60] = 255
    decoded = codec.decode(codec.encode(np.dstack([CAT, alpha]), psnr=35))
    assert 35 <= peak_signal_noise_ratio(CAT[:, :60], decoded[:, :60, :3]) <= 35.1
