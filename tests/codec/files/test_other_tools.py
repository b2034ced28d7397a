"""Files that libtiff, ImageMagick, libjxl's tools and exiftool write, and ours as those read them.

Each test is skipped where its tool is not installed.
"""

import json
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from skimage import data

from codec.files import read_picture, write_picture
from codec.files.picture import as_colour, full_scale
from tests.codec.files.making import by_tool

PHOTO = data.astronaut()[80:117, 192:245]
CUTOUT = np.dstack([PHOTO, np.add.outer(np.arange(37) * 3, np.arange(53) * 2).astype(np.uint8)])


@pytest.fixture(autouse=True)
def sources(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("photo.png").write_bytes(imagecodecs.png_encode(PHOTO.copy()))
    Path("cutout.png").write_bytes(imagecodecs.png_encode(CUTOUT))


def difference_from_imagemagick(name):
    """The largest, in levels of 8 bits, over all that shows of every frame."""
    picture = read_picture(name, all_frames=True)
    played = "-coalesce" if name.endswith("gif") else ""
    theirs = by_tool(f"convert {name} {played} -auto-orient -depth 16 -endian LSB rgba:-")
    ours = np.array([as_colour(it.pixels) for it in picture.frames or [picture]])
    expected = np.frombuffer(theirs, "<u2").reshape(*ours.shape[:3], 4) / 257
    if ours.shape[3] == 3:
        assert (expected[..., 3] == 255).all()
    difference = np.abs(ours * (255 / full_scale(ours)) - expected[..., : ours.shape[3]])
    difference[..., :3][expected[..., 3] == 0] = 0
    return difference.max()


@pytest.mark.parametrize(
    "options",
    [
        *(f"-type Grayscale -depth {bits} a.tif" for bits in (1, 2, 4, 10, 12, 16)),
        *(f"-depth {bits} -interlace plane a.tif" for bits in (4, 12, 16)),
        "-type Bilevel -compress group4 -define tiff:fill-order=lsb a.tif",
        "-type Palette -compress lzw -define tiff:tile-geometry=16x16 a.tif",
        "-type PaletteAlpha a.tif",
        "-type GrayscaleAlpha -compress zip -define tiff:endian=msb a.tif",
        "-depth 16 -define tiff:alpha=associated a.tif",
        "-depth 32 -define quantum:format=floating-point -compress zip a.tif",
        "-alpha off -colorspace YCbCr a.tif",
        "-orient RightBottom a.tif",
        "-alpha off -sampling-factor 4x1 a.jpg",
        "-type Palette bmp2:a.bmp",
        "-alpha off -define bmp:subtype=RGB565 a.bmp",
        "a.bmp",
        "-interlace gif a.gif",
        "-crop 30x20+9+9 ( +clone -negate -repage +20+5 ) -set dispose background a.gif",
        "-type Grayscale -depth 4 -compress none a.pnm",
        "-depth 16 a.pam",
    ],
)
def test_what_imagemagick_writes(options):
    by_tool(f"convert cutout.png {options}")
    assert difference_from_imagemagick(options[-5:]) <= 1.5


@pytest.mark.parametrize(
    "options",
    ["-c jpeg -r 16", "-c jpeg:r -r 16 -p separate", "-8 -B -t -w 16 -l 16 -p separate -c lzw:2"],
)
def test_what_libtiff_writes(options):
    write_picture("photo.tif", read_picture("photo.png"))
    by_tool(f"tiffcp {options} photo.tif a.tif")
    assert difference_from_imagemagick("a.tif") <= 1.1


@pytest.mark.parametrize("suffix", ["tif", "gif", "webp", "bmp", "pam"])
def test_what_imagemagick_reads(suffix):
    by_tool("convert cutout.png ( +clone -flop ) ( +clone -roll +9+0 ) film.tif")
    write_picture(f"a.{suffix}", read_picture("film.tif", all_frames=True))
    assert difference_from_imagemagick(f"a.{suffix}") < 0.01


def test_libjxls_tools_agree():
    by_tool("cjxl cutout.png a.jxl -d 0 -e 2")
    assert np.array_equal(read_picture("a.jxl").pixels[1:], CUTOUT[1:])
    by_tool("cjxl photo.png lossy.jxl -e 2")
    write_picture("ours.jxl", read_picture("cutout.png"))
    for name in ("lossy", "ours"):
        by_tool(f"djxl {name}.jxl {name}.png")
        expected = imagecodecs.imread(f"{name}.png").astype(int)
        assert np.abs(read_picture(f"{name}.jxl").pixels - expected).max() <= (name == "lossy")


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif", "jxl"])
def test_exiftool_finds_its_tags_again(suffix):
    tags = {
        "EXIF:Artist": "José",
        "EXIF:ExposureCompensation": -0.5,
        "EXIF:UserComment": "画像",
        "EXIF:GPSLatitude": 12.25,
        "XMP:Title": "Море",
    }
    write_picture("tagged.jpg", read_picture("photo.png"))
    by_tool(f"exiftool {' '.join(f'-{name}={value}' for name, value in tags.items())} tagged.jpg")
    write_picture(f"a.{suffix}", read_picture("tagged.jpg"))
    (found,) = json.loads(by_tool(f"exiftool -json -G -n a.{suffix}"))
    assert {name: found.get(name) for name in tags} == tags
