import numpy as np
import pytest

from codec.files.masks import dilate, marked_pixels


@pytest.mark.parametrize(
    "mask",
    [
        np.array([[0, 0, 1]], np.uint8),
        np.array([[3, 127, 255]], np.uint8),
        np.array([[0, 20, 41]], np.uint16),
        np.array([[np.nan, 0.1, 0.9]]),
        np.array([[[0, 0, 0], [9, 9, 9], [0, 0, 200]]], np.uint8),
        np.array([[[255, 0], [255, 100], [255, 255]]], np.uint8),
    ],
    ids=["0 and 1", "anti-aliased", "dim", "float", "blue", "white on clear"],
)
def test_the_hole_is_what_is_brighter_than_half_the_brightest(mask):
    assert marked_pixels(mask).tolist() == [[False, False, True]]


def test_dilation_is_round_and_stops_at_the_border():
    mask = np.zeros((5, 6), bool)
    mask[1, 2] = True
    rows = ["".join(".#"[int(value)] for value in row) for row in dilate(mask, 2)]
    assert rows == ["#####.", "#####.", "#####.", ".###..", "......"]
