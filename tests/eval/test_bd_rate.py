import math

import numpy as np
import pytest

from eval.bd_rate import bd_rate, compare

QUALITY = np.array([28.0, 31, 34, 37, 40])
BYTES = 1000 * 2 ** (QUALITY / 6)


@pytest.mark.parametrize("factor", [0.5, 1, 2.34])
def test_a_constant_factor_is_found_whatever_the_points(factor):
    others = np.array([25.0, 30, 36.5, 44])
    found = bd_rate(BYTES, QUALITY, factor * 1000 * 2 ** (others / 6), others)
    assert found == pytest.approx(100 * (factor - 1), abs=1e-9)


def test_a_bent_curve_gives_its_integral():
    # The log of the ratio is (q - 34)² / 120, whose mean from 28 to 40 is 0.1.
    bent = BYTES * np.exp((QUALITY - 34) ** 2 / 120)
    assert bd_rate(BYTES, QUALITY, bent, QUALITY) == pytest.approx(100 * math.expm1(0.1), abs=0.3)


def test_the_smallest_file_is_charged_below_the_lowest_quality():
    found = compare(BYTES, QUALITY, BYTES[2:], QUALITY[2:])
    # Over half of the range the excess falls evenly from a factor of 2 to none.
    assert found == pytest.approx((100 * (2**0.25 - 1), 1, 0.5))


def test_a_curve_that_ends_too_low_says_so():
    assert compare(BYTES, QUALITY, BYTES[:4] / 2, QUALITY[:4]) == pytest.approx((-50, 0.75, 0))


def test_curves_with_nothing_in_common_give_no_figure():
    found = compare(BYTES, QUALITY, [10, 20], [10, 20])
    assert math.isnan(found.percent) and found.covered == 0


def test_one_lossless_file_is_a_flat_curve():
    assert bd_rate(BYTES, QUALITY, [BYTES[2]] * 3, [60] * 3) == pytest.approx(0, abs=1e-9)


def test_order_and_beaten_points_do_not_matter():
    sizes, qualities = [*BYTES[::-1], BYTES[3], BYTES[4] * 2], [*QUALITY[::-1], 30, 40]
    assert bd_rate(BYTES, QUALITY, sizes, qualities) == pytest.approx(0, abs=1e-9)


def test_only_the_given_range_counts():
    worse_at_the_top = BYTES * [1, 1, 1, 1, 9]
    assert bd_rate(BYTES, QUALITY, worse_at_the_top, QUALITY, (28, 34)) == pytest.approx(
        0, abs=1e-9
    )
