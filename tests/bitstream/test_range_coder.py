import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitstream import range_coder
from bitstream.mixing import code_mixed, new_mixer
from bitstream.range_coder import CERTAIN, code_bit, code_exp_golomb
from inpainting.jit import kernel


@kernel
def code_all(coder, bits, probabilities):
    for i in range(len(bits)):
        bits[i] = code_bit(coder, bits[i], probabilities[i])


@kernel
def code_numbers(coder, numbers):
    for i in range(len(numbers)):
        numbers[i] = code_exp_golomb(coder, numbers[i], 20)


@kernel
def code_by_history(coder, mixer, bits):
    history = 0
    for i in range(len(bits)):
        mixer.contexts[0], mixer.contexts[1] = history & 1, history & 7
        bits[i] = code_mixed(coder, mixer, bits[i])
        history = history * 2 + bits[i] & 7


def round_trip(code, symbols):
    writer = range_coder.writer(8 * len(symbols))
    code(writer, symbols.copy())
    data = range_coder.finish(writer)
    read = np.zeros_like(symbols)
    code(range_coder.reader(data), read)
    np.testing.assert_array_equal(read, symbols)
    return data


def entropy_bytes(count, chance):
    return -count * (chance * np.log2(chance) + (1 - chance) * np.log2(1 - chance)) / 8


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 1), st.integers(1, CERTAIN - 1))))
def test_any_decisions_round_trip_at_any_probabilities(pairs):
    bits, probabilities = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
    round_trip(lambda coder, symbols: code_all(coder, symbols, probabilities), bits)


@pytest.mark.parametrize("chance", [0.5, 0.1, 0.99])
def test_size_is_within_one_per_cent_of_the_entropy(chance):
    bits = (np.random.default_rng(0).random(200_000) < chance).astype(np.int64)
    probabilities = np.full(len(bits), round(chance * CERTAIN))
    data = round_trip(lambda coder, symbols: code_all(coder, symbols, probabilities), bits)
    counter = range_coder.counter()
    code_all(counter, bits, probabilities)
    assert len(data) == pytest.approx(entropy_bytes(len(bits), bits.mean()), rel=0.01)
    assert len(data) == pytest.approx(counter.state["bits"] / 8, rel=0.01)


def test_numbers_round_trip_and_no_stream_exceeds_their_limit():
    round_trip(code_numbers, np.array([0, 1, 2, 3, 1000, 2**21 - 2]))
    read = np.zeros(3, np.int64)
    code_numbers(range_coder.reader(b""), read)
    assert read.tolist() == [2**21 - 2] * 3


def test_the_mixer_finds_the_context_that_matters():
    flips = np.random.default_rng(1).random(60_000) < 0.1
    bits = (np.cumsum(flips.reshape(-1, 3), axis=0) % 2).ravel()  # repeats the third-last bit
    data = round_trip(lambda coder, symbols: code_by_history(coder, new_mixer(2, 8), symbols), bits)
    assert len(data) < 1.02 * entropy_bytes(len(bits), flips.mean())
