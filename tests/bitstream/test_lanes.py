import numpy as np

from bitstream import lanes
from inpainting.jit import kernel


@kernel
def integer_work(words, out):
    first, second = lanes.load(words, (0, 1), 32), lanes.load(words, (1, 0), 32)
    sums = lanes.dot_pairs(first, second)
    sums += lanes.splat(5, np.int32, 16)
    lanes.store(out, 0, lanes.minimum(lanes.maximum((sums * 3 - 1) >> 2, -9000), 9000))
    return lanes.total(sums)


@kernel
def float_work(values, out):
    row = lanes.convert(lanes.load(values, 0, 16), np.float32)
    lanes.store(out, 0, lanes.reinterpret(lanes.multiply_add(row, 3, row * row), np.int32))


def test_integer_lanes_match_numpy():
    words = np.random.default_rng(0).integers(-200, 200, (2, 33)).astype(np.int16)
    out = np.zeros(16, np.int32)
    sums = (words[0, 1:].astype(int) * words[1, :32]).reshape(16, 2).sum(axis=1) + 5
    assert integer_work(words, out) == sums.sum()
    np.testing.assert_array_equal(out, np.clip((sums * 3 - 1) >> 2, -9000, 9000))


def test_float_lanes_match_numpy():
    values, out = np.arange(-8, 8, dtype=np.int32), np.zeros(16, np.int32)
    float_work(values, out)
    np.testing.assert_array_equal(out.view(np.float32), values * 3 + values**2)


@kernel
def unpack_three(out, first):
    lanes.unpack(out[1:], (first, -2, first * 3))


def test_a_tuple_is_written_and_nothing_else():
    out = np.full(5, 9, np.int16)
    unpack_three(out, 4)
    assert out.tolist() == [9, 4, -2, 12, 9]


@kernel
def repeat_pair(words, at, out):
    lanes.store(out, 0, lanes.load_pair(words, at, 8))


def test_a_pair_is_repeated_from_any_place():
    out = np.zeros(16, np.int16)
    repeat_pair(np.array([1, -2, 3, 4], np.int16), 1, out)
    assert out.tolist() == [-2, 3] * 8
