"""The plugins are found by their entry points, so these need the package installed."""

import io
import json
import pickle

import numcodecs
import numpy as np
import pytest
import skimage.data
import zarr

import codec
from codec.chunks import encode_chunk
from codec.format.parts import PART_NAMES, unpack_parts
from codec.format.sections import File
from codec.format.tree.parameters import unpack_parameters
from codec.numcodecs_plugin import Lacuna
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


@pytest.mark.parametrize("dtype", ["u1", "i1", "<u2", ">u2", "<i2", ">i2", ">i4", "<u4"])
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


def make_old(path, format_, like, chunks, **options):
    """An empty store whose configuration is as the first release wrote it."""
    coding = {"serializer": LacunaCodec(bands=None, **options), "compressors": None}
    if format_ == 2:
        coding = {"compressors": Lacuna(bands=None, **options)}
    zarr.create_array(
        path, shape=like.shape, dtype=like.dtype, chunks=chunks, zarr_format=format_, **coding
    )
    return zarr.open_array(path)


def make_new(path, format_, like, chunks, **options):
    coding = {"serializer": {"name": "lacuna", "configuration": options}, "compressors": None}
    if format_ == 2:
        coding = {"compressors": {"id": "lacuna", **options}}
    zarr.create_array(
        path, shape=like.shape, dtype=like.dtype, chunks=chunks, zarr_format=format_, **coding
    )
    return zarr.open_array(path)


def configuration(path):
    if (path / ".zarray").exists():
        return json.loads((path / ".zarray").read_text())["compressor"]
    return json.loads((path / "zarr.json").read_text())["codecs"][0]["configuration"]


@pytest.mark.parametrize("format_", [2, 3])
def test_a_new_store_records_bands_and_an_old_one_is_added_to_as_before(tmp_path, format_):
    picture = np.moveaxis(STACK, 0, 2).astype(np.int16) - 3000
    for make in (make_new, make_old):
        path = tmp_path / make.__name__
        array = make(path, format_, picture, picture.shape, max_error=1)
        array[...] = picture
        array.append(picture)
        assert np.abs(zarr.open_array(path)[16:] - picture).max() == 1
        chunk = (path / ("1.0.0" if format_ == 2 else "c/1/0/0")).read_bytes()
        assert File(io.BytesIO(chunk)).header.is_layered == (make is make_new)
        assert configuration(path).get("bands") == (True if make is make_new else None)


@pytest.mark.parametrize("tune", ["psnr", "texture"])
def test_a_lossy_chunk_of_an_old_store_uses_nothing_that_the_first_release_lacks(tmp_path, tune):
    picture = skimage.data.chelsea()[:192, 200:392]
    make_old(tmp_path, 2, picture, picture.shape, quality=70, tune=tune)[...] = picture
    parts = unpack_parts(File(io.BytesIO((tmp_path / "0.0.0").read_bytes())).tile(0, 0))
    assert "finishing" in parts and parts.keys() <= set(PART_NAMES[:9])
    assert unpack_parameters(parts["tree"])[0].priors == 1


@pytest.mark.parametrize("make", [make_new, make_old])
@pytest.mark.parametrize(("dtype", "bound"), [("u1", 2), ("u2", 2), ("i2", 2), ("f4", 1.7)])
@pytest.mark.parametrize("shape", [(8, 24, 24), (8, 24, 3), (8, 24, 4), (8, 24, 2)])
def test_a_bound_and_no_data_outlast_any_number_of_writes(tmp_path, make, dtype, bound, shape):
    frames = (skimage.data.camera()[200:, 200:].ravel()[: np.prod(shape)] // 2).astype(dtype)
    frames = frames.reshape(shape)
    frames[np.random.default_rng(0).random(shape) < 0.2] = 0
    frames[-1] = 1  # near the no-data value
    array = make(tmp_path, 3, frames, shape, max_error=bound, no_data=0, effort=2)
    array[0] = frames[0]
    first = array[0]
    for number in range(1, len(frames)):
        array[number] = frames[number]
    assert np.array_equal(array[0], first)
    assert np.abs(array[...].astype(float) - frames).max() <= bound
    assert np.array_equal(array[...] == 0, frames == 0)


@pytest.mark.parametrize("make", [make_new, make_old])
def test_no_band_is_taken_for_alpha(tmp_path, make):
    bands = skimage.data.astronaut()[60:124, 180:244][..., [0, 1, 2, 0]]
    bands[:32, :, 3] = 0
    array = make(tmp_path, 3, bands, bands.shape, psnr=40, effort=1)
    array[...] = bands
    assert np.mean((array[...].astype(float) - bands) ** 2) <= 255**2 / 10**4


@pytest.mark.parametrize("format_", [2, 3])
@pytest.mark.parametrize("dtype", ["f2", "<f4", ">f8"])
def test_floats_come_back_bit_for_bit(tmp_path, format_, dtype):
    raster = np.random.default_rng(0).normal(size=(32, 36, 7)).astype(dtype)
    raster[3, :3, 1] = np.nan, -0.0, -np.inf
    array = make_new(tmp_path, format_, raster, (32, 32, 7), no_data=np.nan)
    array[...] = raster
    assert array[...].astype(dtype).tobytes() == raster.tobytes()


@pytest.mark.filterwarnings("ignore:Numcodecs codecs")
@pytest.mark.parametrize("format_", [2, 3])
@pytest.mark.parametrize("name", ["Delta", "FixedScaleOffset"])
def test_a_filter_may_stand_in_front(tmp_path, format_, name):
    filters = numcodecs if format_ == 2 else pytest.importorskip("zarr.codecs.numcodecs")
    values, options = STACK, {"dtype": "<u2"}
    if name == "FixedScaleOffset":
        values, options = STACK / 4, {"offset": 100, "scale": 4, "dtype": "<f8", "astype": "<u2"}
    coding = {"serializer": "auto", "compressors": Lacuna()} if format_ == 2 else {}
    chain = [getattr(filters, name)(**options)]
    array = create(
        tmp_path, values, chunks=(2, 16, 8), zarr_format=format_, filters=chain, **coding
    )
    assert np.array_equal(array[...], values)


def test_a_chunk_takes_the_quick_coder_only_when_asked():
    photo = skimage.data.astronaut()[:64, 160:224]
    plain, quick = (
        File(io.BytesIO(encode_chunk(photo, {"lossless": True, "effort": 1, "fast_decode": it})))
        for it in (False, True)
    )
    picture = File(io.BytesIO(codec.encode(photo, lossless=True, effort=1)))
    assert plain.tile(0, 0) != quick.tile(0, 0) == picture.tile(0, 0)


def test_a_chunk_too_large_to_read_is_not_written():
    with pytest.raises(ValueError, match="could not be read back"):
        encode_chunk(STACK, {"lossless": True}, max_pixels=STACK.size - 1)


def test_xarray_keeps_a_masked_field_within_its_bound(tmp_path):
    xarray = pytest.importorskip("xarray")
    field = np.where(STACK % 7, STACK / 100, np.nan).astype(np.float32)
    dataset = xarray.Dataset({"height": (("time", "y", "x"), field)})
    coding = {"serializer": LacunaCodec(max_error=0.05), "compressors": None, "chunks": (4, 16, 16)}
    dataset.to_zarr(tmp_path, encoding={"height": coding}, consolidated=False)
    dataset.to_zarr(tmp_path, append_dim="time", consolidated=False)
    back = xarray.open_zarr(tmp_path, consolidated=False, chunks=None)["height"].values
    np.testing.assert_allclose(back, np.concatenate([field, field]), rtol=0, atol=0.05)
