"""Text keeps its characters and tags their types, or a line says what is not kept."""

import io

import numpy as np
import pytest
from PIL import Image, ImageCms
from PIL.TiffImagePlugin import IFDRational
from skimage.data import camera

from codec.files import Picture, ifd
from codec.files.formats import format_of_name
from codec.files.reading import parse_picture
from codec.files.writing import serialise_picture
from tests.codec.files.making import GREY, RGB, by_pillow, by_tifffile, convert, first_page, read

TEXT = "© José 画像"
RGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
GREY_PROFILE = bytearray(RGB_PROFILE)
GREY_PROFILE[16:20] = b"GRAY"


def write(suffix, pixels, **metadata):
    return serialise_picture(Picture(pixels, metadata), format_of_name(f"a.{suffix}"))


def opened(data):
    return Image.open(io.BytesIO(data))


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize("by_way_of", ["tif", "png", "jpg", "webp", "avif", "jxl"])
def test_the_text_of_a_tag_keeps_its_bytes(by_way_of, encoding):
    text = TEXT[:6].encode(encoding)
    data = by_tifffile(RGB, extratags=[(315, "s", 0, text), (33432, "s", 0, text)])
    again, _ = convert(convert(data, by_way_of)[0], "tif")
    assert again.count(text + b"\0") == 2
    assert first_page(again).tags["Artist"].value == TEXT[:6]


@pytest.mark.parametrize("text", [TEXT, TEXT[:6]])
def test_a_comment_keeps_its_characters(text):
    png, _ = convert(by_pillow(RGB, "JPEG", comment=text.encode()), "png")
    assert opened(png).text["Comment"] == text
    assert opened(convert(png, "jpg")[0]).info["comment"].decode() == text


@pytest.mark.parametrize("order", "<>")
def test_exif_keeps_its_types_in_tiff(order):
    kinds = ifd.Kind
    inner = {
        0x9204: ifd.Field.of(kinds.SRATIONAL, [1, 3]),  # exposure bias, though it is positive
        0x9000: ifd.Field.of(kinds.UNDEFINED, b"0232"),
        0xA002: ifd.Field.of(kinds.LONG, [10]),
        0x927C: ifd.Field.of(kinds.UNDEFINED, b"a maker's own note"),
    }
    exif = ifd.pack({ifd.EXIF: ifd.Field.of(kinds.LONG, [0])._replace(inner=inner)}, order)
    data, notes = write("tif", RGB, exif=exif)
    assert opened(data).getexif().get_ifd(ifd.EXIF)[0x9204] == IFDRational(1, 3)
    found = ifd.unpack(data)[0][ifd.EXIF].inner
    assert {tag: (it.kind, it.numbers.tolist()) for tag, it in found.items()} == {
        tag: (it.kind, it.numbers.tolist()) for tag, it in inner.items()
    }
    assert notes == []


def test_private_tags_and_a_scale_in_centimetres_survive():
    tags = [(65000, "d", 2, (0.5, -1.25)), (65001, "h", 1, -7)]
    data = by_tifffile(GREY, resolution=((1000, 3), (500, 3)), resolutionunit=3, extratags=tags)
    before, after = first_page(data).tags, first_page(convert(data, "tif")[0]).tags
    for code in (282, 283, 296, 65000, 65001):
        assert (after[code].dtype, after[code].value) == (before[code].dtype, before[code].value)


def test_georeferencing_is_named_where_it_has_no_place():
    data = by_tifffile(GREY, extratags=[(33550, "d", 3, (1, 1, 0)), (42113, "s", 0, "7")])
    (note,) = convert(data, "png")[1]
    assert note == "not kept in PNG: no-data value, GeoTIFF tags"


def test_the_no_data_value_follows_its_samples():
    data = by_tifffile(GREY, photometric="miniswhite", extratags=[(42113, "s", 0, "7")])
    assert read(data).no_data == 248
    assert first_page(convert(data, "tif")[0]).nodata == 7


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp"])
@pytest.mark.parametrize("dpi", [0.001, 100_000, 1e6, 1e12])
def test_any_resolution_is_kept_or_said(suffix, dpi):
    data, notes = write(suffix, RGB, dpi=b"%r %r" % (dpi, dpi))
    if any("resolution" in note for note in notes):
        assert "dpi" not in read(data).metadata
    else:
        assert opened(data).info["dpi"] == pytest.approx((dpi, dpi), rel=1e-3)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif", "jxl"])
@pytest.mark.parametrize("exif", [b"junk", b"II*\0\xff\xff\xff\x7f", b"MM\0*\0\0\0\x08\xff\xff"])
def test_broken_exif_is_kept_or_said(suffix, exif):
    data, notes = write(suffix, RGB, exif=exif)
    assert read(data).metadata.get("exif") == exif or any("EXIF" in note for note in notes)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif"])
def test_a_grey_profile_stands_only_on_grey_samples(suffix):
    data, notes = write(suffix, GREY, icc=bytes(GREY_PROFILE))
    picture = read(data)
    assert ("icc" in picture.metadata) == (picture.pixels.ndim == 2) == (suffix != "webp")
    assert any("ICC" in note for note in notes) == (suffix == "webp")


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif", "jxl"])
def test_a_colour_profile_stands_only_on_colour_samples(suffix, channels):
    data, notes = write(suffix, RGB[..., :channels], icc=RGB_PROFILE)
    picture = read(data)
    assert ("icc" in picture.metadata) == ("red" in picture.roles) == (suffix == "webp")
    assert any("ICC" in note for note in notes) == (suffix != "webp")


@pytest.mark.parametrize("pixels", [RGB, GREY])
@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif", "jxl"])
def test_a_broken_profile_is_kept_or_said(suffix, pixels):
    data, notes = write(suffix, pixels, icc=b"no profile" * 20)
    assert (read(data).metadata.get("icc") == b"no profile" * 20) != ("ICC" in "".join(notes))


def test_grey_with_alpha_stays_grey_in_avif():
    picture = read(write("avif", RGB[..., :2], icc=bytes(GREY_PROFILE))[0])
    assert (picture.roles, picture.metadata["icc"]) == (("grey", "alpha"), GREY_PROFILE)


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_grey_avif_has_the_quality_of_colour(scale):
    grey = camera()[100:164, 200:264] * scale
    data, _ = write("avif", grey)
    assert len(data) <= 1.02 * len(write("avif", np.dstack([grey] * 3))[0])
    assert np.abs(read(data).pixels - grey.astype(int)).max() <= 4 * int(scale)


@pytest.mark.parametrize(("suffix", "kind"), [("pgm", b"P5"), ("pbm", b"P4")])
def test_a_name_that_promises_grey_gets_grey(suffix, kind):
    data, notes = write(suffix, RGB)
    assert data.startswith(kind)
    assert "no colour" in notes[0]


def test_one_page_does_not_state_the_shape_of_its_stack():
    described = '{"axes": "ZYX", "shape": [2, 6, 10]}'  # in the order of older tifffile
    data = by_tifffile(
        np.stack([GREY, ~GREY]), description=described, metadata=None, software=False
    )
    assert read(data).metadata == {"shape": b"2 6 10 ZYX"}
    assert parse_picture(data).metadata == {}


def test_the_tags_of_later_pages_are_named_where_they_have_no_place():
    first, second = Image.fromarray(RGB), Image.fromarray(~RGB)
    second.encoderinfo = {"description": "the back"}
    data, notes = convert(by_pillow(first, "TIFF", append_images=[second]), "png")
    assert np.array_equal(list(read(data).frames)[1].pixels, ~RGB)
    assert notes == ["not kept in PNG: metadata of the later pages"]
