"""A graphic's size and quality rise together."""

from itertools import pairwise

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import codec
from codec.encoding.lossy.posterising import posterise
from codec.encoding.rate_control import Attempt, reach_psnr


def screen():
    """Smooth-edged words on panels of several colours."""
    random, page = np.random.default_rng(0), Image.new("RGB", (160, 112))
    draw = ImageDraw.Draw(page)
    for top in range(0, 112, 28):
        draw.rectangle((0, top, 160, top + 28), tuple(random.integers(170, 256, 3)))
        ink = tuple(random.integers(0, 90, 3))
        for line in (0, 13):
            words = "".join(random.choice(list("leave it out"), 28))
            draw.text((2, top + line), words, ink, ImageFont.load_default(12))
    return np.asarray(page)


def squared_error(samples, others):
    return np.square(samples.astype(float) - others).sum()


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_neither_size_nor_quality_falls_as_q_rises(tune):
    picture = screen()
    files = [codec.encode(picture, quality=q, tune=tune, effort=2) for q in range(0, 101, 5)]
    errors = [squared_error(picture, codec.decode(file)) for file in files]
    assert all(len(higher) >= 0.98 * len(lower) for lower, higher in pairwise(files))
    assert all(higher <= 10**0.01 * lower for lower, higher in pairwise(errors))
    assert len(files[-1]) > 1.5 * len(files[0])


@pytest.mark.parametrize(
    ("dtype", "rows", "seed"), [(np.uint8, 50, 0), (np.uint8, 50, 1), (np.uint16, 6, 2)]
)
def test_the_error_only_shrinks_as_bits_get_cheaper(dtype, rows, seed):
    random, top = np.random.default_rng(seed), np.iinfo(dtype).max
    samples = (top * random.beta(0.3, 0.5, (rows, 60, 3))).astype(dtype)
    bits = random.exponential(4, samples.shape[:2])
    prices = np.geomspace(top**2 / 50, 1e-3, 40)
    errors = [squared_error(samples, posterise(samples, bits, it)) for it in prices]
    assert errors == sorted(errors, reverse=True) and errors[0] > errors[-1] == 0


def test_flat_colours_stay_and_what_is_dear_is_merged():
    samples = np.r_[[250] * 5000, [255] * 5000, np.arange(100, 120).repeat(10)].astype(np.uint8)
    is_flat = samples >= 250
    rounded = posterise(samples[None, :, None], 8.0 * ~is_flat[None], price=100).ravel()
    assert (rounded == samples)[is_flat].all() and len(set(rounded[~is_flat])) == 1


def test_the_search_for_a_target_gives_up_on_a_staircase():
    qualities = []

    def code(quality):
        qualities.append(quality)
        return Attempt(bytes(int(quality // 10)), 30 + 2 * (quality // 10))

    assert reach_psnr(code, 43) == bytes(7)
    assert len(qualities) < 18
