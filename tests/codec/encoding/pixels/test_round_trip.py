from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data

from codec.encoding.pixels.encoder import encode_pixels
from codec.format.pixels.decoder import decode_pixels

PHOTO = data.astronaut()


def content(kind, shape, dtype, rng):
    top = np.iinfo(dtype).max
    if kind == "noise":
        return rng.integers(top + 1, size=shape).astype(dtype)
    if kind == "extremes":
        return (rng.integers(2, size=shape) * top).astype(dtype)
    if kind == "flat":
        return np.full(shape, rng.integers(top + 1, size=shape[2]), dtype)
    if kind == "palette":
        palette = rng.integers(top + 1, size=(5, shape[2])).astype(dtype)
        return palette[rng.integers(5, size=shape[:2]).cumsum(axis=1) // 9 % 5]
    if kind == "ramp":
        y, x = np.indices(shape[:2])[..., None]
        return np.clip((y * rng.random(shape[2]) + x) * top / 60, 0, top).astype(dtype)
    crop = PHOTO[200 : 200 + shape[0], 200 : 200 + shape[1]]
    channels = [1, 1, 1, 2] if kind == "grey" else [0, 1, 2, 0]
    return crop[..., channels[: shape[2]]].astype(dtype) * dtype(top // 255)


def region(kind, shape, rng):
    if kind == "blocks":
        return np.kron(rng.random((6, 6)) < 0.5, np.ones((8, 8), bool))[: shape[0], : shape[1]]
    return {"all": None, "none": np.zeros(shape, bool), "specks": rng.random(shape) < 0.7}[kind]


@settings(max_examples=500, deadline=None, derandomize=True)
@given(
    shape=st.tuples(st.integers(1, 48), st.integers(1, 48), st.integers(1, 4)),
    dtype=st.sampled_from([np.uint8, np.uint16]),
    kind=st.sampled_from(["noise", "extremes", "flat", "palette", "ramp", "photo", "grey"]),
    mask=st.sampled_from(["all", "all", "all", "blocks", "specks", "none"]),
    max_error=st.sampled_from([0, 0, 0, 1, 2, 7, 100, 600, 10**6]),
    effort=st.integers(1, 9),
    seed=st.integers(0, 1000),
    fast_decode=st.booleans(),
)
def test_every_promise_holds(shape, dtype, kind, mask, max_error, effort, seed, fast_decode):
    rng = np.random.default_rng(seed)
    samples, where = content(kind, shape, dtype, rng), region(mask, shape[:2], rng)
    encode = partial(encode_pixels, samples, where=where, effort=effort, fast_decode=fast_decode)
    coded = encode(max_error=max_error)
    decoded = decode_pixels(coded.data, shape, dtype, where)

    assert decoded.dtype == dtype
    np.testing.assert_array_equal(decoded, coded.samples)
    inside = np.ones(shape[:2], bool) if where is None else where
    errors = np.abs(decoded.astype(int) - samples)[inside]
    assert (errors <= max_error).all()
    assert shape[2] % 2 or not errors[:, -1].any()
    assert not decoded[~inside].any()
    if effort >= 7 or not fast_decode:  # below that, the quick coder makes one attempt
        assert len(coded.data) <= len(encode().data)


@pytest.mark.parametrize("mask", ["blocks", "specks"])
@pytest.mark.parametrize("kind", ["photo", "palette"])
@pytest.mark.parametrize("fast_decode", [False, True])
def test_pixels_that_are_not_coded_change_nothing(kind, mask, fast_decode):
    rng = np.random.default_rng(0)
    samples, where = content(kind, (48, 48, 3), np.uint8, rng), region(mask, (48, 48), rng)
    spoiled = np.where(where[..., None], samples, content("noise", samples.shape, np.uint8, rng))
    encode = partial(encode_pixels, where=where, fast_decode=fast_decode)
    assert encode(spoiled).data == encode(samples).data


def test_memory_layout_does_not_matter_and_the_input_is_left_alone():
    samples = np.asfortranarray(PHOTO[:40, :60])[::-1]
    samples.flags.writeable = False
    assert encode_pixels(samples).data == encode_pixels(samples.copy(order="C")).data


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (np.zeros((4, 4), np.uint8), {}, "shape"),
        (np.zeros((4, 4, 5), np.uint8), {}, "shape"),
        (np.zeros((0, 4, 1), np.uint8), {}, "shape"),
        (np.zeros((4, 4, 1), np.float32), {}, "float32"),
        (np.zeros((4, 4, 1), np.uint8), {"where": np.ones((4, 5), bool)}, "where"),
        (np.zeros((4, 4, 1), np.uint8), {"max_error": -1}, "max_error"),
        (np.zeros((4, 4, 1), np.uint8), {"effort": 10}, "effort"),
    ],
)
def test_bad_input_is_refused_by_name(samples, options, cause):
    with pytest.raises(ValueError, match=cause):
        encode_pixels(samples, **options)
