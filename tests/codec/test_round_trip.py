import numpy as np
import pytest
import skimage.data
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage.metrics import peak_signal_noise_ratio as psnr

import codec
from codec.encoding.lossy.tile import encode_lossy
from codec.encoding.lossy.tuning import TUNES, Tuning
from codec.format.colour import GREY_LEVEL
from codec.format.header import Box, Header
from codec.format.parts import pack_parts
from codec.format.tile import decode_tile
from eval.golden import cases

FACE = skimage.data.astronaut()[30:190, 140:316]
seeded = settings(derandomize=True, deadline=None, max_examples=60)


@st.composite
def pictures(draw):
    """Any shape and depth; noise, a ramp, a few levels or one."""
    shape = (draw(st.integers(1, 40)), draw(st.integers(1, 40)))
    shape += draw(st.sampled_from([(), (1,), (2,), (3,), (4,)]))
    dtype = draw(st.sampled_from([np.uint8, np.uint16]))
    random, top = np.random.default_rng(draw(st.integers(0, 999))), np.iinfo(dtype).max
    contents = [
        random.integers(0, top + 1, shape),
        np.indices(shape).sum(axis=0) * (top // 84),
        random.choice([0, 1, 2, top // 2, top - 1, top], shape),
        np.full(shape, random.choice([0, 77, top])),
    ]
    return draw(st.sampled_from(contents)).astype(dtype)


def split_alpha(picture):
    samples = np.atleast_3d(picture).astype(int)
    return np.split(samples, [3 if samples.shape[2] >= 3 else 1], axis=2)


def again(picture, **options):
    decoded = codec.decode(codec.encode(picture, **options))
    assert (decoded.shape, decoded.dtype) == (picture.shape, picture.dtype)
    return decoded


@seeded
@given(pictures(), st.integers(1, 9), st.sampled_from([None, 16]))
def test_lossless_is_exact(picture, effort, tile):
    np.testing.assert_array_equal(again(picture, lossless=True, effort=effort, tile=tile), picture)


@seeded
@given(pictures(), st.integers(1, 40), st.sampled_from([None, 0, 2, 127, 255]))
def test_no_sample_passes_the_bound(picture, bound, no_data):
    colour, alpha = split_alpha(picture)
    our_colour, our_alpha = split_alpha(again(picture, max_error=bound, no_data=no_data))
    assert abs(our_colour - colour).max() <= bound
    np.testing.assert_array_equal(our_alpha, alpha)
    np.testing.assert_array_equal((our_colour == no_data).all(2), (colour == no_data).all(2))


@seeded
@given(pictures(), st.integers(0, 100), st.integers(1, 6), st.sampled_from([None, 0, 77, 255]))
def test_lossy_keeps_alpha_and_no_data_exact(picture, quality, effort, no_data):
    colour, alpha = split_alpha(picture)
    our_colour, our_alpha = split_alpha(
        again(picture, quality=quality, effort=effort, no_data=no_data)
    )
    np.testing.assert_array_equal(our_alpha, alpha)
    np.testing.assert_array_equal((our_colour == no_data).all(2), (colour == no_data).all(2))


@seeded
@given(pictures(), st.integers(0, 100))
def test_lossy_is_never_larger_than_lossless(picture, quality):
    assert len(codec.encode(picture, quality=quality)) <= len(codec.encode(picture, lossless=True))


@pytest.fixture(scope="module")
def golden_cases():
    return {name: (np.atleast_3d(picture), options) for name, picture, options in cases()}


@pytest.mark.parametrize("name", ["visual", "sky", "removed", "texture", "geometry", "by-pixel"])
@pytest.mark.parametrize("effort", [1, 5, 7])
def test_the_decoder_equals_the_encoders_own_reconstruction(golden_cases, name, effort):
    picture, options = golden_cases[name]
    header, box = Header(picture.shape, 1, 8, 1024), Box(0, 0, picture.shape[1], picture.shape[0])
    tune = options.get("tune", "visual")
    tuning = Tuning(
        14 * GREY_LEVEL, TUNES[tune], effort, True, tune == "texture", options.get("remove")
    )
    parts, samples, _ = encode_lossy(picture, np.ones(picture.shape[:2], bool), header, box, tuning)
    np.testing.assert_array_equal(decode_tile(pack_parts(parts), header, box), samples)


@pytest.mark.parametrize("tune", ["psnr", "visual"])
def test_size_and_quality_rise_together_up_to_near_lossless(tune):
    files = [codec.encode(FACE, quality=quality, tune=tune) for quality in range(0, 101, 10)]
    sizes, scores = [len(it) for it in files], [psnr(FACE, codec.decode(it)) for it in files]
    assert sizes == sorted(sizes) and scores == sorted(scores)
    assert 8 * sizes[0] / FACE[..., 0].size < 0.15 and scores[-1] > 46


@pytest.mark.parametrize("efforts", [(1, 3, 5), pytest.param((1, 5, 9), marks=pytest.mark.slow)])
def test_more_effort_is_never_a_worse_trade(efforts):
    sizes = [len(codec.encode(FACE, psnr=34, effort=effort)) for effort in efforts]
    assert sizes == sorted(sizes, reverse=True) and sizes[-1] < 0.9 * sizes[0]


def test_the_file_does_not_depend_on_threads_or_memory_layout():
    expected = codec.encode(FACE, tile=64, threads=1)
    assert codec.encode(np.asfortranarray(FACE), tile=64, threads=4) == expected
    deep = FACE[:40, :40].astype(np.uint16) * 200
    assert codec.encode(deep.astype(">u2")) == codec.encode(deep)


def test_sixteen_bits_are_kept_at_high_quality():
    ramp = (np.indices((64, 64)).sum(axis=0) * 500 + FACE[:64, :64, 0]).astype(np.uint16)
    assert abs(again(ramp, quality=100, effort=4).astype(int) - ramp).max() <= 3


def test_no_data_does_not_bleed_into_its_neighbours():
    depth = (3000 + 4 * np.indices((64, 64)).sum(axis=0)).astype(np.uint16)
    depth[20:30, 25:45] = depth[::9, ::7] = 0
    assert abs(again(depth, quality=50, no_data=0, effort=4).astype(int) - depth).max() < 40


def test_colour_under_transparency_costs_nothing():
    hidden = np.dstack([FACE, np.where(np.arange(176) < 88, 255, 0) * np.ones((160, 1))]).astype(
        np.uint8
    )
    noisy = hidden.copy()
    noisy[:, 88:, :3] = np.random.default_rng(0).integers(0, 256, (160, 88, 3))
    assert codec.encode(noisy) == codec.encode(hidden)


def test_grey_stored_as_colour_stays_grey():
    decoded = again(FACE[..., [1, 1, 1]], quality=30)
    assert np.ptp(decoded, axis=2).max() == 0


@pytest.mark.parametrize("effort", [1, 5])
def test_thin_red_lines_on_blue_stay_red(effort):
    picture = np.full((64, 64, 3), (0, 0, 255), np.uint8)
    picture[::7] = picture[:, ::11] = 255, 0, 0
    lines = again(picture, quality=90, effort=effort)[picture[..., 0] > 0]
    assert lines[:, 0].min() >= 230 and lines[:, 2].max() <= 25


def test_info_accounts_for_every_byte():
    data = codec.encode(FACE, remove=0.3, metadata={"icc": b"profile", "ключ": b""})
    info = codec.info(data)
    assert (info.width, info.height, info.channels, info.dtype) == (176, 160, 3, np.uint8)
    assert info.metadata == {"icc": b"profile", "ключ": b""}
    assert sum(info.sections.values()) == len(data)
    assert info.sections["exemplars"] > info.sections["edges"] > 0
