"""Every way in which TIFF, BMP, GIF, PNG and HEIF lay out their samples."""

import io
import itertools
import struct
import sys

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageSequence

from codec.files import PictureError, heif
from codec.files.boxes import make_box
from tests.codec.files.making import DEEP, RGB, by_pillow, by_tifffile, convert, first_page, read

SAMPLES = np.random.default_rng(0).integers(0, 256, (6, 10, 6), np.uint8)
ROLES = {"unspecified": "data", "unassalpha": "alpha"}


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite", "rgb"])
@pytest.mark.parametrize(
    "extras", [it for count in (1, 2) for it in itertools.product(ROLES, repeat=count)], ids=str
)
def test_a_tiff_means_what_its_tags_say(extras, photometric, planar):
    colours = ("red", "green", "blue") if photometric == "rgb" else ("grey",)
    samples = SAMPLES[..., : len(colours) + len(extras)]
    data = by_tifffile(
        np.moveaxis(samples, 2, 0) if planar else samples,
        photometric=photometric,
        extrasamples=extras,
        planarconfig="separate" if planar else "contig",
    )
    picture, expected = read(data), samples.copy()
    expected[..., 0] ^= 255 if photometric == "miniswhite" else 0
    assert picture.roles == (*colours, *map(ROLES.get, extras))
    assert np.array_equal(picture.pixels, expected)
    again, notes = convert(data, "tif")
    before, after = first_page(data), first_page(again)
    for name in ("photometric", "extrasamples", "planarconfig"):
        assert getattr(after, name) == getattr(before, name)
    assert np.array_equal(after.asarray(), before.asarray())
    assert notes == []


def test_what_lerc_masks_is_nan():
    heights = np.arange(256, dtype=np.float32).reshape(16, 16)
    is_valid = heights % 5 > 0
    tile = bytes(imagecodecs.lerc_encode(heights, masks=is_valid, version=4))
    layout = {"shape": (16, 16), "dtype": "f4", "tile": (16, 16), "compression": "lerc"}
    pixels = read(by_tifffile(iter([tile]), **layout)).pixels
    assert np.array_equal(pixels, np.where(is_valid, heights, np.nan), equal_nan=True)


def bmp(words, masks):
    """One row of pixels, under a header of the fourth version."""
    row = words.tobytes().ljust(-(-words.nbytes // 4) * 4, b"\0")
    info = struct.pack("<IiiHHI20x4I52x", 108, len(words), 1, 1, 8 * words.itemsize, 3, *masks)
    return struct.pack("<2sI4xI", b"BM", 122 + len(row), 122) + info + row


@pytest.mark.parametrize(
    ("dtype", "masks", "word", "expected"),
    [
        ("<u2", (0x7C00, 0x3E0, 0x1F, 0x8000), 0x7C01, [255, 0, 8, 0]),
        ("<u2", (0xF00, 0xF0, 0xF, 0xF000), 0x1234, [34, 51, 68, 17]),
        ("<u2", (0xF800, 0x7E0, 0x1F, 0), 0x0820, [8, 4, 0]),
        ("<u4", (0xFF00, 0xFF, 0xFF0000, 0xFF000000), 0x01020304, [3, 4, 2, 1]),
        ("<u4", (0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000), 0x7FF00001, [65535, 0, 64, 21845]),
    ],
)
def test_bmp_with_any_masks(dtype, masks, word, expected):
    picture = read(bmp(np.array([word] * 3, dtype), masks))
    assert (picture.pixels.tolist(), picture.losses) == ([[expected] * 3], [])


def test_bits_that_a_bmp_does_not_explain_are_a_loss():
    assert "spare bits" in read(by_pillow(SAMPLES[..., :4], "BMP")).losses[0]


def gif(*patches):
    """A screen of 3x1 in four greys. A patch is its place, one index, and how it is disposed of."""
    data = b"GIF89a\3\0\1\0\x81\0\0" + bytes(np.repeat([10, 20, 30, 40], 3).tolist())
    for x, width, index, disposal, clear in patches:
        single = Image.new("P", (width, 1), index)
        single.putpalette(range(12))
        coded = by_pillow(single, "GIF", optimize=False, interlace=False)
        data += struct.pack("<3sBHBx", b"!\xf9\4", (disposal << 2) | clear, 5, 3)
        data += struct.pack("<cHHHHx", b",", x, 0, width, 1) + coded[coded.index(b",") + 10 : -1]
    return data + b";"


def test_a_gif_is_played_as_a_browser_plays_it():
    stay, wipe, go_back = 1, 2, 3
    data = gif(
        (0, 3, 0, stay, False),
        (0, 1, 1, go_back, False),
        (1, 1, 2, 0, False),  # no disposal is named, so the last one's does not hold
        (2, 1, 1, wipe, False),
        (0, 1, 3, stay, True),  # which draws nothing, and so shows the hole
    )
    frames = np.array([frame.pixels[0] for frame in read(data).frames])
    shown = np.where(frames[..., 3], frames[..., 0], 0).tolist()
    assert shown == [[10, 10, 10], [20, 10, 10], [10, 30, 10], [10, 30, 20], [10, 30, 0]]


@pytest.mark.parametrize("suffix", ["png", "webp", "gif", "jxl"])
def test_an_animation_may_turn_clear_again(suffix):
    film = np.zeros((4, 6, 10, 4), np.uint8)
    for number, frame in enumerate(film):
        frame[1:4, 2 * number : 2 * number + 3] = 200, 50 * number, 0, 255
    first, *rest = map(Image.fromarray, film)
    data, notes = convert(by_pillow(first, "PNG", append_images=rest, duration=50), suffix)
    assert np.array_equal([frame.pixels for frame in read(data).frames], film)
    assert notes == []
    if suffix != "jxl":
        played = ImageSequence.Iterator(Image.open(io.BytesIO(data)))
        assert np.array_equal(
            [frame.convert("RGBA").getchannel("A") for frame in played], film[..., 3]
        )


def test_an_animated_png_keeps_16_bits_and_a_palette():
    stack = by_tifffile(np.stack([DEEP, ~DEEP]))
    frames = read(convert(stack, "png")[0]).frames
    assert np.array_equal([frame.pixels for frame in frames], [DEEP, ~DEEP])
    labels = [Image.fromarray(SAMPLES[..., number] % 4) for number in range(2)]
    for image in labels:
        image.putpalette(range(12))
    data, _ = convert(by_pillow(labels[0], "PNG", append_images=labels[1:]), "png")
    played = ImageSequence.Iterator(Image.open(io.BytesIO(data)))
    assert np.array_equal([np.array(frame) for frame in played], labels)


def test_an_avif_whose_data_comes_first_keeps_its_depth():
    file = heif.parse(bytes(imagecodecs.avif_encode(DEEP >> 6, level=100, bitspersample=10)))
    front = file.boxes[0].packed()
    data = make_box(b"mdat", *(item.data for item in file.items.values()))
    picture = read(front + data + heif._pack_tables(file, len(front) + 8))
    assert np.array_equal(picture.pixels >> 6, DEEP >> 6)


def heic(*pictures, **options):
    pillow_heif = pytest.importorskip("pillow_heif")
    file, stream = pillow_heif.HeifFile(), io.BytesIO()
    for pixels in pictures:
        mode = "RGB;16" if pixels.itemsize == 2 else "RGB"
        file.add_frombytes(mode, pixels.shape[1::-1], pixels.tobytes())
    file.save(stream, quality=-1, chroma=444, matrix_coefficients=0, **options)
    return stream.getvalue()


def test_heic_is_read_at_its_depth_with_all_its_pictures():
    picture = read(heic(RGB, DEEP, xmp=b"<x/>"))
    shallow, deep = (frame.pixels for frame in picture.frames)
    assert np.array_equal(shallow, RGB)
    assert np.abs(deep.astype(int) - DEEP).max() < 128  # two levels of 10 bits
    assert (picture.losses, picture.metadata["xmp"]) == ([], b"<x/>")


def test_heic_is_turned_once():
    exif = Image.Exif()
    exif[0x0112] = 6
    assert np.array_equal(read(heic(RGB, exif=exif.tobytes())).pixels, np.rot90(RGB, -1))


def test_heic_without_its_extra_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(PictureError, match=r"lacuna-codec\[heic\]"):
        read(make_box(b"ftyp", b"heic\0\0\0\0mif1heic"))
