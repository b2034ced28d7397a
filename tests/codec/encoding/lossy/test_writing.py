"""Text may blur, but no patch may turn one character into another."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

import codec
from codec.encoding.analysis.writing import ink_contrast
from codec.format.colour import GREY_LEVEL

ROWS, COLUMNS, HEIGHT, WIDTH, BLUR = 24, 48, 13, 8, 0.55


def glyph(digit):
    cell = Image.new("L", (WIDTH, HEIGHT), 235)
    ImageDraw.Draw(cell).text((1, 0), str(digit), font=ImageFont.load_default(11), fill=25)
    return np.asarray(cell, float)


GLYPHS = np.array([glyph(digit) for digit in range(10)])
RANDOM = np.random.default_rng(0)
DIGITS = RANDOM.integers(0, 10, (ROWS, COLUMNS))
PAGE = ndimage.gaussian_filter(GLYPHS[DIGITS].swapaxes(1, 2).reshape(ROWS * HEIGHT, -1), BLUR)
SCAN = np.rint(PAGE + RANDOM.normal(0, 4, PAGE.shape)).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize(("quality", "inverted"), [(10, False), (20, False), (30, True)])
def test_no_digit_reads_clearly_as_another(quality, inverted):
    decoded = codec.decode(codec.encode(~SCAN if inverted else SCAN, quality=quality))
    cells = (~decoded if inverted else decoded).reshape(ROWS, HEIGHT, COLUMNS, WIDTH).swapaxes(1, 2)
    blurred = ndimage.gaussian_filter(GLYPHS, (0, BLUR, BLUR))
    errors = ((cells[:, :, None] - blurred) ** 2).sum(axis=(3, 4))
    to_truth = np.take_along_axis(errors, DIGITS[..., None], axis=2)[..., 0]
    assert (errors.min(axis=2) / to_truth).min() > 0.35


def test_writing_is_told_from_a_photo():
    def share(picture):
        return (ink_contrast(picture.astype(np.int32) * GREY_LEVEL) > 0).mean()

    assert share(SCAN) > 0.95 and share(~SCAN) > 0.95
    assert share(data.astronaut()[..., 1]) < 0.05


@pytest.mark.parametrize("shape", [(8, 8), (8, 64), (64, 8)])
def test_a_single_row_or_column_of_blocks_has_its_writing_found(shape):
    page = np.full(shape, 200 * GREY_LEVEL, np.int32)
    page[4, 2:6] = 50 * GREY_LEVEL
    assert ink_contrast(page)[0, 0] == 150 * GREY_LEVEL
