"""JPEG XL, through libjxl and where its symbols are hidden."""

import ctypes
import struct
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from codec.files import Picture, PictureError, jpeg_xl, libjxl
from codec.files.reading import parse_picture
from tests.codec.files.making import DEEP, GREY, RGB, read

needs_libjxl = pytest.mark.skipif(not libjxl.AVAILABLE, reason="libjxl's symbols are hidden")


@pytest.fixture(params=[pytest.param(True, marks=needs_libjxl), False], ids=["libjxl", "hidden"])
def anywhere(request, monkeypatch):
    monkeypatch.setattr(libjxl, "AVAILABLE", request.param)


def encode_as(monkeypatch, pixels, *, colour=None, lossy=False, **fields):
    """A file whose basic info has `fields`, which no writer at hand can be asked for."""
    basic_info, call = libjxl._basic_info, libjxl._call

    def altered(*arguments):
        info = basic_info(*arguments)
        for name, value in fields.items():
            setattr(info, name, value)
        return info

    def intercepted(name, encoder, *arguments):
        if not (lossy and name == "JxlEncoderSetFrameLossless"):
            call(name, encoder, *arguments)
        if name == "JxlEncoderSetBasicInfo" and "alpha_premultiplied" in fields:
            channel = struct.pack("6I20x", 0, 8, 0, 0, 0, True)  # JxlExtraChannelInfo
            call("JxlEncoderSetExtraChannelInfo", encoder, ctypes.c_size_t(0), channel)

    with monkeypatch.context() as patch:
        patch.setattr(libjxl, "_basic_info", altered)
        patch.setattr(libjxl, "_call", intercepted)
        settings = libjxl.Settings(8 * pixels.itemsize, colour or libjxl.Codes(), 0)
        return b"".join(libjxl.encode_losslessly(pixels, [(pixels, 0)], 1, settings))


@pytest.mark.parametrize("bits", [4, 10, 12, 16])
def test_any_depth_is_stretched_to_white(anywhere, bits):
    samples = (DEEP >> (16 - bits)).astype(np.uint8 if bits < 8 else np.uint16)
    data = imagecodecs.jpegxl_encode(samples, lossless=True, bitspersample=bits)
    white = np.iinfo(samples.dtype).max
    assert np.array_equal(read(data).pixels, np.round(samples * (white / (2**bits - 1))))
    with pytest.raises(PictureError, match="10x6 is over the limit"):
        parse_picture(bytes(data), max_pixels=59)


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_floats_stay_floats(anywhere, dtype):
    samples = (GREY / 16 - 3).astype(dtype)
    pixels = read(imagecodecs.jpegxl_encode(samples, lossless=True)).pixels
    assert (pixels.dtype, pixels.tobytes()) == (dtype, samples.tobytes())


def test_every_frame_is_read_and_written(anywhere):
    film = np.stack([RGB, ~RGB, RGB])
    picture = read(imagecodecs.jpegxl_encode(film, lossless=True))
    assert np.array_equal([frame.pixels for frame in picture.frames], film)
    assert np.array_equal(imagecodecs.jpegxl_decode(jpeg_xl.write(picture)), film)


@needs_libjxl
def test_premultiplied_colour_is_divided(anywhere, monkeypatch):
    stored = np.full((8, 8, 4), (100, 50, 25, 128), np.uint8)
    picture = read(encode_as(monkeypatch, stored, alpha_premultiplied=True))
    assert (picture.pixels[0, 0].tolist(), picture.losses) == ([199, 100, 50, 128], [])


@needs_libjxl
@pytest.mark.parametrize("orientation", [3, 6])
def test_the_codestream_turns_the_picture(anywhere, monkeypatch, orientation):
    picture = read(encode_as(monkeypatch, RGB, orientation=orientation))
    assert np.array_equal(picture.pixels, np.rot90(RGB, {3: 2, 6: -1}[orientation]))


@needs_libjxl
def test_alpha_may_be_deeper_than_colour(monkeypatch):
    stored = np.full((32, 32, 4), 257 * 90, np.uint16)
    stored[..., 3] = np.arange(1024).reshape(32, 32)
    data = encode_as(monkeypatch, stored, bits=8)
    assert np.array_equal(read(data).pixels, stored)
    monkeypatch.setattr(libjxl, "AVAILABLE", False)
    with pytest.raises(PictureError, match="on this platform"):
        read(data)


def table_curve_profile():
    """sRGB's primaries under a curve that only a table describes."""
    curve = (np.linspace(0, 1, 256) ** 2.4 * 0.97 + np.linspace(0, 0.03, 256)) * 65535
    corners = {
        b"wtpt": (0.9642, 1, 0.8249),
        b"rXYZ": (0.4361, 0.2225, 0.0139),
        b"gXYZ": (0.3851, 0.7169, 0.0971),
        b"bXYZ": (0.1431, 0.0606, 0.7141),
    }
    tags = {
        name: struct.pack(">4s4x3i", b"XYZ ", *(round(it * 65536) for it in corner))
        for name, corner in corners.items()
    }
    table = struct.pack(">4s4xI", b"curv", 256) + curve.round().astype(">u2").tobytes()
    tags |= dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), table)
    start, index = 132 + 12 * len(tags), b""
    for name, body in tags.items():
        index, start = index + struct.pack(">4sII", name, start, len(body)), start + len(body)
    fields = start, 0x02100000, b"mntrRGB XYZ ", b"acsp", tags[b"wtpt"][8:], len(tags)
    return struct.pack(">I4xI12s12x4s28x12s48xI", *fields) + index + b"".join(tags.values())


@needs_libjxl
def test_a_lossy_picture_comes_back_under_its_own_profile(monkeypatch):
    shadows = np.broadcast_to(np.arange(256)[:, None] // 4, (16, 256, 3)).astype(np.uint8, "C")
    profile = table_curve_profile()
    data = encode_as(monkeypatch, shadows, colour=profile, lossy=True, uses_original_profile=False)
    picture = read(data)
    assert picture.metadata["icc"] == profile
    assert len(np.unique(picture.pixels)) >= 64
    assert np.abs(picture.pixels.astype(int) - shadows).max() <= 2


@needs_libjxl
def test_hdr_codes_survive():
    codes = libjxl.Codes(9, 16).as_chunk()
    assert read(jpeg_xl.write(Picture(DEEP, {"png-colour": codes}))).metadata["png-colour"] == codes


def test_the_structures_have_the_sizes_of_libjxls():
    structures = libjxl._BasicInfo, libjxl._FrameHeader, libjxl._ColourEncoding
    assert list(map(ctypes.sizeof, structures)) == [204, 56, 104]


def test_nothing_is_written_past_a_buffer():
    """In development mode, Python guards the end of each block of memory."""
    script = (
        "import numpy as np; from codec.files import Picture, jpeg_xl, reading;"
        "reading.parse_picture(jpeg_xl.write(Picture(np.zeros((4, 4, 4), np.uint16))))"
    )
    subprocess.run(
        [sys.executable, "-Xdev", "-c", script], check=True, cwd=Path(__file__).parents[3]
    )
