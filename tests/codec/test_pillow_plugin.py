import io
import pickle

import imageio.v3 as iio
import numpy as np
import pytest
import skimage.io
from PIL import Image, ImageCms, ImageSequence
from skimage import data

import codec
import codec.pillow_plugin

PHOTO = data.astronaut()[80:128, 192:256]
FILM = [np.roll(PHOTO[:16, :24], step, axis=1) for step in range(3)]


def save(image, **options):
    stream = io.BytesIO()
    image.save(stream, "LACUNA", **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("mode", "back"),
    [(mode, mode) for mode in ("L", "LA", "RGB", "RGBA")] + [("1", "L"), ("P", "RGB")],
)
def test_modes(mode, back):
    image = Image.fromarray(PHOTO).convert(mode)
    opened = Image.open(io.BytesIO(save(image, lossless=True)))
    assert (opened.format, opened.mode) == ("LACUNA", back)
    assert np.array_equal(opened, image.convert(back))


@pytest.mark.parametrize("dtype", ["<u2", ">u2", "int32"])
def test_deep_grey(dtype):
    depth = np.arange(1000, 1192).reshape(12, 16).astype(dtype)
    opened = Image.open(io.BytesIO(save(Image.fromarray(depth), lossless=True)))
    assert opened.mode == "I;16"
    assert np.array_equal(opened, depth)


def test_deep_colour_is_cut_with_a_warning():
    opened = Image.open(io.BytesIO(codec.encode(PHOTO * np.uint16(257), lossless=True)))
    with pytest.warns(UserWarning, match="16-bit"):
        assert np.array_equal(opened, PHOTO)


def test_options_are_the_encoders():
    options = {"quality": 30, "effort": 2, "tune": "psnr"}
    assert save(Image.fromarray(PHOTO), **options) == codec.encode(PHOTO, **options)


def test_metadata_follows_the_image_unless_overridden():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    exif, jpeg = Image.Exif(), io.BytesIO()
    exif[0x0112] = 6
    Image.fromarray(PHOTO[:8, :8]).save(jpeg, "JPEG", icc_profile=profile, exif=exif, dpi=(30, 60))
    opened = Image.open(io.BytesIO(save(Image.open(jpeg), xmp=b"<x/>", metadata={"own": b"1"})))
    assert opened.info.items() >= {"icc_profile": profile, "xmp": b"<x/>", "dpi": (30, 60)}.items()
    assert (opened.getexif()[0x0112], opened.metadata["own"]) == (6, b"1")
    bare = save(opened, icc_profile=None, exif=None, xmp=None, dpi=None)
    assert codec.info(bare).metadata == {}


def test_opening_reads_only_the_header():
    whole = save(Image.fromarray(PHOTO), lossless=True)
    opened = Image.open(io.BytesIO(whole[:100]))
    assert opened.size == (64, 48)
    with pytest.raises(OSError, match="incomplete"):
        opened.load()


def test_what_would_lose_samples_is_refused(tmp_path):
    with pytest.raises(ValueError, match="CMYK"):
        Image.new("CMYK", (4, 4)).save(tmp_path / "a.lac", lossless=True)
    assert not list(tmp_path.iterdir())


def test_imageio_and_scikit_image(tmp_path):
    iio.imwrite(tmp_path / "a.lac", PHOTO, lossless=True)
    assert np.array_equal(iio.imread(tmp_path / "a.lac"), PHOTO)
    assert np.array_equal(skimage.io.imread(tmp_path / "a.lac"), PHOTO)
    skimage.io.imsave(tmp_path / "b.lac", PHOTO)
    assert (tmp_path / "b.lac").read_bytes() == codec.encode(PHOTO)


def test_imageio_writes_bytes_and_stacks():
    packed = iio.imwrite("<bytes>", PHOTO, extension=".lac", lossless=True)
    assert np.array_equal(iio.imread(packed, extension=".lac"), PHOTO)
    packed = iio.imwrite("<bytes>", np.stack(FILM), extension=".lac", lossless=True)
    assert np.array_equal(iio.imread(packed, index=...), FILM)


@pytest.mark.parametrize("mode", Image.MODES)
def test_every_mode_is_exact_or_refused(mode):
    length = len(Image.new(mode, (6, 4)).tobytes())
    image = Image.frombytes(mode, (6, 4), np.random.default_rng(0).bytes(length))
    if mode in ("CMYK", "HSV", "LAB", "La", "PA", "RGBa", "YCbCr"):
        with pytest.raises(ValueError, match=mode):
            save(image, lossless=True)
        return
    if mode == "P":
        image.putpalette(np.random.default_rng(1).bytes(768))
    opened = Image.open(io.BytesIO(save(image, lossless=True)))
    expected = np.asarray(image.convert(opened.mode) if mode in ("1", "P") else image)
    assert np.array_equal(opened, expected, equal_nan=True)


@pytest.mark.parametrize(
    ("dtype", "mode"), [("int8", "I"), ("int16", "I"), ("uint32", "I"), ("float16", "F")]
)
def test_other_sample_types_open_in_a_mode_that_holds_them(dtype, mode):
    pixels = (np.arange(24).reshape(4, 6) - 9 * (dtype != "uint32")).astype(dtype)
    opened = Image.open(io.BytesIO(codec.encode(pixels)))
    assert opened.mode == mode
    assert np.array_equal(opened, pixels)


def test_samples_that_no_mode_holds_are_said():
    with pytest.warns(UserWarning, match="64-bit"):
        Image.open(io.BytesIO(codec.encode(np.full((2, 2), 0.1)))).load()
    for pixels in np.full((2, 2), 2**31, np.uint32), np.zeros((2, 2, 5), np.uint8):
        with pytest.raises(OSError, match=r"use codec\.decode"):
            Image.open(io.BytesIO(codec.encode(pixels, lossless=True))).load()


def test_a_deep_colour_key_is_said():
    image = Image.new("I;16", (4, 4))
    image.info["transparency"] = 0
    with pytest.warns(UserWarning, match="transparent value"):
        save(image, lossless=True)


def test_frames_are_saved_and_sought(tmp_path):
    first, *rest = map(Image.fromarray, FILM)
    options = {"append_images": iter(rest), "duration": [10, 20, 30], "loop": 2, "lossless": True}
    first.save(tmp_path / "a.lac", save_all=True, **options)
    with Image.open(tmp_path / "a.lac") as opened:
        assert (opened.n_frames, opened.is_animated, opened.info["loop"]) == (3, True, 2)
        for number in (2, 0, 1, 2):
            opened.seek(number)
            assert (opened.tell(), opened.info["duration"]) == (number, 10 * number + 10)
            assert np.array_equal(opened, FILM[number])
            opened.paste(0, (0, 0, 9, 9))  # which must not reach the next frame
        with pytest.raises(EOFError):
            opened.seek(3)


@pytest.mark.parametrize("name", ["GIF", "PNG", "WEBP"])
def test_an_opened_animation_brings_its_timing(name):
    first, *rest = map(Image.fromarray, FILM)
    stream = io.BytesIO()
    first.save(stream, name, save_all=True, append_images=rest, duration=[20, 50, 90], loop=3)
    source = Image.open(stream)
    packed = save(source, save_all=True, lossless=True)
    assert (codec.info(packed).durations, codec.info(packed).loop) == ([20, 50, 90], 3)
    assert source.tell() == 0
    shown = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(source)]
    assert np.array_equal(list(codec.decode_frames(packed)), shown)


def test_pages_may_differ_and_one_page_is_a_plain_file():
    pages = [Image.fromarray(PHOTO), Image.new("F", (3, 5), 0.5)]
    opened = Image.open(io.BytesIO(save(pages[0], append_images=pages[1:], lossless=True)))
    seen = [(page.mode, page.size, page.tobytes()) for page in ImageSequence.Iterator(opened)]
    assert seen == [(page.mode, page.size, page.tobytes()) for page in pages]
    assert "duration" not in opened.info
    assert save(pages[0], save_all=True, lossless=True) == codec.encode(PHOTO, lossless=True)


def test_verify_finds_damage():
    whole = codec.encode_frames(FILM, lossless=True)
    Image.open(io.BytesIO(whole)).verify()
    for sound in whole, codec.encode(PHOTO, lossless=True):
        loaded = Image.open(io.BytesIO(sound))
        loaded.load()
        loaded.verify()
    for damaged in whole[:-1], whole + b"!", whole[:-1] + bytes([whole[-1] ^ 1]):
        with pytest.raises(OSError):
            Image.open(io.BytesIO(damaged)).verify()


def test_a_pickled_image_keeps_its_metadata():
    opened = Image.open(io.BytesIO(codec.encode(PHOTO, lossless=True, metadata={"own": b"1"})))
    with pickle.loads(pickle.dumps(opened)) as copy:
        assert (copy.metadata, copy.n_frames) == ({"own": b"1"}, 1)
        assert np.array_equal(copy, PHOTO)


def test_draft_and_thumbnail_need_only_the_front_of_a_file_with_a_preview():
    whole = codec.encode(data.camera()[:256, :384], lossless=True, preview=True, effort=1)
    front, small = whole[: len(whole) // 2], codec.preview(whole)
    drafted, thumbnail = Image.open(io.BytesIO(front)), Image.open(io.BytesIO(front))
    assert drafted.draft(None, (129, 129)) is None
    assert drafted.draft(None, (100, 100)) == ("L", (0, 0, 128, 85))
    assert np.array_equal(drafted, small)
    thumbnail.thumbnail((96, 96))
    assert thumbnail.size == (96, 64)
    assert thumbnail.tobytes() == drafted.resize((96, 64)).tobytes()
    with pytest.raises(OSError, match="incomplete"):
        Image.open(io.BytesIO(front)).thumbnail((200, 200))
