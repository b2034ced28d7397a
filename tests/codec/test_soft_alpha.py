"""Alpha that may be lossy."""

import numpy as np
import pytest
import skimage.data

import codec
from eval.raster.cutouts import psnr_on

Y, X = np.indices((96, 96))
FUR = 9 * skimage.data.grass()[:96, :96].astype(int) // 10
ALPHA = np.clip(650 - 20 * np.hypot(X - 48, Y - 48) + FUR, 0, 255).astype(np.uint8)
CUTOUT = np.dstack([skimage.data.astronaut()[60:156, 180:276], ALPHA])


def round_trip(picture, **options):
    data = codec.encode(picture, effort=2, tune="psnr", **options)
    return data, codec.decode(data)


def test_alpha_is_exact_unless_it_is_given_a_quality():
    exact, back = round_trip(CUTOUT, quality=50)
    assert np.array_equal(back[..., 3], ALPHA)
    soft, back = round_trip(CUTOUT, quality=50, alpha_quality=50)
    assert codec.info(soft).sections["alpha"] < codec.info(exact).sections["alpha"] / 2
    assert min(psnr_on(0, CUTOUT, back), psnr_on(255, CUTOUT, back)) > 33


def test_a_higher_alpha_quality_errs_less():
    backs = (round_trip(CUTOUT, alpha_quality=it)[1][..., 3] for it in (0, 40, 80, 100))
    errors = [np.abs(back.astype(int) - ALPHA).mean() for back in backs]
    assert errors == sorted(errors, reverse=True) and errors[-1] < 0.2


@pytest.mark.parametrize("quality", [0, 60])
@pytest.mark.parametrize("channels", [[0, 3], [0, 1, 2, 3]])
@pytest.mark.parametrize(("dtype", "opaque"), [("u1", 255), ("u2", 65535), ("f4", 1)])
def test_clear_and_opaque_pixels_stay_so(quality, channels, dtype, opaque):
    picture = (CUTOUT[..., channels] / 255 * opaque).astype(dtype)
    alpha = round_trip(picture, quality=50, alpha_quality=quality)[1][..., -1]
    assert (alpha[ALPHA == 0] == 0).all() and (alpha[ALPHA == 255] == opaque).all()
    assert 0 < np.abs(alpha / opaque - ALPHA / 255).mean() < 0.03


def test_colour_that_hardly_shows_costs_little():
    faint = np.dstack([CUTOUT[..., :3], np.full_like(ALPHA, 30)])
    solid = np.dstack([CUTOUT[..., :3], np.full_like(ALPHA, 255)])
    assert (
        len(round_trip(faint, alpha_quality=60)[0])
        < len(round_trip(solid, alpha_quality=60)[0]) / 1.5
    )


def test_a_cut_out_of_middling_size_is_one_tile():
    strip = np.zeros((8, 1500, 4), np.uint8)
    assert codec.info(codec.encode(strip, alpha_quality=50, effort=1)).tile == 1500
