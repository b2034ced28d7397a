"""Each way of leaving something out is chosen where it pays, and only with inpainting on."""

from dataclasses import replace

import numpy as np
import pytest
import skimage.data
from skimage.metrics import peak_signal_noise_ratio as psnr

import codec
from codec.encoding.analysis.edges import extract_edges
from codec.encoding.analysis.overlay import draw_block_map, removed_pixels
from codec.encoding.analysis.thinning import thin
from codec.encoding.lossy.drafts import make_draft
from codec.encoding.lossy.masking import block_importance, step_offsets
from codec.encoding.lossy.polishing import with_finishing
from codec.encoding.lossy.removal import remove_where_it_pays
from codec.encoding.lossy.tile import first_setup
from codec.encoding.lossy.tuning import TUNES, Tuning
from codec.format.colour import GREY_LEVEL
from codec.format.lossy_tile import pixels_of_kind
from codec.format.tree import perceptron
from codec.format.tree.leaves import PAINTED
from codec.format.tree.parameters import Parameters

ASTRONAUT = skimage.data.astronaut()


def brief_for(picture, step, tune="psnr"):
    tuning = Tuning(step * GREY_LEVEL, TUNES[tune], 4, True, False, None)
    return first_setup(np.atleast_3d(picture), np.ones(picture.shape[:2], bool), 8, tuning)


def saving(picture, target):
    sizes = [len(codec.encode(picture, psnr=target, inpainting=on)) for on in (True, False)]
    return 1 - sizes[0] / sizes[1]


def test_a_sky_is_removed_and_nothing_is_with_inpainting_off():
    rocket = skimage.data.rocket()[:256, 200:456]
    data = codec.encode(rocket, quality=40)
    assert codec.info(data).removed == pytest.approx(removed_pixels(data).mean(), abs=0.002)
    assert codec.info(data).removed > 0.15
    plain = codec.info(codec.encode(rocket, quality=40, inpainting=False))
    assert plain.removed == plain.sections["edges"] == 0


def test_the_papers_rule_removes_its_share():
    data = codec.encode(ASTRONAUT[:256], remove=0.3)
    assert 0.25 <= codec.info(data).removed <= 0.301
    assert psnr(ASTRONAUT[:256], codec.decode(data)) > 25
    drawn = draw_block_map(data)[removed_pixels(data)].astype(int)
    assert (drawn[:, 0] > drawn[:, 2] + 100).any()  # structural blocks are red
    assert (drawn[:, 2] > drawn[:, 0] + 100).any()  # and textural ones blue


def test_a_proposal_is_taken_where_painting_wins_and_refused_where_it_loses():
    random = np.random.default_rng(0)
    picture = np.tile(random.integers(90, 166, (7, 7)), (14, 14))[:96, :96].astype(np.uint8)
    picture[:32, 64:] = random.integers(0, 256, (32, 32))  # nothing can paint this back
    setup = brief_for(picture, 10)
    draft = make_draft(replace(setup, parameters=replace(setup.parameters, kinds=0)))
    proposed = np.zeros((12, 12), bool)
    proposed[8:, 4:8] = proposed[:4, 8:] = True
    result = remove_where_it_pays(draft, thin(extract_edges(0 * setup.goal.planes[0])), proposed)
    painted = pixels_of_kind(result.layout.tree, PAINTED)
    assert painted[64:, 32:64].all() and not painted[:32, 64:].any()
    assert result.painted().cost() < draft.cost()


def test_edges_and_seeds_win_on_a_depth_map():
    y, x = np.indices((160, 160))
    blob = np.hypot(x - 70, y - 85) < 45 + 8 * np.sin(np.arctan2(y - 85, x - 70) * 5)
    depth = np.rint(np.where(blob, 200 - np.hypot(x, y) ** 2 / 500, 40 + y / 3 + x / 7)).astype(
        np.uint8
    )
    assert saving(depth, 44) > 0.3


def test_a_repeated_patch_is_paid_for_once():
    patch = ASTRONAUT[90:160, 180:270]
    assert len(codec.encode(np.tile(patch, (2, 3, 1)))) < 1.6 * len(codec.encode(patch))


@pytest.mark.slow
def test_matched_patches_win_on_bricks():
    bricks = skimage.data.brick()

    def size_at_36_db(inpainting):  # from a line through several files, as each strays by 1%
        files = [
            codec.encode(bricks, quality=q, tune="psnr", inpainting=inpainting)
            for q in (18, 23, 28)
        ]
        gaps = [psnr(bricks, codec.decode(it)) - 36 for it in files]
        return np.exp(np.polyfit(gaps, np.log([len(it) for it in files]), 1)[1])

    assert size_at_36_db(True) < 0.98 * size_at_36_db(False)


@pytest.mark.slow
def test_the_fusion_network_saves_more_than_the_matches_alone(monkeypatch):
    setup = brief_for(ASTRONAUT, 12)  # on a crop the saving strays by half of itself
    setup = replace(setup, effort=setup.effort._replace(least_matched=16))  # in every leaf
    setup = replace(setup, parameters=replace(setup.parameters, colours=False))  # and plane
    fused = make_draft(setup)
    silent = tuple(0 * array for array in perceptron.paired_weights(1))
    monkeypatch.setattr(perceptron, "paired_weights", lambda number: silent)
    assert fused.cost() < 0.99 * make_draft(setup).cost()


def test_colouring_saves_on_a_colourful_photo():
    setup = brief_for(ASTRONAUT[256:448, :256], 10)
    setup = replace(setup, parameters=replace(setup.parameters, kinds=0))  # the only painter
    plain = replace(setup, parameters=replace(setup.parameters, colours=False))
    assert make_draft(setup).cost() < 0.995 * make_draft(plain).cost()


def test_the_second_edition_saves_without_any_painting():
    setup = brief_for(ASTRONAUT[256:448, :256], 10)
    first, second = (
        make_draft(replace(setup, parameters=Parameters(setup.parameters.step, priors=number)))
        for number in (1, 2)
    )
    assert second.cost() < 0.99 * first.cost()


@pytest.mark.parametrize(("tune", "number"), [("psnr", 1), ("visual", 2)])
def test_the_finishing_filter_removes_error(tune, number):
    draft = make_draft(brief_for(ASTRONAUT[30:222, 130:322], 20, tune))
    finished = with_finishing(draft, number)
    assert finished.errors.sum() < 0.97 * draft.errors.sum()


def test_texture_gets_coarser_steps_than_a_calm_area():
    picture = np.full((64, 128), 128, np.uint8)
    picture[:, 64:] = skimage.data.gravel()[:64, :64]
    planes = brief_for(picture, 10).goal.planes
    offsets = step_offsets(block_importance(planes, TUNES["visual"].masking))
    assert (offsets[:, 3] >= offsets[:, 0] + 3).all()
    assert not step_offsets(block_importance(planes, TUNES["psnr"].masking)).any()


def test_busy_luma_does_not_hide_colour(monkeypatch):
    y, x = np.indices((128, 128))
    waves = 14 * np.sin(x / 3 + 4 * np.sin(y / 9))[..., None] * [1, -0.5, 0]
    busy = np.random.default_rng(0).normal(128, 30, (64, 64, 1)).repeat(2, 0).repeat(2, 1)
    picture = np.rint(busy + waves).clip(0, 255).astype(np.uint8)

    def colour_error():
        error = codec.decode(codec.encode(picture, quality=45, effort=2)) - picture.astype(float)
        return np.square(error[..., 0] - error[..., 1]).mean()

    spared = colour_error()
    monkeypatch.setitem(TUNES, "visual", TUNES["visual"]._replace(spares_chroma=False))
    assert spared < 0.7 * colour_error()
