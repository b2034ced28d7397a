import hashlib

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import codec
from codec.encoding.texture.fitting import fit_recipe
from codec.encoding.texture.salience import salience
from codec.format import colour
from codec.format.detail.painter import paint, set_up_easel
from codec.format.detail.recipe import Boost, Recipe, pack_recipe, unpack_recipe
from codec.format.detail.swatches import hartley, make_swatches, scramble
from codec.format.detail.synthesis import add_texture, paint_detail, split_scales
from codec.format.tree.canvas import VALUE_LIMIT
from codec.format.tree.parameters import Parameters
from codec.format.tree.syntax import read_tree

GREY = 1024


def texture_for(source, coarse):
    """The texture that `coarse` lacks, in grey levels."""
    source, coarse = (np.rint(GREY * it[None]).astype(np.int32) for it in (source, coarse))
    scales = split_scales(coarse)
    return add_texture(np.zeros_like(coarse), scales, fit_recipe(source, scales)[0])[0] / GREY


def grain(seed, blur=0.7, side=128):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), blur)
    return 8 * noise / noise.std()


def busy_recipe(shape):
    grid = -(-shape[1] // 32), -(-shape[2] // 32)

    def table(size, count):
        return scramble(size[0] * size[1]).reshape(size) % count

    textures = table((3, 16), 16), table((3, 8), 16), table((3, 2), 15)
    maps = table(grid, 3), table(grid, 14), np.array([0, 1, grid[0] * grid[1]])
    return Recipe(20, 30, *textures, *maps, Boost(90, table((3, 3), 16), table(grid, 8)))


def fine_energy(picture):
    return ndimage.laplace(picture.astype(float)).std()


@pytest.mark.parametrize("has_boost", [False, True])
def test_a_recipe_reads_back(has_boost):
    recipe = busy_recipe((3, 72, 104))
    recipe = recipe if has_boost else recipe._replace(boost=None)
    read = unpack_recipe(pack_recipe(recipe), (3, 72, 104), has_boost=has_boost)
    np.testing.assert_equal(read, recipe)


def test_synthesis_is_fixed_by_the_format():
    planes = colour.to_planes(data.astronaut()[:72, 200:304], 8, colour.LUMA_CHROMA)
    result = paint_detail(planes, pack_recipe(busy_recipe(planes.shape)))
    assert hashlib.sha256(result.astype("<i4").tobytes()).hexdigest()[:16] == "512eacbf445da149"


def test_the_transform_is_hartleys():
    square = np.random.default_rng(0).integers(-9999, 9999, (64, 64))
    fourier = np.fft.fft2(square, norm="ortho")
    np.testing.assert_allclose(hartley(square), fourier.real - fourier.imag, atol=5)


def test_an_exemplar_gives_its_own_pattern_at_half_size():
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(128, 128)), 1.5)
    coarse = (noise * 50_000).astype(np.int32)
    swatches = make_swatches(
        busy_recipe((3, 128, 128))._replace(spectra=np.full((3, 16), 12)), coarse
    )
    noisy, copied = (
        np.corrcoef(it.ravel(), coarse[::2, ::2].ravel())[0, 1] for it in swatches[:2, 0]
    )
    assert abs(noisy) < 0.1 and copied > 0.6


def test_any_bytes_give_planes_in_range_or_a_format_error():
    rng, painted = np.random.default_rng(2), 0
    for _ in range(200):
        shape = rng.choice([1, 3]), 8 * rng.integers(1, 9), 8 * rng.integers(1, 9)
        planes = rng.choice([-VALUE_LIMIT, VALUE_LIMIT], shape).astype(np.int32)
        part = bytes(rng.integers(0, 4, 6).tolist()) + rng.bytes(rng.integers(60))
        try:
            assert abs(paint_detail(planes, part[: rng.integers(80)])).max() <= VALUE_LIMIT
            painted += 1
        except codec.FormatError:
            pass
    assert 10 < painted < 200


def test_lost_grain_comes_back_without_seams_or_repeats():
    added = texture_for(grain(3, side=256), np.zeros((256, 256)))
    assert added.std() == pytest.approx(8, rel=0.25)
    by_column = added.reshape(-1, 8, 4).std(axis=(0, 2))
    assert by_column.max() < 1.12 * by_column.min()
    likeness = np.fft.irfft2(abs(np.fft.rfft2(added)) ** 2)
    assert likeness[8:-8].max() < 0.2 * likeness[0, 0]


def test_each_area_keeps_its_direction():
    source = np.hstack([grain(4, (0.5, 3)), grain(5, (3, 0.5))])
    added = texture_for(source, np.zeros_like(source))
    for area in (added[:, :112], added[:, 144:].T):
        assert np.diff(area, axis=0).std() > 2 * np.diff(area, axis=1).std()


def test_a_softened_edge_is_not_taken_for_texture():
    source = np.where(np.arange(128) < 77, -60.0, 60.0) * np.ones((128, 1))
    added = texture_for(source, ndimage.gaussian_filter(source, 0.8))
    assert abs(added[:, :70]).max() < 2 and abs(added[:, 84:]).max() < 2


def test_gravel_keeps_the_fine_detail_that_it_loses_without_inpainting():
    gravel = data.gravel()[:160, :160]
    options = {"tune": "texture", "quality": 15, "effort": 3}
    ours, plain = (codec.encode(gravel, inpainting=it, **options) for it in (True, False))
    wanted = fine_energy(gravel)
    misses = [abs(fine_energy(codec.decode(it)) - wanted) for it in (ours, plain)]
    assert misses[0] < misses[1] / 2


def test_the_painter_leaves_alone_what_is_flat_and_lacks_nothing():
    planes, parameters = np.full((3, 64, 128), 5000, np.int32), Parameters(step=40 * GREY)
    planes[0, :, :32] += np.rint(GREY * grain(6)[:64, :32]).astype(np.int32)
    recipe = busy_recipe(planes.shape)._replace(levels=np.array([[9, 0, 0, 0]] * 2), boost=None)
    tree = read_tree(b"", planes.shape, parameters)
    changed = paint(set_up_easel(split_scales(planes), recipe, tree, parameters), 1) != planes
    assert changed[..., :32].mean() > 0.9 and not changed[..., 48:].any()


def test_a_smooth_thing_among_busy_ones_takes_less_grit_than_the_texture_would_give(monkeypatch):
    picture = data.gravel()[:160, :160].copy()
    y, x = np.indices(picture.shape)
    picture[abs(x - y) < 16] = 220
    file = codec.encode(picture, tune="texture", quality=25, effort=3)
    painted = codec.decode(file)
    monkeypatch.setenv("LACUNA_DECODER", "python")
    monkeypatch.setattr(
        "codec.format.detail.painter.paint",
        lambda easel, number: easel.scales.blurred[0] + easel.texture,
    )
    ours, bare = (ndimage.laplace(it.astype(float)) for it in (painted, codec.decode(file)))
    smooth, busy = abs(x - y) < 10, abs(x - y) > 30
    assert ours[smooth].std() < 0.7 * bare[smooth].std()
    assert ours[busy].std() > 0.8 * bare[busy].std()


def test_contours_and_small_coloured_areas_outweigh_grain():
    planes = np.zeros((3, 128, 128))
    planes[0] = grain(7)
    planes[0, :, 28:] += 80
    planes[1, 64:80, 80:96] = 15
    weights = salience(GREY * planes)
    contour, coloured, plain = weights[:, 3], weights[8:10, 10:12], weights[:6, 6:]
    assert min(contour.mean(), coloured.mean()) > 1.7 * plain.mean()


@pytest.mark.parametrize("shape", [(1, 1, 3), (9, 70), (50, 33, 3)])
def test_a_blank_picture_of_any_shape_stays_blank(shape):
    decoded = codec.decode(codec.encode(np.full(shape, 90, np.uint8), tune="texture", effort=3))
    assert decoded.shape == shape and abs(decoded.astype(int) - 90).max() <= 1
