"""Animations, pages and stacks, into the command and out of it."""

import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

import codec
from codec.files import Picture, write_picture
from codec.files.gif_blocks import list_patches, read_patch, split
from codec.files.palette import look_up
from codec.files.picture import Frames

RANDOM = np.random.default_rng(0)
FILM = np.repeat(RANDOM.integers(0, 4, (1, 16, 24, 3), np.uint8) * 80, 4, axis=0)
for step in (1, 3):  # so the third frame repeats the second
    FILM[step:, 4:9, 5 * step : 5 * step + 4] = 255, 0, 60 * step
DURATIONS = [20, 50, 50, 130]
STACK = RANDOM.integers(0, 999, (2, 3, 2, 8, 12), np.uint16)


def play(name):
    with Image.open(name) as image:
        shown = [
            (np.asarray(frame.convert("RGB")), frame.info["duration"])
            for frame in ImageSequence.Iterator(image)
        ]
        return np.array([it for it, _ in shown]), [it for _, it in shown], image.info.get("loop")


def write_film():
    data = codec.encode_frames(FILM, durations=DURATIONS, loop=3, lossless=True)
    Path("film.lac").write_bytes(data)
    return data


@pytest.mark.parametrize("suffix", ["gif", "png", "webp", "avif"])
def test_an_animation_goes_in_whole(lacuna, suffix):
    first, *rest = map(Image.fromarray, FILM[[0, 1, 3]])
    first.save(f"in.{suffix}", append_images=rest, duration=[20, 50, 130], loop=3)
    outcome = lacuna(f"encode in.{suffix} --lossless --quiet")
    said = "lacuna: in.gif: not kept: the frames' own palettes\n" * (suffix == "gif")
    assert (outcome.status, outcome.err) == (0, said)
    data = Path("in.lac").read_bytes()
    frames, durations, loop = play(f"in.{suffix}")
    assert np.array_equal(list(codec.decode_frames(data)), frames)
    assert (codec.info(data).durations, codec.info(data).loop) == (durations, loop or 0)


@pytest.mark.parametrize("suffix", ["gif", "png", "webp", "avif", "jxl"])
def test_an_animation_comes_out_whole(lacuna, suffix):
    write_film()
    assert lacuna(f"decode film.lac out.{suffix}").status == 0
    if suffix != "jxl":
        frames, durations, loop = play(f"out.{suffix}")
        assert np.abs(frames.astype(int) - FILM).max() <= (12 if suffix == "avif" else 0)
        assert (durations, loop) == (DURATIONS, None if suffix == "avif" else 3)
    lacuna(f"encode out.{suffix} --lossless")
    again = codec.info(Path("out.lac").read_bytes())
    assert (again.durations, again.loop) == (DURATIONS, 3)


@pytest.mark.parametrize("suffix", ["jpg", "bmp", "ppm"])
def test_a_format_of_one_picture_gets_the_first(lacuna, suffix):
    write_film()
    outcome = lacuna(f"decode film.lac out.{suffix}")
    assert outcome.status == 0
    assert "only the first of 4 frames" in outcome.err
    assert np.abs(np.asarray(Image.open(f"out.{suffix}"), int) - FILM[0]).mean() < 4


def test_one_frame_is_taken_without_a_word(lacuna):
    write_film()
    assert lacuna("decode film.lac last.png --frame 3 --quiet").err == ""
    assert np.array_equal(Image.open("last.png"), FILM[3])
    lacuna("decode film.lac film.webp")
    assert lacuna("encode film.webp one.lac --frame 1 --lossless --quiet").err == ""
    assert Path("one.lac").read_bytes() == codec.encode(FILM[1], lossless=True)


@pytest.mark.parametrize("suffix", ["lac", "gif", "png", "webp", "jxl"])
def test_the_duration_of_an_only_frame_is_named(lacuna, suffix):
    alone = Picture(FILM[0], frames=Frames(1, lambda: iter([Picture(FILM[0])]), [70], 0))
    write_picture(f"in.{suffix}", alone)
    line = "decode in.lac out.png" if suffix == "lac" else f"encode in.{suffix} --lossless"
    outcome = lacuna(line)
    assert outcome.status == 0 and "not kept: the duration of the only frame" in outcome.err


@pytest.mark.parametrize("clear", [None, 2])
def test_frames_under_one_palette_keep_their_indices(lacuna, clear):
    labels = RANDOM.integers(0, 4, (3, 8, 12), np.uint8)
    colours = np.array([[9, 9, 9], [0, 200, 0], [5, 0, 0], [1, 2, 3]], np.uint8)
    palette = colours if clear is None else np.c_[colours, 255 * (np.arange(4) != clear)]
    pictures = [look_up(it, palette.astype(np.uint8)) for it in labels]
    frames = Frames(3, lambda: iter(pictures), [20, 20, 20], 0)
    write_picture("in.gif", replace(pictures[0], frames=frames))
    assert lacuna("encode in.gif --lossless --quiet").err == ""
    assert lacuna("decode in.lac out.gif --quiet").err == ""
    with Image.open("out.gif") as image:
        assert np.array_equal(image, labels[0]) and image.getpalette() == colours.ravel().tolist()
    data = Path("out.gif").read_bytes()
    for patch, indices in zip(list_patches(data, list(split(data))), labels, strict=True):
        assert np.array_equal(read_patch(data, patch)[0], indices[patch.box.slices])
    back = codec.decode_frames(Path("in.lac").read_bytes())
    assert np.array_equal(list(back), [it.pixels for it in pictures])


def test_without_a_name_the_output_is_one_that_holds_the_picture(lacuna):
    Path("packed").mkdir()
    contents = {
        "film.png": FILM,
        "floats.tif": [FILM[0] / np.float32(7)],
        "bands.tif": [np.dstack(FILM[:2])],
        "pages.tif": [FILM[0], FILM[0, :5]],
    }
    for name, frames in contents.items():
        path = Path("packed", name).with_suffix(".lac")
        path.write_bytes(codec.encode_frames(frames, lossless=True, effort=1))
    assert lacuna("decode packed -o out --quiet") == (0, "", "")
    assert {path.name for path in Path("out").iterdir()} == contents.keys()
    assert lacuna("decode packed/floats.lac --quiet") == (0, "", "")
    assert np.array_equal(tifffile.imread("packed/floats.tif"), contents["floats.tif"][0])
    assert lacuna("decode packed/floats.lac --format png").refused("float32", "TIFF")


@pytest.mark.parametrize("flags", ["", "-q 50"])
@pytest.mark.parametrize("shape", [(16, 24), (5, 16, 24)])
def test_booleans_are_exact_under_any_target(lacuna, shape, flags):
    mask = RANDOM.random(shape) < 0.4
    np.save("in.npy", mask)
    lacuna(f"encode in.npy {flags}")
    lacuna("decode in.lac out.npy")
    assert np.load("out.npy").dtype == bool and np.array_equal(np.load("out.npy"), mask)


def test_info_tells_of_frames(lacuna):
    size = len(write_film())
    facts = json.loads(lacuna("info film.lac --json").out)
    assert (facts["frames"], facts["durations"], facts["loop"]) == (4, DURATIONS, 3)
    assert facts["bpp"] == 8 * size / FILM[..., 0].size
    assert "4, 0.25 s in all, loop count 3" in lacuna("info film.lac").out
    assert lacuna("info film.lac --map map.png").status == 0


def test_a_cut_animation_is_refused_whole_or_recovered(lacuna):
    Path("cut.lac").write_bytes(write_film()[:-2])
    assert lacuna("decode cut.lac").refused("frame 3", "--recover")
    assert not Path("cut.png").exists()
    (record,) = json.loads(lacuna("decode cut.lac --recover --json").out)["files"]
    assert (record["frames"], record["damaged_frames"]) == (4, [3])
    assert np.array_equal(play("cut.png")[0][:3], FILM[:3])


@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
def test_a_stack_keeps_its_axes_and_scale(lacuna, kind):
    described = {"axes": "TZCYX", "unit": "um", "spacing": 0.3, "PhysicalSizeZ": 0.3}
    tifffile.imwrite("in.tif", STACK, metadata=described, resolution=(4, 4), **{kind: True})
    assert lacuna("encode in.tif --lossless --quiet").err == ""
    assert codec.info(Path("in.lac").read_bytes()).frames == 12
    assert lacuna("decode in.lac out.tif --quiet").err == ""
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        assert (after.series[0].kind, after.series[0].axes) == (kind, "TZCYX")
        assert np.array_equal(after.asarray(), STACK)
        assert after.pages.first.description == before.pages.first.description.replace(
            'BigEndian="true"', 'BigEndian="false"'
        )
        assert after.pages[-1].resolution == (4, 4)
    lacuna("decode in.lac out.npy")
    assert np.array_equal(np.load("out.npy"), STACK)
    # The description of twelve pages would be false of one.
    lacuna("decode in.lac one.tif --frame 5")
    with tifffile.TiffFile("one.tif") as one:
        assert np.array_equal(one.asarray(), STACK.reshape(12, 8, 12)[5])
        assert (one.imagej_metadata or {}).get("unit") == ("um" if kind == "imagej" else None)


def test_pages_keep_their_own_size_type_tags_and_no_data(lacuna):
    heights = np.linspace(-5, 5, 96, dtype=np.float32).reshape(8, 12)
    heights[2] = -9999
    mask = heights > 0
    with tifffile.TiffWriter("in.tif") as file:
        file.write(FILM[0], description="cover", metadata=None, resolution=(300, 300))
        file.write(heights, description="map", metadata=None, extratags=[(42113, 2, 0, "-9999")])
        file.write(mask, photometric="mask", subfiletype=4, metadata=None)
    assert lacuna("encode in.tif --max-error 2 --quiet").err == ""
    assert lacuna("decode in.lac out.tif --quiet").err == ""
    with tifffile.TiffFile("out.tif") as file:
        cover, terrain, valid = file.pages
        assert (cover.description, terrain.description) == ("cover", "map")
        assert (cover.resolution, terrain.nodata, valid.is_mask) == ((300, 300), -9999, True)
        assert np.abs(cover.asarray().astype(int) - FILM[0]).max() <= 2
        assert np.abs(terrain.asarray() - heights).max() <= 2
        assert (terrain.asarray()[2] == -9999).all()
        assert np.array_equal(valid.asarray(), mask)
    assert "first of 3 pages is kept; TIFF holds all" in lacuna("decode in.lac out.png").err
    lacuna("decode in.lac map.tif --frame 1")
    assert tifffile.TiffFile("map.tif").pages.first.description == "map"


def test_a_loss_on_a_later_page_is_refused_too(lacuna):
    Image.fromarray(FILM[0]).save("in.tif", append_images=[Image.new("CMYK", (8, 8))])
    assert lacuna("encode in.tif --lossless").refused("CMYK")
    assert "CMYK" in lacuna("encode in.tif").err


def test_bits_per_pixel_count_every_frame(lacuna):
    np.save("in.npy", FILM)
    lacuna("encode in.npy --bpp 3")
    assert 3 * FILM[0, ..., 0].size < 8 * Path("in.lac").stat().st_size <= 3 * FILM[..., 0].size


@pytest.mark.parametrize("suffix", ["tif", "npy", "png"])
def test_memory_does_not_grow_with_the_frames(lacuna, suffix):
    frame = np.zeros((256, 256), np.uint16)

    def peak(count):
        Path("in.lac").write_bytes(codec.encode_frames([frame] * count, lossless=True))
        tracemalloc.start()
        try:
            assert lacuna(f"decode in.lac out.{suffix}").status == 0
            assert lacuna(f"encode out.{suffix} again.lac --lossless").status == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)  # which loads every module
    assert peak(64) - peak(4) < 10 * frame.nbytes
