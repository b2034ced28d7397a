"""The plugins are found by their entry points, so these need the package installed."""

import pickle

import numcodecs
import numpy as np
import pytest
import zarr

import codec
from codec.zarr_plugin import LacunaCodec

STACK = np.random.default_rng(0).integers(1000, 5000, (3, 16, 16), np.uint16)


def create(store, like, **options):
    options = {"serializer": LacunaCodec(), "compressors": None} | options
    array = zarr.create_array(store, shape=like.shape, dtype=like.dtype, **options)
    array[...] = like
    return zarr.open_array(store)


@pytest.mark.parametrize("chunks", [(1, 16, 16), (2, 16, 16), (3, 1, 16), (3, 16, 1), (2, 5, 3)])
def test_zarr_keeps_shape_and_dtype(tmp_path, chunks):
    back = create(tmp_path, STACK, chunks=chunks)[...]
    assert back.dtype == np.uint16
    assert np.array_equal(back, STACK)


def test_zarr_takes_options_by_name_and_works_in_shards(tmp_path):
    serializer = {"name": "lacuna", "configuration": {"max_error": 4}}
    array = create(tmp_path, STACK, chunks=(1, 16, 16), shards=(3, 16, 16), serializer=serializer)
    assert 0 < np.abs(array[...].astype(int) - STACK).max() <= 4
    assert pickle.loads(pickle.dumps(array.serializer)) == LacunaCodec(max_error=4)


@pytest.mark.parametrize("order", ["C", "F"])
def test_zarr_format_2_goes_through_numcodecs(tmp_path, order):
    options = {"serializer": "auto", "compressors": {"id": "lacuna"}, "zarr_format": 2}
    assert np.array_equal(create(tmp_path, STACK, chunks=(2, 16, 8), order=order, **options), STACK)


def test_zarr_refuses_a_type_at_creation_and_a_misplaced_chunk_at_reading(tmp_path):
    with pytest.raises(ValueError, match="complex64"):
        zarr.create_array({}, shape=(4, 4), dtype="complex64", serializer=LacunaCodec())
    array = create(tmp_path, STACK, chunks=(3, 16, 16))
    (tmp_path / "c/0/0/0").write_bytes(codec.encode(STACK[0], lossless=True))
    with pytest.raises(codec.FormatError, match=r"\(16, 16\)"):
        array[...]


@pytest.mark.parametrize("dtype", ["u1", "i1", "<u2", ">u2", "<i2", ">i2"])
@pytest.mark.parametrize("shape", [(), (24,), (1, 4, 6), (2, 4, 3), (2, 1, 3, 2, 2)])
def test_numcodecs_keeps_shape_and_dtype(shape, dtype):
    limits = np.iinfo(dtype)
    chunk = (
        np.linspace(limits.min, limits.max, np.prod(shape, dtype=int)).astype(dtype).reshape(shape)
    )
    plugin = numcodecs.get_codec({"id": "lacuna"})
    data, out = plugin.encode(chunk), np.empty_like(chunk)
    back = plugin.decode(data)
    plugin.decode(data, out=out)
    assert back.dtype == chunk.dtype
    assert np.array_equal(back, chunk)
    assert np.array_equal(out, chunk)


def test_a_bound_and_a_no_data_value_hold_for_signed_samples():
    heights = STACK.astype(np.int16) - 3000
    heights[:, ::3] = -9999
    plugin = numcodecs.get_codec({"id": "lacuna", "max_error": 5, "no_data": -9999})
    back = plugin.decode(plugin.encode(heights))
    assert np.abs(back - heights).max() <= 5
    assert np.array_equal(back == -9999, heights == -9999)


def test_configuration_is_lossless_by_default_and_checked():
    plugin = numcodecs.get_codec({"id": "lacuna", "effort": np.int64(3)})
    assert plugin.get_config() == {"id": "lacuna", "lossless": True, "effort": 3}
    with pytest.raises(ValueError, match="qualty"):
        LacunaCodec(qualty=3)
    with pytest.raises(ValueError, match="contradict"):
        LacunaCodec(lossless=True, psnr=40)
