"""Colouring and the chroma's axes, against answers that are known by construction."""

import numpy as np
import pytest

from codec.format.tree.canvas import (
    ABOVE,
    BESIDE,
    ORIGIN,
    VALUE_LIMIT,
    Block,
    enter_leaf,
    new_canvas,
)
from codec.format.tree.chroma_axes import fit_axes
from codec.format.tree.colouring import colour_leaf
from codec.format.tree.leaves import Leaf, new_tree
from codec.format.tree.parameters import Parameters
from codec.format.tree.transforms import SIDES
from inpainting.jit import kernel

DARK_RED, PALE_BLUE = np.array([[-90_000, 60_000, 20_000], [80_000, -50_000, -10_000]])


@kernel
def _paint(block, leaf):
    fit_axes(block, leaf)
    colour_leaf(block, leaf, block.chroma[0])


def painted(picture, turns=True):
    """`picture` is of planes, whose first row and column are the leaf's border."""
    block, leaf = Block.new(), Leaf.new()
    height, width = leaf["height"], leaf["width"] = picture[0, 1:, 1:].shape
    block["bands"], block["scales"], block["turns_chroma"] = 8000, 256, turns
    for side, border in ((ABOVE, picture[:, 0, 1:]), (BESIDE, picture[:, 1:, 0])):
        border = np.pad(border, ((0, 0), (0, 4)), mode="edge")
        block["borders"][:, side, ORIGIN : ORIGIN + border.shape[1]] = border
    block["luma"][:height, :width] = picture[0, 1:, 1:]
    _paint(block, leaf)
    return block, block["chroma"][0, :, :height, :width]


def test_colour_follows_a_shape_that_only_the_luma_shows():
    y, x = np.indices((33, 33))
    hook = ((x >= 5) & (x <= 12) & (y < 28)) | ((x >= 5) & (x < 28) & (y >= 18) & (y < 28))
    picture = np.where(hook, DARK_RED[:, None, None], PALE_BLUE[:, None, None])
    missed, *chroma = painted(picture)[1]
    for place, colour in (((22, 22), DARK_RED), ((8, 22), PALE_BLUE), ((30, 8), PALE_BLUE)):
        assert [it[place] for it in chroma] == pytest.approx(colour[1:], abs=110_000 / 4)
    # With two colours, what is missed of the chroma is in proportion to what is of the luma.
    slopes = (DARK_RED - PALE_BLUE)[1:, None, None] / (DARK_RED - PALE_BLUE)[0]
    assert abs(chroma + slopes * missed - picture[1:, 1:, 1:]).max() < 64


@pytest.mark.parametrize("value", [-VALUE_LIMIT, 12_345, VALUE_LIMIT])
def test_one_colour_stays_in_every_shape_of_leaf(value):
    for height in SIDES:
        for width in SIDES:
            missed, *chroma = painted(np.full((3, height + 1, width + 1), value))[1]
            assert abs(missed).max() <= 16 and abs(np.array(chroma) - value).max() <= 16


@pytest.mark.parametrize("degrees", [0, 45, 90, 135, 180, 225, 337.5])
def test_the_first_axis_is_where_the_chroma_goes_as_the_luma_rises(degrees):
    axis = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    luma = np.random.default_rng(0).integers(-60_000, 60_000, (9, 9))
    picture = np.rint(np.array([1, *(axis / 2)])[:, None, None] * luma).astype(int)
    block, _ = painted(picture)
    assert [block["cosine"], block["sine"]] == pytest.approx(1024 * axis, abs=1)
    assert block["border_slopes"][1:].tolist() == [32, 0]
    plain, _ = painted(picture, turns=False)
    assert plain["border_slopes"][1:] == pytest.approx(32 * axis, abs=0.6)


@pytest.mark.parametrize(
    ("offset", "luma", "chroma"), [(8, 1024, 512), (-16, 16, 64), (3, 431, 304), (-1, 215, 215)]
)
def test_steadied_chroma_takes_half_of_a_step_offset(offset, luma, chroma):
    for steadies, expected in ((True, chroma), (False, luma)):
        tree = new_tree((3, 8, 8), Parameters(5000, steadies_chroma=steadies, priors=2))
        tree.offsets[...] = offset
        tree.leaves[0]["width"] = tree.leaves[0]["height"] = 8
        canvas = new_canvas(tree, None, None)
        _enter_first_leaf(canvas, tree)
        assert canvas.block["scales"].tolist() == [luma, expected, expected]


@kernel
def _enter_first_leaf(canvas, tree):
    enter_leaf(canvas, tree.offsets, tree.leaves[0], 0)
