"""Files made by hand or by other libraries, read against the samples that went into them."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps, PngImagePlugin

from codec.files import Picture, PictureError
from codec.files.formats import FORMATS, LACUNA
from codec.files.reading import parse_picture
from codec.files.writing import serialise_picture
from tests.codec.files.making import DEEP, GREY, RGB, by_hand, by_pillow, by_tifffile

RAMP_PALETTE = np.stack([np.arange(256), np.arange(256)[::-1], np.zeros(256)]).astype(np.uint16)
SAMPLES = {
    "2-bit PNG with a key": (
        by_hand(4, 1, 2, 0, [b"\x1b"], (b"tRNS", b"\0\2")),
        [[[0, 255], [85, 255], [170, 0], [255, 255]]],
    ),
    "16-bit PNG with a key": (
        by_hand(2, 1, 16, 2, [bytes(range(12))], (b"tRNS", bytes(range(6)))),
        [[[0x0001, 0x0203, 0x0405, 0], [0x0607, 0x0809, 0x0A0B, 65535]]],
    ),
    "palette PNG": (
        by_hand(2, 1, 1, 3, [b"\x40"], (b"PLTE", b"\1\2\3\4\5\6"), (b"tRNS", b"\7")),
        [[[1, 2, 3, 7], [4, 5, 6, 255]]],
    ),
    "interlaced PNG": (
        by_hand(2, 2, 8, 0, [b"\1", b"\2", b"\3\4"], interlaced=True),
        [[1, 2], [3, 4]],
    ),
    "plain PBM": (b"P1 # comment\n3 1\n10 1", [[0, 255, 0]]),
    "raw PBM": (b"P4\n3 2\n\xa0\x40", [[0, 255, 0], [255, 0, 255]]),
    "plain PGM": (b"P2\n#7 7\n2 1\n15\n1 # one\n15\n", [[17, 255]]),
    "PGM that starts with blanks": (b"P5 2 1 255\n\n ", [[10, 32]]),
    "16-bit PPM": (b"P6 10 6 65535\n" + DEEP.astype(">u2").tobytes(), DEEP),
    "PFM": (b"Pf 1 2 1.0\n" + struct.pack(">2f", 1.5, -2), [[-2], [1.5]]),
    "big-endian BigTIFF": (by_tifffile(DEEP, byteorder=">", bigtiff=True, software="x"), DEEP),
    "planar LZW TIFF": (
        by_tifffile(
            DEEP.transpose(2, 0, 1), photometric="rgb", planarconfig="separate", compression="lzw"
        ),
        DEEP,
    ),
    "white-is-zero TIFF": (by_tifffile(GREY, photometric="miniswhite"), ~GREY),
    "bilevel TIFF": (by_pillow(GREY > 99, "TIFF", compression="group4"), (GREY > 99) * 255),
    "palette TIFF": (by_tifffile(GREY, colormap=RAMP_PALETTE * 257), RAMP_PALETTE.T[GREY]),
    "YCbCr TIFF": (
        by_pillow(Image.new("YCbCr", (2, 1), (9, 128, 128)), "TIFF", compression="tiff_lzw"),
        [[[9] * 3] * 2],
    ),
    "premultiplied TIFF": (
        by_tifffile(np.array([[[10, 20, 0, 51]]], np.uint8), photometric="rgb", extrasamples=[1]),
        [[[50, 100, 0, 51]]],
    ),
    "WebP": (imagecodecs.webp_encode(RGB, lossless=True), RGB),
    "JPEG XL": (imagecodecs.jpegxl_encode(DEEP, lossless=True), DEEP),
    "12-bit JPEG XL": (
        imagecodecs.jpegxl_encode(DEEP >> 4, lossless=True, bitspersample=12),
        np.round((DEEP >> 4) * (65535 / 4095)),
    ),
    "10-bit AVIF": (
        imagecodecs.avif_encode(DEEP >> 6, level=100, bitspersample=10),
        np.round((DEEP >> 6) * (65535 / 1023)),
    ),
    "BMP": (by_pillow(RGB, "BMP"), RGB),
    "GIF": (by_pillow(RGB, "GIF"), RGB),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_samples(name):
    data, expected = SAMPLES[name]
    picture = parse_picture(bytes(data))
    assert np.array_equal(picture.pixels, expected)
    assert not picture.losses


@pytest.mark.parametrize("pixels", [RGB, GREY], ids=["colour", "grey"])
def test_progressive_jpeg(pixels):
    data = by_pillow(pixels, "JPEG", progressive=True, subsampling=0)
    assert np.array_equal(parse_picture(data).pixels, imagecodecs.jpeg8_decode(data))


@pytest.mark.parametrize("name", ["JPEG", "TIFF"])
def test_cmyk_is_converted_and_said(name):
    picture = parse_picture(by_pillow(Image.new("CMYK", (8, 8), (255, 0, 0, 0)), name))
    assert picture.pixels[0, 0].tolist() == [0, 255, 255]
    assert picture.losses == ["CMYK is converted to RGB without a profile"]


def test_cmyk_goes_through_its_profile():
    """The profile here turns every ink but black into the grey of L* = 50."""
    ramp, identity = bytes(range(256)), struct.pack(">9i", *(np.eye(3, dtype=int) << 16).flat)
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 2, 0]) + identity
    table += ramp * 4 + bytes([128, 128, 128, 0, 128, 128] * 8) + ramp * 3
    header = struct.pack(">I4xI12s12x4s88x", 144 + len(table), 0x02100000, b"prtrCMYKLab ", b"acsp")
    profile = header + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table
    inks = Image.new("CMYK", (8, 8), (255, 0, 0, 0))
    picture = parse_picture(by_pillow(inks, "JPEG", icc_profile=profile))
    assert np.abs(picture.pixels.astype(int) - 119).max() <= 2
    assert "through its profile" in picture.losses[0]
    assert "icc" not in picture.metadata


@pytest.mark.parametrize("name", ["PNG", "GIF", "WEBP", "TIFF", "AVIF", "MPO"])
def test_further_frames_are_said(name):
    more = [Image.fromarray(~RGB), Image.fromarray(RGB // 2)]
    picture = parse_picture(by_pillow(RGB, name, save_all=True, append_images=more))
    assert picture.pixels.shape[:2] == (6, 10)
    assert "first of 3" in picture.losses[0]


def test_a_program_can_note_further_frames_itself():
    picture = Picture(np.zeros((1, 1), np.uint8))
    picture.note_frames(1)
    picture.note_frames(3, "slices")
    assert picture.losses == ["only the first of 3 slices is kept"]


def test_further_frames_of_jpeg_xl_and_pnm_are_said():
    film = imagecodecs.jpegxl_encode(np.stack([RGB, ~RGB]), lossless=True)
    for data in bytes(film), by_pillow(RGB, "PPM") + by_pillow(~RGB, "PPM"):
        picture = parse_picture(data)
        assert np.array_equal(picture.pixels, RGB)
        assert "only the first" in picture.losses[0]


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["JPEG", "PNG", "WEBP", "AVIF", "TIFF"])
def test_pictures_are_turned_upright_once(name, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    data = by_pillow(RGB, name, exif=exif)
    picture = parse_picture(data)
    assert np.array_equal(picture.pixels, ImageOps.exif_transpose(Image.open(io.BytesIO(data))))
    exif.load(picture.metadata.get("exif", b""))
    assert exif.get(0x0112, 1) == 1


def test_a_jpeg_repacked_as_jpeg_xl_is_turned_once_and_keeps_its_exif():
    exif = Image.Exif()
    exif.update({0x0112: 6, 0x010F: "Camera"})
    jpeg = by_pillow(np.add.outer(range(16), range(0, 240, 10)).astype(np.uint8), "JPEG", exif=exif)
    picture = parse_picture(bytes(imagecodecs.jpegxl_encode_jpeg(jpeg)))
    assert np.abs(picture.pixels.astype(int) - parse_picture(jpeg).pixels).max() <= 2
    exif.load(picture.metadata["exif"])
    assert dict(exif) == {0x0112: 1, 0x010F: "Camera"}


def test_orientation_in_xmp_turns_the_resolution_too():
    picture = parse_picture(by_pillow(RGB, "JPEG", xmp=b'<a tiff:Orientation="8"/>', dpi=(10, 20)))
    assert picture.pixels.shape == (10, 6, 3)
    assert picture.metadata == {"xmp": b'<a tiff:Orientation="1"/>', "dpi": b"20 10"}


def test_exif_in_png_text_is_found():
    exif, chunks = Image.Exif(), PngImagePlugin.PngInfo()
    exif[0x0112] = 3
    chunks.add_text("Raw profile type exif", f"\nexif\n 32\n{exif.tobytes().hex()}\n", zip=True)
    assert np.array_equal(
        parse_picture(by_pillow(RGB, "PNG", pnginfo=chunks)).pixels, RGB[::-1, ::-1]
    )


def test_a_damaged_png_chunk_costs_only_itself():
    picture = parse_picture(by_hand(1, 1, 8, 0, [b"\7"], (b"iCCP", b"name\0\0junk")))
    assert (picture.pixels.item(), picture.notes) == (7, ["a damaged iCCP chunk is left out"])


@pytest.mark.parametrize(
    "file_format", [f for f in FORMATS if f is not LACUNA], ids=lambda f: f.name
)
def test_cut_and_oversized_files_are_refused(file_format):
    data, _ = serialise_picture(Picture(np.tile(RGB, (4, 4, 1))), file_format)
    for length in (0, 3, 20, len(data) // 2, len(data) - 16):
        with pytest.raises(PictureError):
            parse_picture(data[:length])
    with pytest.raises(PictureError, match="40x24 is over the limit"):
        parse_picture(data, max_pixels=959)
