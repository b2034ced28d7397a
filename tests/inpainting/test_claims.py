"""What each paper says that its method does, on pictures whose answer is known."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from inpainting import METHODS, inpaint
from inpainting.layered.block_classify import textured_blocks

Y, X = np.indices((96, 96))
NOISE = np.random.default_rng(0).normal(size=Y.shape)


def box(top, bottom, left, right):
    return (top <= Y) & (bottom > Y) & (left <= X) & (right > X)


def error(truth, hole, method, **options):
    return np.abs(inpaint(truth * ~hole * 1.0, hole, method, **options) - truth)[hole].mean()


@pytest.mark.parametrize(("method", "middle"), [("tv", 0), ("cdd", 1)])
def test_tv_splits_a_thin_bar_and_cdd_joins_it(method, middle):
    bar, gap = box(45, 51, 0, 96), box(36, 60, 41, 55)
    result = inpaint(bar * 1.0, gap, method)
    assert np.abs(result[45:51, 46:50] - middle).max() < 0.15
    assert result[gap & ~bar].mean() < 0.05


def test_tv_joins_a_bar_thicker_than_the_gap():
    assert error(box(38, 58, 0, 96), box(30, 66, 44, 52), "tv") < 0.03


@pytest.mark.parametrize("method", ["tv", "cdd"])
def test_denoising_cleans_outside_the_hole_too(method):
    step, hole = 0.25 + 0.5 * (X > 47), box(40, 50, 40, 56)
    result = inpaint(step + 0.05 * NOISE, hole, method, denoise=True)
    assert np.std(result - step) < 0.02


def test_bertalmio_closes_a_broken_ring():
    radius = np.hypot(Y - 48, X - 48)
    hole = box(8, 30, 42, 54)
    result = inpaint((np.abs(radius - 30) < 5) * 1.0, hole, "bertalmio")
    assert result[hole & (np.abs(radius - 30) < 3)].min() > 0.7
    assert result[hole & (np.abs(radius - 30) > 7)].max() < 0.2


def test_harmonic_keeps_planes_and_biharmonic_bowls():
    hole, bowl = box(20, 70, 30, 80), ((Y - 200) ** 2 + X**2) / 4e4
    assert error((X + 2 * Y) / 300, hole, "harmonic") < 1e-4
    assert error(bowl, hole, "biharmonic") < 1e-4 < 1e-3 < error(bowl, hole, "harmonic")


@pytest.mark.parametrize("method", ["eed", "grossauer", "structure-texture", "edge-based", "auto"])
def test_a_slanted_edge_stays_sharper_than_by_plain_diffusion(method):
    edge, hole = 2 * Y > X + 48, box(36, 60, 41, 55)
    assert error(edge, hole, method) < 0.6 * error(edge, hole, "harmonic")


@pytest.mark.parametrize("method", ["telea", "fast-sweeping", "oliveira"])
def test_a_scratch_across_a_ramp_vanishes(method):
    assert error(X / 96, np.abs(X - Y // 2 - 20) < 2, method) < 0.005


def test_no_colour_crosses_a_barrier():
    step, hole, barrier = X > Y, box(38, 58, 38, 58), X == Y
    result = inpaint(step * 1.0, hole, "oliveira", barriers=barrier)
    assert np.abs(result - step)[~barrier].max() < 1e-6
    assert error(step, hole, "oliveira") > 0.1


@pytest.mark.parametrize("method", ["frequency-selective", "auto"])
def test_waves_run_through_a_lost_block(method):
    waves = np.sin(0.9 * X + 0.3 * Y) + np.sin(0.2 * X - 0.7 * Y)
    assert error(waves, box(40, 52, 40, 52), method) < 0.2


@pytest.mark.parametrize("method", ["criminisi", "patchmatch", "guided", "poisson", "fragments"])
def test_the_border_between_two_textures_continues(method):
    upper, hole = Y < 48, box(30, 66, 32, 64)
    picture = np.where(upper, 0.7 + 0.2 * (X % 4 < 2), 0.1 + 0.2 * (Y % 4 < 2))
    result = inpaint(picture, hole, method)
    assert np.mean((result > 0.5)[hole] == upper[hole]) > 0.97
    assert result[hole & (Y < 44)].std() > 0.07


@pytest.mark.parametrize(
    "method",
    ["auto", "patchmatch", "criminisi", "multiscale", "efros-leung", "quilting", "block-classify"],
)
def test_stripes_continue(method):
    assert error(X % 8 < 4, box(24, 72, 24, 72), method) < 0.02


def test_multiscale_borrows_from_a_mirror_image():
    half = data.grass()[:96, :48] / 255
    symmetric, hole = np.hstack([half, half[:, ::-1]]), box(40, 50, 16, 24)
    plain = error(symmetric, hole, "multiscale", reflections=False, quarter_turns=False)
    assert error(symmetric, hole, "multiscale") < 0.2 * plain


@pytest.mark.parametrize("method", ["guided", "auto"])
def test_guides_carry_lines_through_a_crossing(method):
    lines = (np.abs(Y - 48) < 3) | (np.abs(X - 48) < 3)
    guides, hole = (Y == 48) | (X == 48), box(24, 72, 24, 72)
    result = inpaint(lines + 0.02 * NOISE, hole, method, guides=guides)
    assert result[hole & guides].min() > 0.6
    assert np.mean((result > 0.5)[hole] == lines[hole]) > 0.96


@pytest.mark.parametrize(("method", "option"), [("edge-based", "edges"), ("guided", "guides")])
def test_a_given_edge_decides_where_a_border_runs(method, option):
    border = 48 - np.maximum(14 - np.abs(X - 48), 0) * (method == "edge-based")
    assert error(border <= Y, box(24, 72, 28, 68), method, **{option: border == Y}) < 0.03


@pytest.mark.parametrize("swing", [9, -9])
def test_a_curved_guide_decides_where_a_border_runs(swing):
    below = 48 + np.rint(swing * np.cos((X - 48) * np.pi / 20)) <= Y
    guide, hole = below & ndimage.binary_dilation(~below), box(24, 72, 28, 68)
    assert error(below, hole, "guided", guides=guide) < 0.1
    assert error(below, hole, "guided") > 0.25


@pytest.mark.parametrize("method", ["auto", "criminisi", "patchmatch", "efros-leung", "quilting"])
def test_only_the_source_is_copied(method):
    source, hole = X > 60, box(30, 50, 10, 30)
    picture = np.where(source, 0.8, 0.2) + 0.02 * NOISE
    assert "source" in METHODS[method].options
    assert inpaint(picture, hole, method, source=source)[hole].min() > 0.6


def test_blocks_are_classed_by_their_surroundings():
    picture = np.where(X < 48, 0.5 + 0.1 * NOISE, Y > 44).astype(np.float32)[..., None]
    hole = box(40, 48, 16, 24) | box(40, 48, 72, 80)
    assert np.array_equal(textured_blocks(picture, hole, 8, 0.45)[hole], X[hole] < 48)
