"""`restore` on files that hold more than one opaque picture: it borrows and loses nothing."""

import io
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage import data

from codec.files import Picture, read_picture, write_picture
from inpainting import inpaint

Y, X = np.indices((64, 80))
SPOT = np.hypot(Y - 32, X - 40) < 9
SLOPE = (900 + 6 * X + 3 * Y).astype(np.float32)
GDAL_NODATA = 42113


def save(name, pixels, **options):
    Image.fromarray(pixels).save(name, **options)


def load(name):
    return read_picture(name).pixels


def save_raster(name, samples, no_data=None, **options):
    tags = [] if no_data is None else [(GDAL_NODATA, "s", 0, str(no_data))]
    tifffile.imwrite(name, samples, photometric="minisblack", extratags=tags, **options)


@pytest.fixture(autouse=True)
def mask(folder):
    save("hole.png", SPOT)


@pytest.mark.parametrize("radius", [5, 16])
def test_a_hole_across_a_cutouts_edge_keeps_the_colour_and_the_outline(lacuna, radius):
    hole = np.hypot(Y - 32, X - 40) < radius
    cutout = np.where((X < 42)[..., None], (200, 60, 40, 255), (0, 255, 0, 0)).astype(np.uint8)
    save("in.png", cutout)
    save("hole.png", hole)
    lacuna("restore in.png out.png --mask hole.png")
    result = load("out.png").astype(int)
    assert np.abs(result[hole, :3] - (200, 60, 40)).max() <= 8
    assert np.abs(result - cutout)[..., 3].max() <= 8
    assert np.array_equal(result[~hole], cutout[~hole])


@pytest.mark.parametrize(("marker", "declared"), [(-9999, -9999), (np.nan, "nan"), (np.nan, None)])
def test_a_void_beside_a_border_takes_the_slope_and_the_border_stays(lacuna, marker, declared):
    border = (X < 33) & ~SPOT
    save_raster("in.tif", np.where(border | SPOT, np.float32(marker), SLOPE), declared)
    assert lacuna("restore in.tif out.tif --mask hole.png").status == 0
    result = load("out.tif")
    assert result.dtype == np.float32 and np.abs(result - SLOPE)[SPOT].max() < 20
    np.testing.assert_array_equal(result[border], marker)


@pytest.mark.parametrize("flags", ["", "--strip"])
def test_declared_no_data_is_filled_when_asked(lacuna, flags):
    save_raster("in.tif", np.where(SPOT, -9999, SLOPE).astype(np.int16), -9999)
    lacuna(f"restore in.tif out.tif --mask no-data {flags}")
    assert np.abs(load("out.tif") - SLOPE).max() <= 1
    assert lacuna("restore hole.png x.png --mask no-data").refused("declares no", "--color")


def test_a_fill_never_reads_as_no_data(lacuna):
    shore = (X - 40).astype(np.int16)
    save_raster("in.tif", shore, 0)
    lacuna("restore in.tif out.tif --mask no-data")
    assert np.array_equal(load("out.tif"), np.where(shore == 0, 1, shore))


@pytest.mark.parametrize("count", [2, 4, 6])
def test_each_band_is_filled_only_where_it_lacks_data(lacuna, count):
    bands = np.random.default_rng(0).normal(SLOPE[..., None], 1, (*X.shape, count)).astype("f4")
    bands[:20, :, -1] = 0  # which is no transparency
    lacking = np.zeros(bands.shape, bool)
    lacking[SPOT, 0] = True
    save_raster("in.tif", np.where(lacking, -9999, bands), -9999, planarconfig="contig")
    lacuna("restore in.tif out.tif --mask no-data")
    result = read_picture("out.tif")
    assert result.bands and result.no_data == -9999
    assert np.array_equal(result.pixels[~lacking], bands[~lacking])
    assert np.abs(result.pixels - bands).max() < 20


@pytest.mark.parametrize("dtype", ["f2", "f8", "i4", "u4"])
def test_samples_keep_their_type_and_their_last_bit(lacuna, dtype):
    samples = (SLOPE.astype(float) * (np.pi if dtype[0] == "f" else 1_000_003)).astype(dtype)
    save_raster("in.tif", samples)
    lacuna("restore in.tif out.tif --mask hole.png")
    result = load("out.tif")
    assert result.dtype == samples.dtype and np.array_equal(result[~SPOT], samples[~SPOT])
    np.testing.assert_allclose(result, samples, rtol=0.005)


def test_ignored_pixels_are_neither_filled_nor_borrowed(lacuna):
    save("in.png", np.where(X < 42, 100, 250).astype(np.uint8) * ~(SPOT & (X < 42)))
    save("right.png", X >= 42)
    lacuna("restore in.png out.png --mask hole.png --ignore right.png -m harmonic")
    assert np.array_equal(load("out.png"), np.where(X < 42, 100, 250))
    assert "covers all" in lacuna("restore in.png x.png --mask hole.png --ignore hole.png").err


def test_texture_can_be_turned_off(lacuna):
    grass = data.grass()[:64, :80]
    save("in.png", grass)
    lacuna("restore in.png out.png --mask hole.png --no-texture")
    assert np.array_equal(load("out.png"), inpaint(grass, SPOT, texture=False))
    assert lacuna("restore in.png x.png --mask hole.png --no-texture -m tv").refused("texture")


@pytest.mark.parametrize("name", ["in.webp", "in.jxl", "in.tif", "in.lac"])
def test_a_colour_is_exact_in_the_lossless_kind_of_any_format(lacuna, name):
    write_picture(name, Picture(np.where(SPOT, 0, 1 + 3 * X).astype(np.uint8)))
    lacuna(f"restore {name} out.png --color 0 -m harmonic --save-mask found.png")
    assert np.array_equal(load("found.png") > 0, SPOT)


def test_a_colour_is_exact_unless_the_file_is_lossy_or_a_tolerance_is_given(lacuna):
    depth = np.where(SPOT, 0, 400 + 10 * X).astype(np.uint16)
    depth[0, 0] = 65535
    save("in.png", depth)
    lacuna("restore in.png out.png --color 0 -m harmonic")
    assert np.array_equal(load("out.png") != depth, SPOT)
    lacuna("restore in.png near.png --color 0 --tolerance 410 -m harmonic --save-mask found.png")
    assert np.array_equal(load("found.png") > 0, depth <= 410)


@pytest.mark.parametrize("name", ["in.jpg", "in.webp", "in.avif"])
def test_a_colour_in_a_lossy_file_is_found_though_it_has_shifted(lacuna, name):
    painted = data.astronaut()[:64, :80].copy()
    painted[16:48, 16:48] = 250, 3, 251
    save(name, painted, quality=95)
    lacuna(f"restore {name} out.png --color 251,1,253 -m harmonic --save-mask found.png")
    assert np.mean(load("found.png")[22:42, 22:42] > 0) > 0.9


@pytest.mark.parametrize("step", [1, 100])
def test_labels_that_are_left_out_are_named(lacuna, step):
    save("in.png", data.camera()[:64, :80])
    save("labels.png", (step * (2 * SPOT + (X < 5))).astype(np.uint8))
    outcome = lacuna("restore in.png out.png --mask labels.png -m harmonic")
    assert "labels" in outcome.err and f"value {step} are left out" in outcome.err


def test_a_smoothed_mask_is_not_taken_for_labels(lacuna):
    save("in.png", data.camera()[:32, :40])
    Image.fromarray(SPOT * np.uint8(255)).reduce(2).save("soft.png")
    assert "labels" not in lacuna("restore in.png out.png --mask soft.png -m harmonic").err


@pytest.mark.parametrize("suffix", ["jpg", "webp"])
def test_a_lossy_file_keeps_its_quality_and_its_size(lacuna, suffix):
    hole = np.zeros((256, 256), bool)
    hole[100:110, 100:110] = True
    save("hole.png", hole)
    save(f"in.{suffix}", data.astronaut()[:256, 100:356], quality=75)
    lacuna(f"restore in.{suffix} out.{suffix} --mask hole.png")
    before, after = Path(f"in.{suffix}"), Path(f"out.{suffix}")
    assert after.stat().st_size < 1.25 * before.stat().st_size
    assert np.sqrt(np.mean((load(after) - load(before).astype(float))[~hole] ** 2)) < 3


def test_no_thumbnail_of_the_old_picture_survives(lacuna):
    photo, small = data.astronaut()[:64, :80], io.BytesIO()
    save(small, photo[::2, ::2], format="JPEG")
    thumbnail, entry = small.getvalue(), struct.Struct("<HHII").pack
    first = b"II*\0\x08\0\0\0\x01\0" + entry(271, 2, 4, int.from_bytes(b"Cam\0", "little"))
    second = b"\x02\0" + entry(513, 4, 1, 56) + entry(514, 4, 1, len(thumbnail)) + bytes(4)
    save("in.jpg", photo, exif=b"Exif\0\0" + first + b"\x1a\0\0\0" + second + thumbnail)
    for name in "out.jpg", "out.png", "out.webp":
        assert "thumbnail" in lacuna(f"restore in.jpg {name} --mask hole.png -m harmonic").err
        assert thumbnail[-100:] not in Path(name).read_bytes()
        with Image.open(name) as result:
            assert result.getexif()[271] == "Cam"


def test_every_frame_is_restored_and_keeps_its_time(lacuna):
    frames = [Image.fromarray(np.uint8(level) * ~SPOT) for level in (50, 100, 150)]
    frames[0].save("in.png", save_all=True, append_images=frames[1:], duration=[10, 20, 30])
    assert "3 frames" in lacuna("restore in.png out.png --mask hole.png").err
    result = read_picture("out.png", all_frames=True).frames
    assert [np.unique(frame.pixels).tolist() for frame in result] == [[50], [100], [150]]
    assert list(result.durations) == [10, 20, 30]
    assert "first of 3" in lacuna("restore in.png out.jpg --mask hole.png").err


def test_memory_holds_only_a_few_frames(lacuna):
    hole = np.zeros((300, 300), np.uint8)
    hole[100:103, 100:103] = 255
    Image.fromarray(hole).save("speck.png")
    stack = np.random.default_rng(0).random((40, *hole.shape), np.float32)
    tifffile.imwrite("in.tif", stack)
    tifffile.imwrite("one.tif", stack[0])
    lacuna("restore one.tif one.npy --mask speck.png -m telea")
    tracemalloc.start()
    lacuna("restore in.tif out.npy --mask speck.png -m telea --save-mask found.png")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stack.nbytes / 2
    assert np.array_equal(np.load("out.npy")[:, hole == 0], stack[:, hole == 0])
    assert np.array_equal(read_picture("found.png").pixels, hole)


def test_each_page_may_have_a_mask_of_its_own(lacuna):
    holes = np.array([SPOT, X < 4])
    save_raster("in.tif", np.uint16(700) * ~holes)
    save_raster("holes.tif", holes * np.uint8(255))
    lacuna("restore in.tif out.tif --mask holes.tif --save-mask found.tif")
    assert np.array_equal(tifffile.imread("out.tif"), np.full(holes.shape, 700))
    assert np.array_equal(tifffile.imread("found.tif") > 0, holes)
    save_raster("five.tif", np.zeros((5, *X.shape), np.uint8))
    assert lacuna("restore in.tif x.tif --mask five.tif").refused("5 frames", "2")


def test_an_array_of_booleans_is_mended_as_one(lacuna):
    np.save("in.npy", (X > 10) & ~SPOT)
    save_raster("spot.tif", SPOT * np.uint8(255))
    assert lacuna("restore in.npy out.npy --mask spot.tif").status == 0
    assert np.load("out.npy").dtype == bool and np.array_equal(np.load("out.npy"), X > 10)
    assert lacuna("restore in.npy full.npy --color 0 -m harmonic").status == 0
    assert np.load("full.npy").all()
