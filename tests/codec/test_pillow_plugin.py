import io

import imageio.v3 as iio
import numpy as np
import pytest
import skimage.io
from PIL import Image, ImageCms
from skimage import data

import codec
import codec.pillow_plugin

PHOTO = data.astronaut()[80:128, 192:256]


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
    with pytest.raises(ValueError, match="float32"):
        Image.new("F", (4, 4)).save(tmp_path / "a.lac")
    assert not list(tmp_path.iterdir())


def test_imageio_and_scikit_image(tmp_path):
    iio.imwrite(tmp_path / "a.lac", PHOTO, lossless=True)
    assert np.array_equal(iio.imread(tmp_path / "a.lac"), PHOTO)
    assert np.array_equal(skimage.io.imread(tmp_path / "a.lac"), PHOTO)
    skimage.io.imsave(tmp_path / "b.lac", PHOTO)
    assert (tmp_path / "b.lac").read_bytes() == codec.encode(PHOTO)
