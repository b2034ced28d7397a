from dataclasses import replace

import numpy as np
import skimage.data
from scipy import ndimage

from codec.encoding.lossy.drafts import make_draft
from codec.encoding.lossy.tile import first_setup
from codec.encoding.lossy.tuning import TUNES, Tuning
from codec.encoding.search.effort import EFFORTS
from codec.encoding.search.frame import Lesson
from codec.format.colour import GREY_LEVEL
from codec.format.tree.leaves import leaves_of


def setup_for(picture, **changes):
    tuning = Tuning(14 * GREY_LEVEL, TUNES["psnr"], 5, True, False, None)
    setup = first_setup(picture, np.ones(picture.shape[:2], bool), 8, tuning)
    return replace(setup, effort=setup.effort._replace(**changes))


def cost_and_splits_tried(setup):
    lessons = np.zeros(20_000, Lesson.dtype)
    make_draft(replace(setup, goal=replace(setup.goal, lessons=lessons)))
    return make_draft(setup).cost(), np.count_nonzero(lessons["split"])


def test_under_half_of_the_splits_give_nearly_all_of_the_gain():
    face = skimage.data.astronaut()[60:188, 160:288]
    unsplit = make_draft(setup_for(face, least_promise=1e9)).cost()
    pruned, few = cost_and_splits_tried(setup_for(face))
    full, all_splits = cost_and_splits_tried(setup_for(face, least_promise=-1e9))
    assert few < all_splits / 2
    assert unsplit - pruned > 0.9 * (unsplit - full) > 0


def test_a_small_mark_on_a_blank_page_is_found():
    page = np.full((64, 64, 3), 230, np.uint8)
    page[41:46, 20:23] = 20
    leaves = leaves_of(make_draft(setup_for(page)).layout.tree)
    coded = leaves[leaves["counts"].any(axis=1) & (leaves["x"] + leaves["y"] > 0)]
    assert 0 < (coded["width"] * coded["height"]).min() <= 64


def test_a_calm_picture_is_searched_more_deeply_than_its_effort_says():
    blur = ndimage.gaussian_filter(skimage.data.astronaut()[:192, :256], (6, 6, 0))
    plain = setup_for(blur, least_promise=EFFORTS[5].least_promise)
    assert make_draft(setup_for(blur)).cost() < 0.995 * make_draft(plain).cost()
