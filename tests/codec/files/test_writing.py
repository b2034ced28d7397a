import io
import os
import stat

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, IptcImagePlugin

from codec.files import Picture, PictureError, write_picture
from codec.files.atomic import write_atomically
from codec.files.formats import format_of_name
from codec.files.png import make_chunk
from codec.files.reading import parse_picture
from codec.files.writing import serialise_picture

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = b"<x:xmpmeta xmlns:x='adobe:ns:meta/'/>"
IPTC = b"\x1c\x02\x05\x00\x05Title"


def noise(channels, dtype=np.uint8):
    pixels = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, (7, 9, channels), dtype)
    return pixels[..., 0] if channels == 1 else pixels


def write(suffix, pixels, **metadata):
    return serialise_picture(Picture(pixels, metadata), format_of_name(f"a.{suffix}"))


def by_pillow(data):
    return Image.open(io.BytesIO(data))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("suffix", ["png", "tif", "jxl", "pam"])
def test_full_formats_hold_every_kind_of_picture(suffix, channels, dtype):
    pixels = noise(channels, dtype)
    data, notes = write(suffix, pixels)
    readers = {
        "png": imagecodecs.png_decode,
        "tif": imagecodecs.tiff_decode,
        "jxl": imagecodecs.jpegxl_decode,
    }
    if suffix in readers:
        assert np.array_equal(readers[suffix](data), pixels)
    back = parse_picture(data)
    assert np.array_equal(back.pixels, pixels)
    assert (notes, back.metadata) == ([], {})


@pytest.mark.parametrize(
    ("suffix", "channels"),
    [("webp", 3), ("webp", 4), ("bmp", 1), ("bmp", 4), ("gif", 3), ("ppm", 3)],
)
def test_other_formats_are_exact_where_they_can_be(suffix, channels):
    data, notes = write(suffix, noise(channels))
    image = by_pillow(data)
    assert np.array_equal(image.convert("RGB") if suffix == "gif" else image, noise(channels))
    assert notes == []


@pytest.mark.parametrize("dtype", ["float32", "float64", "int16", "uint32"])
def test_tiff_holds_any_samples_over_many_strips(dtype):
    pixels = (np.random.default_rng(0).random((300, 200, 5)) * 30000).astype(dtype)
    back = tifffile.imread(io.BytesIO(write("tif", pixels)[0]))
    assert back.dtype == dtype
    assert np.array_equal(back, pixels)


@pytest.mark.parametrize(
    ("suffix", "pixels", "words", "expected"),
    [
        ("bmp", np.array([[65535, 300]], np.uint16), "as uint8", [[255, 1]]),
        ("png", np.array([[1, 0.25]], np.float32), "as uint16", [[65535, 16384]]),
        ("pgm", np.array([[[0, 51], [7, 255]]], np.uint8), "no alpha", [[204, 7]]),
    ],
)
def test_what_a_format_lacks_is_said(suffix, pixels, words, expected):
    data, (note,) = write(suffix, pixels)
    assert words in note
    assert np.array_equal(by_pillow(data), expected)


def test_gif_says_what_it_rounds():
    pixels = np.random.default_rng(0).integers(0, 256, (40, 40, 4), np.uint8)
    data, (colours, alpha) = write("gif", pixels)
    assert "255 colours" in colours
    assert "alpha" in alpha
    assert np.array_equal(
        np.array(by_pillow(data).convert("RGBA"))[..., 3] > 0, pixels[..., 3] > 127
    )


def test_what_cannot_be_written_is_refused():
    with pytest.raises(PictureError, match="float32 samples; use TIFF"):
        write("png", np.full((2, 2), 7, np.float32))
    with pytest.raises(PictureError, match="16383 pixels a side"):
        write("webp", np.zeros((1, 20000), np.uint8))
    with pytest.raises(PictureError, match=r"\.png"):
        write_picture("a.heic", Picture(noise(3)))


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif", "jxl"])
def test_metadata_survives(suffix):
    exif = Image.Exif()
    exif.update({0x010F: "Camera", 0x8769: {0x9003: "2001:02:03 04:05:06"}})
    data, _ = write(suffix, noise(3), icc=PROFILE, xmp=XMP, exif=exif.tobytes()[6:])
    metadata = parse_picture(data).metadata
    found = Image.Exif()
    found.load(metadata["exif"])
    seen = [(metadata["icc"], metadata["xmp"], found)]
    if suffix != "jxl":
        image = by_pillow(data)
        seen.append((image.info["icc_profile"], image.info["xmp"], image.getexif()))
    for icc, xmp, tags in seen:
        assert (icc, xmp, tags[0x010F]) == (PROFILE, XMP, "Camera")
        assert tags.get_ifd(0x8769)[0x9003] == "2001:02:03 04:05:06"


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp"])
def test_resolution_survives(suffix, channels):
    data, _ = write(suffix, noise(channels), dpi=b"254 127")
    assert by_pillow(data).info["dpi"] == pytest.approx((254, 127), rel=1e-5)
    assert list(map(float, parse_picture(data).metadata["dpi"].split())) == pytest.approx(
        [254, 127], rel=1e-5
    )


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_iptc_survives(suffix):
    data, _ = write(suffix, noise(3), iptc=IPTC)
    assert parse_picture(data).metadata["iptc"] == IPTC
    assert IptcImagePlugin.getiptcinfo(by_pillow(data)) == {(2, 5): b"Title"}


def test_png_chunks_survive_and_no_others_get_in():
    gamma, text = make_chunk(b"gAMA", (50000).to_bytes(4)), make_chunk(b"tEXt", b"Title\0Sea")
    metadata = {"png-colour": gamma, "png-text": text, "aspect": b"1 4", "comment": b"Hello"}
    data, _ = write("png", noise(3), **metadata | {"png-text": text + make_chunk(b"IEND", b"")})
    assert by_pillow(data).info == {
        "gamma": 0.5,
        "Title": "Sea",
        "aspect": (1, 4),
        "Comment": "Hello",
    }
    assert parse_picture(data).metadata == metadata


def test_metadata_that_does_not_fit_is_named():
    assert write("ppm", noise(3), icc=PROFILE, xmp=XMP)[1] == ["not kept in PNM: ICC profile, XMP"]
    assert "XMP is too large" in write("jpg", noise(3), xmp=bytes(70000))[1][-1]
    assert "EXIF is damaged" in write("tif", noise(3), exif=b"junk")[1][0]


@pytest.mark.parametrize("data", [b"P5\n2 1\n1000\n\0\1\3\xe7", b"P4\n3 1\n\xa0"])
def test_odd_depths_go_back_to_their_own_samples(data):
    assert serialise_picture(parse_picture(data), format_of_name("a.pnm")) == (data, [])


def test_twelve_bits_go_back_into_tiff():
    samples = noise(1, np.uint16) >> 4
    picture = parse_picture(b"P5 9 7 4095\n" + samples.astype(">u2").tobytes())
    data, _ = serialise_picture(picture, format_of_name("a.tif"))
    assert np.array_equal(tifffile.imread(io.BytesIO(data)), samples)


def test_premultiplied_tiff_goes_back_to_its_own_samples():
    colour, alpha = np.indices((256, 256), np.uint8)
    stored, stream = np.dstack([np.minimum(colour, alpha), alpha]), io.BytesIO()
    tifffile.imwrite(stream, stored, photometric="minisblack", extrasamples=["assocalpha"])
    data, _ = serialise_picture(parse_picture(stream.getvalue()), format_of_name("a.tif"))
    assert np.array_equal(tifffile.imread(io.BytesIO(data)), stored)


def test_replacing_a_file_keeps_its_mode_and_the_links_to_it(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_bytes(b"old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, b"new")
    assert (target.read_bytes(), stat.S_IMODE(target.stat().st_mode)) == (b"new", 0o640)
    assert link.is_symlink()


def test_an_interrupted_write_leaves_only_the_old_file(tmp_path, monkeypatch):
    def interrupt(_descriptor):
        raise KeyboardInterrupt

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
