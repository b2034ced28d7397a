"""Each part of a file is kept, named in a note, or, if it is samples, counted as a loss."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from codec.files import Picture, PictureError, heif, ifd
from codec.files.boxes import make_box
from codec.files.formats import FORMATS, LACUNA
from codec.files.jpeg_segments import make_segment
from codec.files.png_chunks import make_chunk
from codec.files.reading import read_whole
from codec.files.source import Source
from codec.files.writing import serialise_picture
from tests.codec.files.making import DEEP, GREY, RGB, by_hand, by_pillow, by_tifffile, convert, read

JPEG = by_pillow(RGB, "JPEG")
PLANES = np.random.default_rng(2).integers(0, 999, (5, 6, 10), np.uint16)
each_format = pytest.mark.parametrize(
    "file_format", [it for it in FORMATS if it is not LACUNA], ids=lambda it: it.suffix
)


def written(file_format):
    return serialise_picture(Picture(RGB), file_format)[0]


def said(data):
    picture = read(data)
    return " ".join(picture.losses), " ".join(picture.notes)


@each_format
def test_a_plain_file_and_its_padding_need_no_word(file_format):
    assert said(written(file_format)) == said(written(file_format) + bytes(40)) == ("", "")


@each_format
def test_whatever_follows_a_picture_is_named(file_format):
    losses, notes = said(written(file_format) + b"PK\3\4 an archive that rides along")
    assert (losses, notes) == ("", "not kept: 32 bytes that are no part of the picture")
    losses, notes = said(written(file_format) + JPEG)
    assert (losses, notes) == (f"not kept: a further JPEG picture of {len(JPEG)} bytes", "")


def test_the_video_of_a_motion_photo_is_named_and_no_longer_announced():
    xmp = b'<x:xmpmeta GCamera:MotionPhoto="1" dc:title="Sea"/>'
    picture = read(by_pillow(RGB, "JPEG", xmp=xmp) + make_box(b"ftyp", b"mp42") + bytes(range(88)))
    assert picture.notes == ["not kept: a video of 100 bytes after the picture"]
    assert (picture.losses, picture.metadata["xmp"]) == ([], b'<x:xmpmeta dc:title="Sea"/>')


def test_a_gain_map_is_a_note():
    gain_map = by_pillow(GREY, "JPEG", xmp=b'<x hdrgm:Version="1.0"/>')
    assert said(JPEG + gain_map) == ("", "not kept: the HDR gain map")


def test_what_hides_among_the_samples_of_a_png_is_named():
    rows = [row.tobytes() for row in GREY]
    assert said(by_hand(10, 4, 8, 0, rows)) == ("not kept: rows beyond the stated height", "")
    plain = by_hand(10, 6, 8, 0, rows)
    with_tail = plain[:-12] + make_chunk(b"IDAT", b"a secret") + plain[-12:]
    assert said(with_tail) == ("", "not kept: 8 bytes after the samples")
    densities = [(b"pHYs", struct.pack(">IIB", it, 1, 0)) for it in (2, 3)]
    twice = read(by_hand(10, 6, 8, 0, rows, *densities))
    assert (twice.metadata["aspect"], twice.notes) == (b"2 1", ["not kept: a second pHYs chunk"])


def test_what_lies_before_the_rows_of_a_bmp_is_named():
    plain = by_pillow(RGB, "BMP")
    moved = plain[:10] + struct.pack("<I", 62) + plain[14:54] + b"a secret" + plain[54:]
    assert said(moved) == ("", "not kept: 8 bytes that are no part of the picture")


@pytest.mark.parametrize("lossless", [False, True])
def test_a_webp_animation_is_as_lossy_as_its_frames(lossless):
    more = {"append_images": [Image.fromarray(~RGB)], "save_all": True, "lossless": lossless}
    read_whole(source := Source(by_pillow(RGB, "WEBP", **more), RGB.size))
    assert source.is_lossy != lossless


def test_black_and_white_under_the_name_pgm_is_a_greymap():
    assert convert(by_pillow(GREY > 99, "PPM"), "pgm")[0].startswith(b"P5\n10 6\n1\n")


def with_segment(marker, body):
    return JPEG[:2] + make_segment(marker, body) + JPEG[2:]


def with_riff_chunk(data, chunk):
    return b"RIFF" + struct.pack("<I", len(data) + len(chunk) - 8) + data[8:] + chunk


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (by_hand(1, 1, 8, 0, [b"\7"], (b"prVt", b"own")), "the prVt chunk"),
        (with_segment(0xEC, b"Ducky\0\1"), "the APP12 segment (Ducky)"),
        (with_riff_chunk(by_pillow(RGB, "WEBP"), b"OWN \2\0\0\0ab"), "the OWN chunk"),
        (by_pillow(RGB, "GIF")[:-1] + b"!\xff\x0bMADEBYUS1.0\1a\0;", "the MADEBYUS1.0 block"),
        (by_pillow(RGB, "AVIF") + make_box(b"uuid", b"own"), "the uuid box"),
        (
            imagecodecs.jpegxl_encode(RGB, usecontainer=True) + make_box(b"jumb", b"signed"),
            "content credentials",
        ),
        (by_tifffile(RGB, extratags=[(34377, "B", 8, b"8BIM....")]), "Photoshop's resources"),
    ],
    ids=["PNG", "JPEG", "WebP", "GIF", "AVIF", "JPEG XL", "TIFF"],
)
def test_a_part_that_has_no_place_is_named(data, name):
    losses, notes = said(data)
    assert not losses
    assert name in notes


def test_samples_in_other_parts_are_losses():
    assert "thermal picture" in said(with_segment(0xE1, b"FLIR\0\1\0\0raw"))[0]
    assert "layers" in said(by_tifffile(RGB, extratags=[(37724, "B", 8, b"Adobe Ph")]))[0]
    file = heif.parse(by_pillow(RGB, "AVIF"))
    file.items[9] = file.items[file.primary]
    assert "1 of the file's 2 pictures" in said(heif.pack(file))[0]


def with_planes_behind(**options):
    """One directory, and the other planes after its own, as MetaMorph and ImageJ store them."""
    return by_tifffile(PLANES[0], metadata=None, **options) + PLANES[1:].tobytes()


@pytest.mark.parametrize(
    "data",
    [
        with_planes_behind(
            extratags=[(33628, "I", 2, (0, 0)), (33629, "2I", 5, (1, 1) * 5)],
        ),
        with_planes_behind(description="ImageJ=1.53t\nimages=5\nslices=5\n"),
        by_tifffile(PLANES, truncate=True),
        by_tifffile(PLANES, volumetric=True, photometric="minisblack"),
        b"".join(b"P5 10 6 65535\n" + plane.astype(">u2").tobytes() for plane in PLANES),
    ],
    ids=["MetaMorph", "ImageJ", "truncated", "volume", "PNM"],
)
def test_every_plane_is_found(data):
    picture = read(data)
    assert np.array_equal([frame.pixels for frame in picture.frames], PLANES)
    assert not picture.losses
    with pytest.raises(PictureError, match="cut short"):
        read(data[: len(data) - 100])


def test_a_directory_that_an_editor_left_behind_needs_no_word():
    old = by_tifffile(GREY, description="as it was", metadata=None)
    tags, layout = ifd.unpack(old)
    tags[270] = ifd.Field.of(ifd.Kind.ASCII, b"as it is")
    edited = layout.header(len(old)) + old[8:] + ifd.pack_directory(tags, layout, len(old))
    assert said(edited) == ("", "")


def test_planes_that_nothing_lists_are_a_loss():
    assert "4 more planes" in said(with_planes_behind())[0]


def test_pictures_in_sub_directories_are_pages_unless_they_are_overviews():
    def with_inner(pixels, **options):
        stream = io.BytesIO()
        with tifffile.TiffWriter(stream) as file:
            file.write(DEEP, subifds=1, metadata=None)
            file.write(pixels, metadata=None, **options)
        return read(stream.getvalue())

    assert np.array_equal(list(with_inner(GREY).frames)[1].pixels, GREY)
    pyramid = with_inner(DEEP[::2, ::2], subfiletype=1)
    assert (pyramid.frames, pyramid.losses) == (None, [])
    assert pyramid.notes == ["not kept: the smaller copies of the picture"]


def test_the_still_picture_of_an_animated_png_is_kept():
    frames = [Image.fromarray(it) for it in (RGB, ~RGB, RGB // 2)]
    data = by_pillow(frames[0], "PNG", append_images=frames[1:], default_image=True, duration=40)
    picture = read(data)
    assert np.array_equal([frame.pixels for frame in picture.frames], frames)
    again = Image.open(io.BytesIO(serialise_picture(picture, FORMATS[0])[0]))
    assert (again.default_image, again.n_frames) == (True, 3)
