"""Smooth gradients come back without a step of more than 2 levels."""

import numpy as np
import pytest
from skimage import data

import codec
from codec.encoding.lossy import gradients
from eval.golden import gradient

Y, X = np.indices((200, 250))
RADIUS = np.hypot(X - 90, Y - 70)
STEEP = {
    "radial": (np.dstack([220 - RADIUS / 2, 200 - RADIUS / 3, 90 + RADIUS / 4]), 0),
    "grey": (40 + X / 2 + Y / 5, 0.5),
    "waves": (np.dstack([128 + 30 * np.sin(X / 60), 128 + 30 * np.cos(Y / 50), (X + Y) / 8]), 1),
}


def steep(name):
    smooth, noise = STEEP[name]
    noisy = smooth + np.random.default_rng(1).normal(0, noise, smooth.shape)
    return np.rint(noisy).clip(0, 255).astype(np.uint8)


def rises(picture, **options):
    decoded = codec.decode(codec.encode(picture, **options)).astype(int)
    return np.concatenate([abs(np.diff(decoded, axis=axis)).ravel() for axis in (0, 1)])


@pytest.mark.parametrize("quality", [20, 40, 60, 80])
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("effort", [2, 5])
def test_a_sky(quality, noise, effort):
    found = rises(gradient(noise), quality=quality, effort=effort)
    assert found.max() <= 2 and (found > 1).mean() < 0.0005


@pytest.mark.parametrize(("quality", "effort"), [(0, 1), (20, 2), (1, 3), (0, 5)])
@pytest.mark.parametrize("name", STEEP)
def test_steeper_slopes_at_the_lowest_qualities(name, quality, effort):
    assert rises(steep(name), quality=quality, effort=effort).max() <= 2


def test_sixteen_bits_have_the_same_limit():
    picture = steep("radial") * np.uint16(257)
    assert rises(picture, quality=0, effort=2).max() <= 2 * 256


@pytest.mark.parametrize(
    ("picture", "quality"), [(data.astronaut()[:128, 128:320], 0), (gradient(1)[:128], 95)]
)
def test_neither_a_photo_nor_noise_that_is_kept_is_coded_again(picture, quality, monkeypatch):
    monkeypatch.delattr(gradients, "_with_more_care")
    assert rises(picture, quality=quality, effort=1).max() > 2


def test_a_true_edge_in_a_sky_is_not_taken_for_a_step(monkeypatch):
    monkeypatch.delattr(gradients, "_with_more_care")
    picture = np.rint(90 + X / 8 + Y / 16 + 12 * (RADIUS < 50)).astype(np.uint8)
    assert gradients._gradient_roots(picture[..., None], 8, quantiser=10).all()
    assert rises(picture, quality=60, effort=1).max() > 2
