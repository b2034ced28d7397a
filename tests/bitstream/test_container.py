import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from bitstream.block_map import decode_block_map, encode_block_map
from bitstream.container import read_directory, read_section, write_container
from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers

seeded = settings(derandomize=True, deadline=None)


def read_all(data, known="A"):
    stream = io.BytesIO(data)
    return [
        (it.name, read_section(stream, it, "it")) for it in read_directory(stream, known).entries
    ]


def test_numbers_take_seven_bits_a_byte():
    assert pack_numbers(0, 127, 128, 300) == bytes([0, 127, 0x80, 1, 0xAC, 2])
    assert FieldReader(io.BytesIO(b"\xac\x02"), "x").number("n") == 300


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x80", "cut short"),
        (b"\x80" * 9, "overlong"),
        (b"\x85\0", "overlong"),
        (b"\x0b", "11, not 0 to 10"),
    ],
)
def test_a_bad_number_is_named(data, message):
    with pytest.raises(FormatError, match=message):
        FieldReader(io.BytesIO(data), "x").number("n", highest=10)


@seeded
@given(st.lists(st.tuples(st.sampled_from("Abz"), st.binary(max_size=300))))
def test_sections_round_trip(sections):
    assert read_all(write_container(sections)) == sections


def test_an_unknown_required_section_is_refused_by_name():
    with pytest.raises(FormatError, match="needs section 'Q'"):
        read_all(write_container([("A", b""), ("Q", b"new")]))


def test_a_later_version_is_refused_by_number():
    data = write_container([])
    with pytest.raises(FormatError, match="version 2"):
        read_all(data[:4] + b"\x02" + data[5:])


@seeded
@given(arrays(bool, array_shapes(max_dims=2, max_side=40)))
def test_block_maps_round_trip(flags):
    np.testing.assert_array_equal(decode_block_map(encode_block_map(flags), flags.shape), flags)


def test_a_block_map_costs_by_its_runs():
    flags = np.arange(10_000) < 4000
    assert len(encode_block_map(flags)) <= 7
    assert encode_block_map(flags & False) == b""
    with pytest.raises(FormatError, match="more flags"):
        decode_block_map(encode_block_map(flags), (9999,))
    with pytest.raises(FormatError, match="cut short"):
        decode_block_map(encode_block_map(flags), (10_500,))
