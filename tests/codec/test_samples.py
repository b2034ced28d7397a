"""Samples of every type, in any number of bands."""

import numpy as np
import pytest
import skimage.data
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import codec
from codec.encoding.layers.rounding import round_within
from codec.format.header import SAMPLE_TYPES

pytestmark = pytest.mark.filterwarnings("error")
Y, X = np.indices((64, 80))
HILLS = np.sin(X / 9) * np.cos(Y / 7) + np.random.default_rng(0).normal(0, 0.01, X.shape)
quick = settings(max_examples=120, derandomize=True, deadline=None)


def hills(dtype):
    if np.dtype(dtype).kind == "f":
        return (HILLS * 300).astype(dtype)
    limits = np.iinfo(dtype)
    return ((HILLS + 1.1) / 2.2 * (limits.max - limits.min) + limits.min).astype(dtype)


def round_trip(picture, **options):
    back = codec.decode(codec.encode(picture, **options))
    assert (back.shape, back.dtype) == (picture.shape, picture.dtype)
    return back


def psnr(picture, back, peak):
    return 10 * np.log10(peak**2 / np.mean((picture.astype(float) - back) ** 2))


@st.composite
def pictures(draw):
    """Any bit patterns at all, or floats and integers as programs make them."""
    dtype = np.dtype(draw(st.sampled_from(SAMPLE_TYPES)))
    shape = draw(st.tuples(st.integers(1, 7), st.integers(1, 19), st.integers(1, 7)))
    return draw(arrays(draw(st.sampled_from([dtype, f"u{dtype.itemsize}"])), shape)).view(dtype)


@quick
@given(pictures(), st.booleans())
def test_lossless_is_bit_for_bit(picture, bands):
    assert round_trip(picture, lossless=True, bands=bands, tile=16).tobytes() == picture.tobytes()


@quick
@given(pictures(), st.floats(0, 200) | st.floats(0, 1e-3), st.booleans())
def test_a_bound_holds_and_what_is_not_data_stays(picture, bound, has_no_data):
    no_data = picture.flat[0].item() if has_no_data else None
    back = round_trip(picture, max_error=bound, no_data=no_data, bands=True)
    data = np.isfinite(picture)
    assert back[~data].tobytes() == picture[~data].tobytes()
    assert np.all(np.abs(back[data].astype(float) - picture[data]) <= bound)
    assert np.array_equal(back == no_data, picture == no_data)


@quick
@given(pictures(), st.floats(1e-320, 1e308), st.booleans())
def test_what_is_rounded_once_never_moves_again(picture, bound, has_no_data):
    bound = bound if picture.dtype.kind == "f" else int(bound % 250) + 1
    no_data = picture.flat[0].item() if has_no_data else None
    once = round_within(picture, bound, no_data).samples
    assert round_within(once, bound, no_data).samples.tobytes() == once.tobytes()


@settings(quick, max_examples=60)
@given(pictures(), st.integers(0, 100), st.booleans(), st.booleans())
def test_lossy_files_keep_what_is_not_data(picture, quality, has_no_data, bands):
    no_data = picture.flat[0].item() if has_no_data else None
    target = {"bands": True} if bands else {"alpha_quality": quality}
    back = round_trip(picture, quality=quality, no_data=no_data, effort=1, **target)
    data = np.isfinite(picture)
    assert back[~data].tobytes() == picture[~data].tobytes()
    assert np.isfinite(back[data]).all()
    assert not bands or np.array_equal(back == no_data, picture == no_data)


@pytest.mark.parametrize("dtype", ["u4", "i1", "i2", "i4", "f2", "f4", "f8"])
def test_new_samples_are_lossless_unless_a_target_is_given(dtype):
    picture = hills(dtype)
    assert round_trip(picture).tobytes() == picture.tobytes()
    span = float(picture.max()) - float(picture.min())
    assert 34 < psnr(picture, round_trip(picture, quality=60, effort=2), span) < 60
    with pytest.raises(ValueError, match="max_error and quality contradict"):
        codec.encode(picture, quality=60, max_error=1)


@pytest.mark.parametrize("dtype", ["i2", "u4", "f4"])
def test_psnr_and_size_are_met(dtype):
    picture = hills(dtype)
    span = float(picture.max()) - float(picture.min())
    assert 45 <= psnr(picture, round_trip(picture, psnr=45, effort=1), span) < 45.3
    assert 1370 < len(codec.encode(picture, size=1400, effort=1)) <= 1400


def test_noisy_measurements_take_the_slower_model_only_where_it_pays():
    """It learns that errors are evenly spread, where the usual one expects a bell."""
    random, shape = np.random.default_rng(0), (400, 400)
    for noise, effort in ((random.uniform(-30, 30, shape), 6), (random.logistic(0, 9, shape), 5)):
        raster = noise.astype("f4")
        chosen = codec.encode(raster, max_error=0.5)
        assert (chosen == codec.encode(raster, max_error=0.5, effort=6)) == (effort == 6)
        assert np.abs(codec.decode(chosen) - raster).max() <= 0.5


def test_noise_beside_what_rounding_flattens_takes_a_light_model():
    noise = np.random.default_rng(0).normal(0, 1, X.shape)
    for calm, effort in ((0.01, 2), (0, 5)):
        raster = (10 + noise * np.where(X < 48, calm, 99)).astype("f4")
        chosen, light = (codec.encode(raster, max_error=0.5, effort=it) for it in (5, 2))
        assert (chosen == light) == (effort == 2)


@pytest.mark.parametrize("size", [3000, 5000, 7000])
def test_a_size_is_met_where_noise_begins_to_be_worth_its_bits(size):
    """Each leaf takes up all its noise at one quality, so only many leaves make a smooth curve."""
    y, x = np.indices((192, 256))
    noisy = np.sin(x / 9) * np.cos(y / 7) + np.random.default_rng(0).normal(0, 0.01, x.shape)
    assert 0.97 * size < len(codec.encode(noisy.astype("f4"), size=size, effort=1)) <= size


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("bound", [3, 1e-3, 2e-5, 1e-9, 5e-324])
def test_any_bound_holds_and_costs_no_more_than_none(dtype, bound):
    picture = hills(dtype)
    data = codec.encode(picture, max_error=bound)
    assert np.abs(codec.decode(data).astype(float) - picture).max() <= bound
    assert len(data) <= 1.02 * len(codec.encode(picture))
    assert codec.info(data).max_error == bound


@pytest.mark.parametrize("target", [{}, {"max_error": 0.5}, {"quality": 70, "effort": 2}])
@pytest.mark.parametrize("gap", [np.nan, -np.inf, -9999.9])
def test_gaps_cost_next_to_nothing(target, gap):
    whole, hole = hills("f4"), (X - 40) ** 2 + (Y - 30) ** 2 < 200
    holed = np.where(hole, np.float32(gap), whole)
    data = codec.encode(holed, no_data=-9999.9, **target)
    assert codec.decode(data)[hole].tobytes() == holed[hole].tobytes()
    assert len(data) < len(codec.encode(whole, **target)) + 100


def test_floats_cost_what_their_information_does():
    whole = (HILLS * 2000).astype(np.int16)
    size = len(codec.encode(whole))
    assert len(codec.encode(whole.astype(np.float64))) < 1.03 * size
    assert len(codec.encode(whole.astype(np.int32) * 50_000)) < 1.03 * size
    assert len(codec.encode((whole // 8 / 10).astype(np.float32))) < 0.75 * size
    assert len(codec.encode(hills("f4").astype("f8"))) < 1.01 * len(codec.encode(hills("f4")))


def test_a_smooth_surface_of_many_bits_is_predicted_in_all_of_them():
    ramp = (X * 40_001 + Y * 1_003 + X * Y * 7).astype(np.int32)
    data = codec.encode(ramp)
    np.testing.assert_array_equal(codec.decode(data), ramp)
    assert 8 * len(data) < 16 * ramp.size


def test_related_bands_are_predicted_from_one_another():
    noise = np.random.default_rng(1).integers(0, 500, X.shape)
    bands = np.dstack([noise * (band + 4) // 4 for band in range(6)]).astype(np.int16)
    apart = sum(len(codec.encode(bands[..., band])) for band in range(6))
    assert len(codec.encode(bands)) < 0.7 * apart
    assert codec.info(codec.encode(bands)).bands


def test_no_band_is_alpha():
    picture = np.dstack([skimage.data.astronaut()[:64, 200:280], (X > 40) * Y]).astype(np.uint8)
    assert 40 <= psnr(picture, round_trip(picture, psnr=40, bands=True, effort=1), 255) < 40.3


def test_every_four_bands_count_as_a_picture():
    data = codec.encode(np.zeros((4, 5, 9), np.uint8))
    assert codec.decode(data, max_pixels=60).shape == (4, 5, 9)
    with pytest.raises(codec.FormatError, match="5x4 in 9 bands, over the limit"):
        codec.decode(data, max_pixels=59)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(
    ("dtype", "offset", "stray"),
    [
        ("u2", 0, 65535),
        ("u2", 40_000, 40_000),
        ("u2", 40_000, 0),
        ("i2", -200, 32767),
        ("f4", 0, 1e30),
    ],
)
def test_quality_follows_the_data(dtype, offset, stray, channels):
    photo = skimage.data.astronaut()[60:156, 180:276, :channels] * (400 / 255)
    plain = photo.astype(np.uint16).astype(dtype)
    moved = (plain.astype(int) + offset).astype(dtype)
    moved[50, 50] = stray
    others = np.ones(plain.shape, bool)
    others[50, 50] = False
    expected, found = (
        psnr(it[others], round_trip(it, quality=60, effort=3)[others], 400) for it in (plain, moved)
    )
    assert expected > 30 and found == pytest.approx(expected, abs=2)


def test_recovery_paints_neither_with_nan_nor_across_bands():
    picture = np.dstack([np.full((32, 64), 1.5 * band, np.float32) for band in range(5)])
    picture[::2, 20:32, 1] = np.nan
    with pytest.warns(codec.RecoveryWarning, match="1 of 2 tiles"):
        recovered = codec.decode(codec.encode(picture, tile=32)[:-1], recover=True)
    np.testing.assert_array_equal(recovered, picture)
