"""On input that no encoder writes, every decoder gives the same, or all refuse.

The files in `extremes/` hold the unlikely streams that random bytes seldom are: the largest levels
and seeds, sums that wrap, every direction, and any header with any parts. Their hashes, null for a
refusal, were confirmed by a third decoder, written in plain Python from the format's pages alone.
"""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import codec
from bitstream.fields import pack_numbers
from codec.encoding.pixels.encoder import encode_pixels
from codec.format.header import Header
from codec.format.parts import pack_parts
from codec.format.sections import write_file
from codec.native.choice import VARIABLE
from eval.golden import HASHES, pixel_hash

FOLDER = Path(__file__).with_name("extremes")
EXPECTED = json.loads((FOLDER / HASHES).read_text())


def outcome(data):
    try:
        return pixel_hash(codec.decode(data))
    except codec.FormatError as error:
        return error


@pytest.mark.usefixtures("each_decoder")
@pytest.mark.parametrize("name", EXPECTED)
def test_saved_streams(name):
    found = outcome((FOLDER / f"{name}.lac").read_bytes())
    assert (found if isinstance(found, str) else None) == EXPECTED[name]


@pytest.fixture
def both_outcomes(native_library, monkeypatch):
    def decode_twice(data):
        for decoder in ("python", "native"):
            monkeypatch.setenv(VARIABLE, decoder)
            yield str(outcome(data))

    return decode_twice


def test_refusals_have_the_same_words(both_outcomes):
    for name in (name for name, expected in EXPECTED.items() if expected is None):
        python, native = both_outcomes((FOLDER / f"{name}.lac").read_bytes())
        assert python == native, name


@pytest.mark.parametrize("taps", [b"", b"\x0d" + bytes(40), b"\x02\x01\x02\x03", b"\0\0"])
def test_taps_that_are_too_many_or_cut_short_are_refused(both_outcomes, taps):
    tile = pack_parts({"tree": pack_numbers(2, 0, 0, 5000), "taps": taps})
    python, native = both_outcomes(write_file(Header((8, 8, 3), 1, 8, 128), {}, [tile]))
    assert python == native and "a tile's taps" in python


def test_the_numbers_in_front_of_detail(both_outcomes):
    parts = [pack_numbers(textures, 1, 1, 1, *[0] * textures) for textures in (0, 16, 17)]
    numbers = [2, 1023, 1023, 1023, 0, 6]
    for i, value in product(range(1, 6), (0, 7, 1024, 2**55)):
        parts.append(pack_numbers(*numbers[:i], value, *numbers[i + 1 :]))
    whole = pack_numbers(*numbers)
    parts += [(whole + b"\xff" * 5)[:length] for length in range(len(whole) + 6)]
    tree = pack_numbers(1, 0, 0, 5000) + np.random.default_rng(0).bytes(200)
    for part in [*parts, b"\x82\0" + whole[1:]]:
        tile = pack_parts({"tree": tree, "detail": part})
        python, native = both_outcomes(write_file(Header((40, 72, 3), 2, 16, 128), {}, [tile]))
        assert python == native


@pytest.mark.parametrize("step", [1, 90, 5000, 2**21])
def test_any_bytes_as_a_tree_of_the_second_edition(both_outcomes, step):
    """Bytes that are mostly alike choose what is unlikely, such as huge levels."""
    random, painted = np.random.default_rng(step), 0
    for kinds, flags, share in product(
        (0, 0b10010, 0b110), (3, 0b10010111, 0b110010111), (0, 0.9, 0.99)
    ):
        for usual in (0, 255):
            coded = np.where(random.random(900) < share, usual, random.integers(256, size=900))
            tree = pack_numbers(2, kinds, flags, step) + bytes(coded.tolist())
            taps = b"".join(bytes([n]) + random.bytes(2 * n) for n in random.integers(13, size=3))
            tile = pack_parts({"tree": tree} | ({"taps": taps} if usual else {}))
            python, native = both_outcomes(write_file(Header((72, 104, 3), 2, 16, 128), {}, [tile]))
            assert python == native
            painted += " " not in python
    assert painted >= 36


@pytest.mark.parametrize("step", [1, 90, 5000, 2**21])
@pytest.mark.parametrize("channels", [1, 3])
def test_the_painter_on_any_picture_and_texture(both_outcomes, step, channels):
    random, header = np.random.default_rng(step), Header((136, 44, channels), 2, 16, 256)
    tree = pack_numbers(1, 0, 0, step) + random.bytes(600)
    for tables in (random.bytes(80), b"", b"\xff" * 80):  # an empty stream is the loudest
        detail = pack_numbers(2, *random.choice([1, 30, 1023], 2).tolist(), 0, 3) + tables
        tile = pack_parts({"tree": tree, "detail": detail, "painter": b"\1"})
        python, native = both_outcomes(write_file(header, {}, [tile]))
        assert python == native and " " not in python


@pytest.mark.parametrize("painter", [b"", b"\0", b"\2"])
def test_an_unknown_painter_is_refused_by_name(both_outcomes, painter):
    parts = {"tree": pack_numbers(1, 0, 0, 5000), "detail": b"\1\1\1\0", "painter": painter}
    data = write_file(Header((8, 8, 3), 2, 16, 128), {}, [pack_parts(parts)])
    python, native = both_outcomes(data)
    assert python == native and "a tile's painter" in str(python)


@pytest.mark.parametrize("effort", range(1, 9))
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_pixel_streams_that_turn_into_noise(both_outcomes, effort, dtype):
    random, top = np.random.default_rng(effort), np.iinfo(dtype).max
    photo = random.integers(top + 1, size=(20, 70, 3), dtype=dtype)
    graphic = np.tile(random.choice([0, 1, top // 2, top], (5, 7, 3)), (4, 10, 1)).astype(dtype)
    for picture, bound in ((photo, 0), (photo, 3), (graphic, 0)):
        stream = encode_pixels(picture, effort=effort, max_error=bound).data
        header = Header(picture.shape, picture.itemsize, 8 * picture.itemsize, 128, bound)
        for tail in (b"", b"\xff" * 8, random.bytes(8)):
            tile = pack_parts({"pixels": stream[: len(stream) * 2 // 3] + tail})
            python, native = both_outcomes(write_file(header, {}, [tile]))
            assert python == native
