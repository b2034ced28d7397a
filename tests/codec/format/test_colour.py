from itertools import product

import numpy as np
import pytest

from codec.format import colour


@pytest.mark.parametrize(("bits", "space"), list(product((8, 12), (0, 1))))
def test_colour_round_trips_exactly(bits, space):
    samples = np.random.default_rng(0).integers(0, 1 << bits, (30, 50, 3))
    planes = colour.to_planes(samples, bits, space)
    np.testing.assert_array_equal(colour.to_samples(planes, (30, 50), bits, space), samples)
