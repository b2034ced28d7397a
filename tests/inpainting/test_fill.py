"""The public functions, and the faults that users of other tools have met."""

import doctest
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from skimage import data

import inpainting
from inpainting import METHODS, grow_texture, inpaint
from inpainting.windows import windows_around

RAMP = np.add.outer(np.arange(16), 2 * np.arange(16)).astype(np.float32) / 45
SQUARE = np.pad(np.ones((4, 4), bool), 6)


def test_docstring_example():
    assert doctest.testmod(inpainting.fill) == (0, 2)


def test_listing_methods_imports_nothing_heavy():
    code = "import sys, inpainting; list(inpainting.METHODS); print(*sys.modules)"
    root = Path(inpainting.__file__).parents[1]
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).split()
    assert not {"numba", "scipy", "skimage"} & set(loaded)


def test_options_are_typed():
    options = METHODS["tv"].options
    assert (options["denoise"].type, options["denoise"].default) == (bool, False)
    assert (options["iterations"].type, options["fidelity"].type) == (int, float)
    assert METHODS["oliveira"].options["barriers"].type is np.ndarray


@pytest.mark.parametrize(
    ("picture", "hole", "options", "message"),
    [
        (RAMP, SQUARE[1:], {}, r"\(15, 16\).*\(16, 16\)"),
        (RAMP, SQUARE, {"method": "magic"}, "unknown method 'magic'.*telea"),
        (RAMP, SQUARE, {"method": "telea", "size": 3}, "no option 'size'.*radius"),
        (RAMP, SQUARE, {"method": "telea", "radius": 0}, "radius must be"),
        (RAMP, SQUARE, {"method": "telea", "radius": "3"}, "radius must be"),
        (RAMP, SQUARE, {"method": "criminisi", "patch_size": 8}, "odd"),
        (RAMP, SQUARE, {"method": "eed", "contrast": np.nan}, "contrast must be"),
        (RAMP, SQUARE, {"guides": SQUARE[1:]}, "guides has shape"),
        (RAMP, SQUARE, {"source": SQUARE}, "source holds no pixel"),
        (RAMP, None, {}, "hole must be"),
        (RAMP[0], SQUARE, {}, "must be .H, W."),
        (RAMP[:0], SQUARE[:0], {}, "must be .H, W."),
        (RAMP * 1j, SQUARE, {}, "complex"),
        (np.where(RAMP > 0.9, np.nan, RAMP), SQUARE, {}, "NaN"),
    ],
)
def test_bad_input_is_named(picture, hole, options, message):
    with pytest.raises(ValueError, match=message):
        inpaint(picture, hole, **options)


@pytest.mark.parametrize("method", ["auto", "telea", "biharmonic", "tv", "eed", "bertalmio"])
def test_scaling_the_picture_scales_the_fill(method):
    scaled = inpaint(RAMP * 1000, SQUARE, method)
    np.testing.assert_allclose(scaled, 1000 * inpaint(RAMP, SQUARE, method), rtol=1e-3)


def test_any_mask_value_means_hole():
    expected = inpaint(RAMP, SQUARE)
    for hole in SQUARE * 1, SQUARE * np.uint8(255), SQUARE * 0.3, SQUARE[..., None] * (0, 0, 9):
        assert np.array_equal(inpaint(RAMP, hole), expected)


@pytest.mark.slow
def test_a_large_hole_is_filled_in_bounded_memory():
    y, x = np.indices((1024, 1024), np.float32) / 1023
    ramp, hole = np.dstack([x, y, (x + y) / 2]), np.pad(np.ones((900, 900), bool), 62)
    inpaint(RAMP, SQUARE, "biharmonic")
    tracemalloc.start()
    result = inpaint(ramp, hole, "biharmonic")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.abs(result - ramp).max() < 0.01
    assert peak < 700e6


def test_work_follows_the_holes():
    hole = np.zeros((4000, 6000), bool)
    hole[5:9, 5:9] = hole[3000:3004, 5000:5004] = hole[3000, 5070] = True
    owners = np.zeros(hole.shape, np.uint8)
    for box, owned in windows_around(hole, copies=True):
        assert owned.size <= 256 * 256
        owners[box] += owned
    assert np.array_equal(owners, hole)


def test_far_holes_are_filled_each_in_its_place():
    ramp = np.add.outer(np.arange(400.0), np.arange(500.0))
    hole = np.zeros(ramp.shape, bool)
    hole[10:14, 20:26] = hole[300:305, 400:404] = hole[300, 470] = True
    np.testing.assert_allclose(inpaint(ramp * ~hole, hole, "harmonic"), ramp, atol=0.02)


@pytest.mark.parametrize("method", ["quilting", "efros-leung", "heeger-bergen"])
def test_grown_texture_has_the_samples_statistics(method):
    sample = data.gravel()[:48, :48]
    grown = grow_texture(sample, (64, 100), method)
    assert (grown.shape, grown.dtype) == ((64, 100), sample.dtype)
    assert np.array_equal(grown[:48, :48], sample)
    new = grown[:, 48:].astype(float)
    assert new.mean() == pytest.approx(sample.mean(), rel=0.25)
    assert np.diff(new).std() == pytest.approx(np.diff(sample.astype(float)).std(), rel=0.3)
    assert not np.array_equal(grown, grow_texture(sample, (64, 100), method, seed=1))


def test_growing_needs_a_size():
    with pytest.raises(ValueError, match="height, width"):
        grow_texture(RAMP, (0, 5))
