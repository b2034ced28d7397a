from dataclasses import replace

import numpy as np
import skimage.data

from codec.encoding.lossy.drafts import make_draft
from codec.encoding.lossy.tap_fit import with_taps
from codec.encoding.lossy.tile import first_setup
from codec.encoding.lossy.tuning import TUNES, Tuning
from codec.format.finishing.taps import apply_taps, pack_taps

NONE = np.zeros((0, 2))


def test_gaps_count_by_one_weight_up_to_a_step_and_by_another_beyond():
    planes = np.zeros((1, 8, 8), np.int32)
    planes[0, 4, 4] = 5120
    filtered = apply_taps(planes, 1024, pack_taps([np.array([[0, 0], [16, -8]])]))
    gained = 1024 * 16 // 128 - 4096 * 8 // 512
    assert filtered[0, 2:7, 4].tolist() == [0, gained, 5120 - 2 * gained, gained, 0]
    assert np.count_nonzero(filtered) == 3


def test_a_known_filter_is_found_again_and_only_in_its_plane():
    picture = skimage.data.astronaut()[:128, 150:278]
    tuning = Tuning(4096, TUNES["psnr"], 1, True, False, None)
    draft = make_draft(first_setup(picture, np.ones((128, 128), bool), 8, tuning))
    part = pack_taps([np.array([[20, 9], [-14, 30], [6, -5], [0, 12]]), NONE, NONE])
    goal = replace(draft.setup.goal, planes=apply_taps(draft.planes, 4096, part))
    fitted = with_taps(replace(draft, setup=replace(draft.setup, goal=goal)))
    assert fitted.parts["taps"] == part
    assert fitted.errors.sum() == 0
