"""Choosing among the plain draft, the mixed one, and that all by pixel."""

from dataclasses import replace

import numpy as np
import pytest
import skimage.data

from codec.encoding.lossy import graphic_drafts
from codec.encoding.lossy.drafts import make_draft
from codec.encoding.lossy.graphic_drafts import _wins_clearly, by_pixel, with_pixels
from codec.encoding.lossy.tile import first_setup
from codec.encoding.lossy.tuning import TUNES, Tuning
from codec.format.colour import GREY_LEVEL
from codec.format.header import Box, Header
from codec.format.lossy_tile import colour_samples, decode_lossy, pixels_of_kind
from codec.format.tree.leaves import BY_PIXEL

TUNING = Tuning(12 * GREY_LEVEL, TUNES["visual"], 3, True, False, None)
# A photo beside a pattern of two colours, with sides that are no multiples of a block.
PICTURE = skimage.data.astronaut()[60:135, 150:291].copy()
PICTURE[:, 72:] = np.where(np.random.default_rng(0).random((75, 69, 1)) < 0.2, (200, 0, 30), 255)


@pytest.fixture(scope="module")
def plain():
    return make_draft(first_setup(PICTURE, np.ones(PICTURE.shape[:2], bool), 8, TUNING))


def test_a_mixed_draft_keeps_the_tree_that_chose_its_pixels(plain, monkeypatch):
    made = []

    def noted(setup):
        made.append(make_draft(setup))
        return made[-1]

    monkeypatch.setattr(graphic_drafts, "make_draft", noted)
    mixed = with_pixels(plain, plain.setup, by_pixel(PICTURE, TUNING), 8, TUNING)
    where = pixels_of_kind(mixed.layout.tree, BY_PIXEL)
    assert where[:, 72:].mean() > 0.9 and where[:, :72].mean() < 0.2
    assert mixed.parts["tree"] == made[0].parts["tree"] and mixed.size < made[0].size
    header, box = Header(PICTURE.shape, 1, 8, 1024), Box(0, 0, 141, 75)
    promised = colour_samples(mixed.planes, mixed.layout, mixed.setup.exact, header, box)
    np.testing.assert_array_equal(decode_lossy(mixed.parts, header, box), promised)


@pytest.mark.parametrize(
    ("pixels", "lead", "wins"), [(1000, 0.02, False), (1000, 0.05, True), (100, 0.02, True)]
)
def test_the_more_is_by_pixel_the_more_clearly_it_must_be_beaten(plain, pixels, lead, wins):
    exact = replace(plain, planes=plain.setup.goal.planes)
    more = replace(exact, parts={"tree": bytes(4000 - pixels), "pixels": bytes(pixels)})
    fewer = replace(exact, parts={"tree": bytes(round(4000 * (1 - lead)))})
    assert _wins_clearly(fewer, more) == wins


def test_a_larger_draft_with_more_error_does_not_win_by_the_tunes_weights(plain):
    planes, board = plain.setup.goal.planes, np.indices(plain.planes.shape[1:]).sum(axis=0) % 2
    shifted = replace(plain, planes=planes + 5 * GREY_LEVEL, parts={"pixels": bytes(100)})
    grainy = (planes + 6 * GREY_LEVEL * (2 * board - 1)).astype(planes.dtype)
    for size, wins in ((90, True), (110, False)):
        rival = replace(plain, planes=grainy, parts={"tree": bytes(size)})
        assert rival.cost() < 0.8 * shifted.cost()
        assert _wins_clearly(rival, shifted) == wins
