"""Floats, signed samples, bands, palettes and soft alpha, through the command."""

import json
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage import data

import codec

RANDOM = np.random.default_rng(0)
HEIGHTS = np.add.outer(np.linspace(-40, 900, 24), RANDOM.random(32)).astype(np.float32)
GEOTIFF = [
    (33550, "d", 3, (30.0, 30.0, 0.0)),
    (33922, "d", 6, (0, 0, 0, 500000.0, 4100000.0, 0)),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32633)),
    (42113, "s", 0, "-9999"),
]


def packed(name):
    return Path(name).read_bytes()


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "u4", "f2", "f4", "f8"])
@pytest.mark.parametrize("bands", [(), (2,), (7,)])
def test_any_samples_come_back_bit_for_bit(lacuna, dtype, bands):
    shape = (10, 10, *bands)
    raster = np.frombuffer(RANDOM.bytes(np.prod(shape) * int(dtype[1])), dtype).reshape(shape)
    np.save("a.npy", raster)
    for line in "encode a.npy", "decode a.lac b.tif", "encode b.tif", "decode b.lac c.npy":
        assert lacuna(f"{line} --quiet")[::2] == (0, "")
    for back in codec.decode(packed("a.lac")), tifffile.imread("b.tif"), np.load("c.npy"):
        assert (back.dtype, back.shape, back.tobytes()) == (dtype, shape, raster.tobytes())


@pytest.mark.parametrize("dtype", ["bool", "int64", ">f4"])
def test_other_arrays_get_their_values_back(lacuna, dtype):
    np.save("a.npy", np.asfortranarray(HEIGHTS.astype(dtype)))
    lacuna("encode a.npy --lossless")
    lacuna("decode a.lac b.npy")
    assert np.load("b.npy").dtype == np.dtype(dtype).newbyteorder("=")
    assert np.array_equal(np.load("b.npy"), np.load("a.npy"))


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.full((4, 4), 2**40), "over 32 bits"),
        (np.zeros((4, 4), complex), "no picture"),
        (np.zeros(9), "no picture"),
        (np.full((2, 2), None), "no picture"),
    ],
)
def test_arrays_that_are_no_rasters_are_refused(lacuna, array, words):
    np.save("a.npy", array)
    assert lacuna("encode a.npy").refused(words)


def test_pfm_within_a_fractional_bound(lacuna):
    depth = np.where(HEIGHTS > 800, np.inf, HEIGHTS)
    Path("a.pfm").write_bytes(b"Pf\n32 24\n-0.5\n" + depth[::-1].astype("<f4").tobytes())
    lacuna("encode a.pfm --max-error 0.01")
    lacuna("decode a.lac b.pfm")
    header, back = packed("b.pfm")[:14], np.frombuffer(packed("b.pfm")[14:], "<f4")
    assert header == b"Pf\n32 24\n-0.5\n"
    assert np.allclose(back.reshape(24, 32)[::-1], depth, rtol=0, atol=0.01)


@pytest.mark.parametrize("target", ["--max-error 0.5", "-q 40"])
@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_a_geotiff_keeps_its_place_and_its_no_data(lacuna, dtype, target):
    terrain = HEIGHTS.astype(dtype)
    terrain[3:9, :7] = -9999
    tifffile.imwrite("a.tif", terrain, extratags=GEOTIFF)
    lacuna(f"encode a.tif {target}")
    assert codec.info(packed("a.lac")).no_data == -9999
    assert lacuna("decode a.lac b.tif --quiet").err == ""
    with tifffile.TiffFile("b.tif") as file:
        assert all(file.pages.first.tags[code].value == value for code, *_, value in GEOTIFF)
        assert np.array_equal(file.asarray() == -9999, terrain == -9999)


def test_a_declared_no_data_value_holds_for_each_sample(lacuna):
    pixels = RANDOM.integers(0, 6, (16, 16, 3), np.uint8)
    tifffile.imwrite("a.tif", pixels, extratags=[(42113, "s", 0, "0")])
    lacuna("encode a.tif --max-error 2 --strip")
    assert np.array_equal(codec.decode(packed("a.lac")) == 0, pixels == 0)


def test_a_given_no_data_value_is_declared_in_the_output(lacuna):
    tifffile.imwrite("a.tif", HEIGHTS, extratags=GEOTIFF)
    assert "own value of -9999" in lacuna("encode a.tif --no-data -1.5").err
    np.save("b.npy", HEIGHTS)
    lacuna("encode b.npy --no-data -1.5")
    for name in "ab":
        lacuna(f"decode {name}.lac out.tif")
        assert tifffile.TiffFile("out.tif").pages.first.nodata == -1.5


def test_info_writes_json_whatever_the_no_data(lacuna):
    Path("a.lac").write_bytes(codec.encode(np.dstack([HEIGHTS] * 5), no_data=-np.inf))
    assert json.loads(lacuna("info a.lac --json").out)["no_data"] == "-inf"
    assert "5 bands, float32" in lacuna("info a.lac").out


@pytest.mark.parametrize(
    ("raster", "suffix"),
    [
        (HEIGHTS, "png"),
        (np.full((4, 4), 0.5, np.float32), "jpg"),
        (HEIGHTS.astype(np.int16), "png"),
        (HEIGHTS.astype(np.float64) / 3, "pfm"),
        (np.dstack([HEIGHTS] * 2), "pfm"),
        (np.zeros((4, 4, 5), np.uint8), "webp"),
    ],
)
def test_an_output_that_cannot_hold_the_samples_is_refused(lacuna, raster, suffix):
    Path("a.lac").write_bytes(codec.encode(raster, lossless=True))
    assert lacuna(f"decode a.lac b.{suffix}").refused("cannot hold", ".tif", ".npy")
    assert not Path(f"b.{suffix}").exists()


def test_a_fourth_band_is_not_alpha(lacuna):
    scene = np.dstack([data.astronaut()[:32, :32], data.camera()[:32, :32]])
    scene[:16, :, 3] = 0
    tifffile.imwrite("a.tif", scene, photometric="rgb", extrasamples=["unspecified"])
    lacuna("encode a.tif --psnr 40")
    lacuna("decode a.lac b.tif")
    with tifffile.TiffFile("b.tif") as file:
        assert (file.pages.first.photometric, file.pages.first.extrasamples) == (2, (0,))
        assert np.mean((file.asarray() - scene.astype(float)) ** 2) <= 255**2 / 1e4


def test_premultiplied_samples_come_back_from_bands(lacuna):
    stored = np.full((4, 4, 4), (100, 50, 25, 128), np.uint8)
    tifffile.imwrite("a.tif", stored, extrasamples=["assocalpha"])
    lacuna("encode a.tif --lossless --bands")
    lacuna("decode a.lac b.tif")
    assert np.array_equal(tifffile.imread("b.tif"), stored)


@pytest.mark.parametrize("suffix", ["png", "tif", "gif", "bmp"])
def test_labels_get_their_indices_and_palette_back(lacuna, suffix):
    labels = RANDOM.integers(0, 4, (9, 11), np.uint8)
    palette = [0, 0, 0, 200, 0, 0, 0, 90, 0, 200, 0, 0]  # two labels share a colour
    image = Image.fromarray(labels)
    image.putpalette(palette)
    image.save("a.png")
    lacuna("encode a.png --lossless")
    assert np.array_equal(codec.decode(packed("a.lac")), image.convert("RGB"))
    lacuna(f"decode a.lac b.{suffix}")
    with Image.open(f"b.{suffix}") as back:
        assert (back.mode, back.getpalette()[:12]) == ("P", palette)
        assert np.array_equal(back, labels)
    assert "not kept: the palette" in lacuna("encode a.png c.lac").err


def test_hdr_signalling_and_depth_survive(lacuna):
    samples = (data.astronaut()[:32, :32].astype(np.uint16) << 2).copy()
    hdr = imagecodecs.avif_encode(samples, 100, bitspersample=10, primaries=9, transfer=16)
    Path("a.avif").write_bytes(hdr)
    lacuna("encode a.avif --lossless")
    lacuna("decode a.lac b.avif")
    assert b"colrnclx\0\x09\0\x10" in packed("b.avif")
    assert np.abs(imagecodecs.avif_decode(packed("b.avif")) - samples.astype(int)).mean() < 8
    lacuna("decode a.lac b.png")
    assert b"cICP\x09\x10\0\1" in packed("b.png")


def test_dear_alpha_names_its_flag(lacuna, photo):
    cutout = np.dstack([photo, data.gravel()[:48, :64]])
    Image.fromarray(cutout).save("a.png")
    assert "--alpha-quality" in lacuna("encode a.png a.lac").err
    for flags in "--quiet", "--lossless", "--alpha-quality 40":
        assert "--alpha-quality" not in lacuna(f"encode a.png a.lac {flags}").err
    assert packed("a.lac") == codec.encode(cutout, alpha_quality=40)


def test_a_batch_takes_every_kind_of_raster(lacuna):
    Path("in").mkdir()
    np.save("in/a.npy", HEIGHTS)
    tifffile.imwrite("in/b.tif", np.stack([HEIGHTS] * 5).astype(np.int16))
    assert lacuna("encode in -o packed").status == 0
    assert lacuna("decode packed -o out --format npy").status == 0
    assert np.array_equal(np.load("out/a.npy"), HEIGHTS)
    assert np.array_equal(np.load("out/b.npy"), tifffile.imread("in/b.tif"))
