import numba
import numpy as np

from bitstream.aligned import LINE, aligned_zeros
from bitstream.learned_mixing import (
    HEAD_BITS,
    ROW_BITS,
    UNITS,
    MixerWeights,
    code_learned,
    new_learned_mixer,
)
from bitstream.range_coder import finish, reader, writer


@numba.njit
def code_all(coder, mixer, weights, features, keys, bits):
    mixer.state.features, mixer.state.contexts = 2, 1
    for i in range(len(bits)):
        mixer.state.values[0], mixer.state.values[1] = features[i, 0], features[i, 1]
        mixer.state.keys[0] = keys[i]
        bits[i] = code_learned(coder, mixer, weights, bits[i], 0)


def run(coder, features, keys, bits):
    weights = MixerWeights.new()
    weights["rows"][:64] = np.random.default_rng(0).normal(0, 0.3, (64, UNITS)) * 2**ROW_BITS
    weights["heads"][:, 0] = np.resize([0.25, -0.25], UNITS) * 2**HEAD_BITS
    code_all(coder, new_learned_mixer(14), weights, features, keys, bits)
    return coder


def round_trip(features, keys, bits):
    stream = finish(run(writer(len(bits)), features, keys, bits.copy()))
    read = np.zeros_like(bits)
    run(reader(stream), features, keys, read)
    np.testing.assert_array_equal(read, bits)
    return 8 * len(stream) / len(bits)


def test_it_learns_what_no_linear_mixer_can():
    features = np.random.default_rng(1).integers(2, size=(20000, 2))
    assert round_trip(features, np.zeros(20000, int), features[:, 0] ^ features[:, 1]) < 0.05


def test_it_comes_close_to_the_entropy_given_a_context():
    rng = np.random.default_rng(2)
    keys = rng.integers(50, size=40000)
    bits = (rng.random(len(keys)) < np.where(keys % 2, 0.1, 0.9)).astype(int)
    entropy = -(0.1 * np.log2(0.1) + 0.9 * np.log2(0.9))
    assert round_trip(np.zeros((len(keys), 2), int), keys, bits) < 1.06 * entropy


def test_aligned_memory_starts_on_a_line():
    arrays = [aligned_zeros(count, np.dtype("i2")) for count in range(1, 9)]
    assert [(len(a), a.ctypes.data % LINE) for a in arrays] == [(n, 0) for n in range(1, 9)]
