import numpy as np
import pytest

from bitstream.number_coder import (
    TOKENS,
    WHOLE,
    code_number,
    number_reader,
    number_writer,
    shares_of,
)
from codec.encoding.pixels.quick_streams import finish_numbers
from inpainting.jit import kernel


@kernel
def code_all(coder, contexts, numbers):
    for i in range(len(numbers)):
        numbers[i] = code_number(coder, contexts[i], numbers[i])


def round_trip(contexts, numbers):
    """The bytes that the numbers take, without their tables."""
    writer, back = number_writer(len(numbers)), np.zeros_like(numbers)
    code_all(writer, contexts, numbers.copy())
    weights, data = finish_numbers(writer, 3)
    code_all(number_reader(data, weights), contexts, back)
    np.testing.assert_array_equal(back, numbers)
    return len(data)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 70000])
def test_every_number_comes_back(count):
    numbers = np.random.default_rng(count).permutation(70000)[:count] % 65536
    assert round_trip(numbers % 3, numbers) <= 2.05 * count + 16


def test_numbers_take_their_entropy():
    rng = np.random.default_rng(0)
    contexts = rng.integers(3, size=100_000)
    chances = np.array([0.9, 0.3, 0.01])[contexts]
    numbers = rng.geometric(chances) - 1
    ideal = -(np.log2(chances) + numbers * np.log2(1 - chances)).sum() / 8
    assert round_trip(contexts, numbers) < 1.003 * ideal


def test_a_rare_number_among_one_common_one_comes_back():
    numbers = np.zeros(200_000, np.int64)
    numbers[::50_000] = 65535
    assert round_trip(np.zeros_like(numbers), numbers) < 50


def test_shares_fill_the_whole_and_leave_out_no_token():
    weights = np.random.default_rng(0).integers(2, size=(4, TOKENS)) * [[0], [1], [131070], [1]]
    weights[3, 5] = 131070
    shares = shares_of(weights)
    assert (shares.sum(axis=1) == WHOLE).all() and shares[0, 0] == WHOLE
    np.testing.assert_array_equal(shares[1:] > 0, weights[1:] > 0)
