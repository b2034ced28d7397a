import numpy as np
from scipy import fft

from codec.format.tree.transforms import REAL_BASES, SIDES


def test_the_bases_are_orthonormal_and_no_library_could_round_them_otherwise():
    for side in SIDES:
        bases = REAL_BASES[:, side : 2 * side, :side]
        np.testing.assert_allclose(
            bases[0], fft.dct(np.eye(side), axis=0, norm="ortho"), atol=1e-12
        )
        np.testing.assert_allclose(bases[1] @ bases[1].T, np.eye(side), atol=1e-12)
    assert abs(REAL_BASES * 16384 % 1 - 0.5).min() > 1e-6
