import numpy as np
import pytest
from skimage import data

from eval.metrics import psnr
from eval.paper.scheme import JPEG, PaperScheme, blank_out

PHOTO = data.astronaut()[:123, 100:301]


@pytest.mark.parametrize("pixels", [PHOTO, PHOTO[..., 1]])
def test_removing_nothing_is_plain_jpeg(pixels):
    scheme, plain = PaperScheme(0), JPEG.encode(pixels, 75)
    file = scheme.encode(pixels, 75)
    assert scheme.describe(file)["sections"] == {"map": 0, "edges": 0, "exemplars": len(plain)}
    assert np.array_equal(scheme.decode(file, pixels, 75), JPEG.decode(plain, pixels, 75))


def test_removed_blocks_save_bytes_and_are_painted_back():
    scheme = PaperScheme(0.4)
    file = scheme.encode(PHOTO, 75)
    assert 0.2 < scheme.describe(file)["removed"] < 0.42
    assert len(file) < 0.95 * len(JPEG.encode(PHOTO, 75))
    assert psnr(PHOTO, scheme.decode(file, PHOTO, 75)) > 26


def test_a_blank_repeats_the_block_that_jpeg_codes_before_it():
    levels = np.array([[10, 20, 50, 60], [30, 40, 70, 80]])
    removed = np.array([[0, 0, 1, 1], [1, 0, 0, 0]], bool)
    grey = levels.repeat(8, 0).repeat(8, 1).astype(np.uint8)
    colours = np.dstack([grey, 0.0 * grey, 0.0 * grey])
    in_rows = blank_out(grey, colours[..., :1], removed)
    in_units = blank_out(np.dstack([grey] * 3), colours, removed)
    assert in_rows[::8, ::8].tolist() == [[10, 20, 20, 20], [20, 40, 70, 80]]
    assert in_units[::8, ::8, 0].tolist() == [[10, 20, 40, 40], [20, 40, 70, 80]]


def test_the_table_shows_jpeg_at_the_same_setting_and_at_the_same_bytes(measure):
    printed, run = measure("paper --remove 0.5 --metrics psnr --only face")
    plain, scheme, turned_down = run["rows"]
    assert plain["quality"] == scheme["quality"] == 75
    assert 0.95 * scheme["bytes"] < turned_down["bytes"] <= scheme["bytes"]
    assert f"{1 - scheme['bytes'] / plain['bytes']:.1%}" in printed
