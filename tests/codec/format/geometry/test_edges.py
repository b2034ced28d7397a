import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitstream.errors import FormatError
from codec.encoding.geometry.regions import borders
from codec.format.geometry.edges import decode_edges, encode_edges


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 5), st.integers(1, 5), st.floats(0, 0.25), st.integers(0, 999))
def test_any_walls_round_trip(rows, columns, density, seed):
    shape = (8 * rows, 8 * columns)
    right, below = np.random.default_rng(seed).random((2, *shape)) < density
    right[:, -1] = below[-1] = False
    walls = (right + 2 * below).astype(np.uint8)
    np.testing.assert_array_equal(decode_edges(encode_edges(walls), shape), walls)


def test_loops_junctions_and_chains_that_meet_the_frame_round_trip():
    y, x = np.mgrid[:64, :96]
    walls = borders((np.hypot(y - 30, x - 40) < 20) + 2 * (3 * y > x + 50) + 4 * (x == 90))
    np.testing.assert_array_equal(decode_edges(encode_edges(walls), walls.shape), walls)


def test_a_full_grid_round_trips():
    walls = borders(np.arange(64).reshape(8, 8))
    np.testing.assert_array_equal(decode_edges(encode_edges(walls), walls.shape), walls)


def test_no_walls_are_no_bytes():
    assert encode_edges(np.zeros((8, 16), np.uint8)) == b""
    np.testing.assert_array_equal(decode_edges(b"", (8, 16)), np.zeros((8, 16)))


def test_too_many_walls_are_refused_on_both_sides():
    with pytest.raises(ValueError, match="at most 2304 walls"):
        encode_edges(np.full((64, 64), 3, np.uint8))
    with pytest.raises(FormatError, match="longer than 2304"):
        decode_edges(b"\0", (64, 64))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.binary(max_size=60))
def test_any_bytes_give_walls_or_a_format_error(data):
    try:
        walls = decode_edges(data, (24, 16))
    except FormatError:
        return
    np.testing.assert_array_equal(decode_edges(encode_edges(walls), walls.shape), walls)


def test_a_straight_line_costs_under_half_a_bit_a_step():
    y, x = np.mgrid[:256, :256]
    walls = borders(7 * y > 3 * x + 300)
    assert 8 * len(encode_edges(walls)) < 0.5 * np.bitwise_count(walls).sum()
