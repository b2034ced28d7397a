from itertools import product

import numpy as np
import pytest

from codec.encoding.search.effort import EFFORTS
from codec.encoding.search.repeats import link_repeats
from codec.encoding.search.trellis import quantise
from codec.encoding.search.workspace import Goal, new_search
from codec.format.tree.leaves import Leaf, new_tree
from codec.format.tree.parameters import Parameters
from codec.format.tree.transforms import NEXT_STATE, SCANS
from inpainting.jit import kernel


@kernel
def run(work, leaf, reach):
    return quantise(work, leaf, 0, reach, 0)


def quantised(coefficients, side, scan):
    """The values that the trellis picks when bits are free."""
    goal = Goal(np.zeros((1, 8, 8), np.int32), 0.0, np.ones((1, 1)))
    work = new_search(goal, new_tree((1, 8, 8), Parameters(1)), EFFORTS[5])[0].work
    leaf = Leaf.new()
    leaf["width"] = leaf["height"] = side
    work["coefficients"].flat[scan[: len(coefficients)]] = coefficients
    run(work, leaf, len(coefficients))
    return values_of(work["levels"][: len(coefficients)].tolist())


def values_of(levels):
    state, values = 0, []
    for level in levels:
        values.append(np.sign(level) * (2 * abs(level) - state % 2))
        state = NEXT_STATE[state, level % 2]
    return np.array(values)


@pytest.mark.parametrize("seed", range(4))
def test_the_trellis_finds_the_best_of_all_paths(seed):
    coefficients = np.random.default_rng(seed).uniform(2, 7, 5)
    best = min(
        np.square(values_of(it) - coefficients).sum() for it in product(range(1, 6), repeat=5)
    )
    assert np.square(quantised(coefficients, 4, SCANS) - coefficients).sum() == pytest.approx(best)


def test_it_gains_a_decibel_over_rounding_at_the_same_rate():
    coefficients = np.random.default_rng(0).uniform(10, 200, 4096)
    error = np.square(quantised(coefficients, 64, SCANS[-4096:]) - coefficients).mean()
    assert 10 * np.log10(2**2 / 12 / error) > 1


def test_a_repeat_is_linked_to_where_it_last_occurred():
    planes = np.random.default_rng(0).integers(0, 1000, (1, 64, 128)).astype(np.int32)
    planes[:, 5:21, 70:86] = planes[:, 45:61, 11:27]
    links = link_repeats(planes)
    assert links[:, 5, 70].tolist() == [45 * 128 + 11] * 3
    assert (links[2] >= 0).sum() == 1
