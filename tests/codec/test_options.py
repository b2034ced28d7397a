import numpy as np
import pytest
from PIL import Image

import codec

GREY = np.zeros((8, 8), np.uint8)


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        (np.zeros((4, 4), np.complex64), "complex64: give their real and imaginary parts"),
        (np.zeros((4, 4), np.int64), "int64: convert them to integers of up to 32 bits"),
        (np.zeros((4, 4), bool), "bool"),
        (np.zeros((1, 1, 65536), np.uint8), r"not \(1, 1, 65536\)"),
        (np.zeros((0, 4), np.uint8), r"not \(0, 4\)"),
        (np.zeros(4, np.uint8), r"not \(4,\)"),
        (Image.new("P", (4, 4)), "mode P"),
    ],
)
def test_a_picture_that_cannot_be_coded_is_refused_with_the_reason(picture, message):
    with pytest.raises(ValueError, match=message):
        codec.encode(picture)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quality": 101}, "quality must be a number from 0 to 100, not 101"),
        ({"quality": float("nan")}, "quality must be"),
        ({"quality": "60"}, "quality must be"),
        ({"effort": 2.5}, "effort must be a whole number"),
        ({"tune": "ssim"}, "visual, texture, psnr"),
        ({"no_data": 256}, "from 0 to 255"),
        ({"max_error": -1}, "max_error must be"),
        ({"max_error": float("inf")}, "max_error must be finite"),
        ({"no_data": 0.5}, "no_data must be a whole number"),
        ({"bands": "yes"}, "bands must be true or false"),
        ({"alpha_quality": 101}, "alpha_quality must be"),
        ({"alpha_quality": 50, "lossless": True}, "makes alpha lossy, which lossless does not"),
        ({"alpha_quality": 50, "bands": True}, "no band is alpha"),
        ({"remove": 30}, "from 0 to 1"),
        ({"tile": 4}, "tile must be"),
        ({"threads": 0}, "1 or more"),
        ({"metadata": {"icc": "text"}}, "names to bytes"),
        ({"lossless": True, "max_error": 2}, "lossless and max_error contradict"),
        ({"lossless": True, "quality": 30}, "lossless and quality contradict"),
        ({"size": 100, "psnr": 30}, "size and psnr contradict"),
        ({"remove": 0.3, "inpainting": False}, "remove needs inpainting"),
        ({"remove": 0.3, "max_error": 2}, "max_error does not allow"),
        ({"tune": "texture", "lossless": True}, "lossless does not allow"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        codec.encode(GREY, **options)


def test_numpy_numbers_are_taken_as_numbers():
    options = {"max_error": 3, "no_data": 255, "effort": 2, "tile": 128, "threads": 1}
    as_numpy = {name: np.uint8(value) for name, value in options.items()}
    assert codec.encode(GREY, **as_numpy) == codec.encode(GREY, **options)


def test_decode_takes_any_buffer():
    data = codec.encode(GREY)
    for buffer in (bytearray(data), memoryview(data), np.frombuffer(data, np.uint8)):
        np.testing.assert_array_equal(codec.decode(buffer), GREY)
    with pytest.raises(TypeError, match="the file's bytes or its path, not int"):
        codec.decode(3)
