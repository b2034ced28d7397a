"""Both decoders agree on quick streams of every model: whole, damaged, and made up."""

import numpy as np
import pytest

import codec
from bitstream.errors import FormatError
from bitstream.fields import pack_string
from bitstream.number_coder import TOKENS
from bitstream.range_coder import finish, writer
from codec.encoding.pixels import quick
from codec.encoding.pixels.encoder import encode_pixels
from codec.encoding.pixels.survey import Model
from codec.format import header as file_header
from codec.format.parts import pack_parts
from codec.format.pixels.header import Header, code_header, code_list
from codec.format.pixels.profiles import QUICK, QUICK_LINKED, SIEVE
from codec.format.pixels.quick.streams import CONTEXTS, code_weights
from codec.format.sections import write_file
from codec.native.choice import VARIABLE
from tests.codec.encoding.pixels.test_round_trip import content

MODELS = [
    Model(g, linked, hole) for g in (False, True) for linked in (False, True) for hole in (None, 0)
]
KINDS = ["noise", "extremes", "flat", "palette", "ramp", "photo", "grey"]


def file_of(stream, shape, dtype, where=None):
    size = np.dtype(dtype).itemsize
    parts = {"pixels": stream}
    if where is not None:
        parts["no_data"] = encode_pixels((~where[..., None]).view(np.uint8), fast_decode=True).data
    return write_file(file_header.Header(shape, size, 8 * size, 4096, 0), {}, [pack_parts(parts)])


def random_case(rng, model, monkeypatch):
    """A picture, its mask or None, the bound, and how it is coded by `model`."""
    shape = (*rng.choice([1, 2, 5, 31, 33, 70], 2).tolist(), int(rng.integers(1, 5)))
    samples = content(rng.choice(KINDS), shape, [np.uint8, np.uint16][rng.integers(2)], rng)
    samples[rng.random(shape[:2]) < rng.choice([0, 0.1])] = 0
    where = rng.random(shape[:2]) < 0.8 if rng.random() < 0.4 else None
    bound = int(rng.choice([0, 0, 1, 9, 40000]))
    monkeypatch.setattr(quick, "likely_model", lambda _survey: model)
    return (
        samples,
        where,
        bound,
        encode_pixels(samples, where=where, max_error=bound, fast_decode=True),
    )


def outcome(data, decoder, monkeypatch):
    monkeypatch.setenv(VARIABLE, decoder)
    try:
        return codec.decode(data).tobytes()
    except FormatError as error:
        return str(error)


def front_of(header, channels, largest, write_tables):
    coder = writer(1 << 18)
    code_header(coder, header, channels, largest)
    write_tables(coder)
    return finish(coder).ljust(coder.state["position"] + 4, b"\0")


def made_up_layer(rng, profile, channels, largest):
    """A well-formed header and tables, of a kind that no encoder writes, before random streams."""
    counts = rng.choice([1, 2, 3, 100, largest + 1], rng.choice([1, channels]))
    levels = tuple(np.arange(count) + rng.integers(largest + 2 - count) for count in counts)
    graphic = bool(rng.integers(2))
    bound = 0 if graphic else int(rng.choice([0, 0, 3, 131070]))
    shape = ((1 if profile == SIEVE else len(levels)) * CONTEXTS, TOKENS)
    weights = rng.integers(rng.choice([2, 50, 131070]), size=shape)
    weights *= np.arange(TOKENS) < rng.integers(rng.choice([4, TOKENS + 1]), size=(shape[0], 1))
    header = Header(profile, graphic, bound, levels)
    front = front_of(header, channels, largest, lambda coder: code_weights(coder, weights))
    return front + b"".join(pack_string(rng.bytes(rng.choice([0, 7, 9001]))) for _ in range(2))


def made_up_case(rng):
    """A stream, and the shape, type and mask that it is for."""
    shape = (*rng.choice([1, 3, 40, 67], 2).tolist(), int(rng.choice([1, 3])))
    dtype = [np.uint8, np.uint16][rng.integers(2)]
    profiles = [SIEVE] * (rng.random() < 0.3) + [int(rng.choice([QUICK, QUICK_LINKED]))]
    stream = b"".join(made_up_layer(rng, it, shape[2], np.iinfo(dtype).max) for it in profiles)
    where = rng.random(shape[:2]) < 0.8
    where[0, 0] = True
    return stream, shape, dtype, where if rng.random() < 0.4 else None


@pytest.mark.usefixtures("each_decoder")
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_every_model_takes_every_picture(model, monkeypatch):
    rng = np.random.default_rng(MODELS.index(model))
    for _ in range(25):
        samples, where, bound, coded = random_case(rng, model, monkeypatch)
        decoded = codec.decode(file_of(coded.data, samples.shape, samples.dtype, where))
        np.testing.assert_array_equal(decoded, coded.samples)
        errors = np.abs(decoded.astype(int) - samples)
        assert errors[... if where is None else where].max(initial=0) <= bound


@pytest.mark.usefixtures("native_library")
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_decoders_agree_on_damaged_streams(model, monkeypatch):
    rng = np.random.default_rng(MODELS.index(model))
    for _ in range(30):
        samples, where, _, coded = random_case(rng, model, monkeypatch)
        stream = bytearray(coded.data + b"\0" * (not coded.data))
        stream[rng.integers(len(stream))] ^= rng.integers(1, 256)
        stream = stream[: rng.integers(len(stream))] if rng.random() < 0.1 else stream
        data = file_of(bytes(stream), samples.shape, samples.dtype, where)
        assert outcome(data, "python", monkeypatch) == outcome(data, "native", monkeypatch)


@pytest.mark.usefixtures("native_library")
def test_the_decoders_agree_on_made_up_streams(monkeypatch):
    rng = np.random.default_rng(0)
    for _ in range(120):
        data = file_of(*made_up_case(rng))
        pixels = outcome(data, "python", monkeypatch)
        assert isinstance(pixels, bytes) and pixels == outcome(data, "native", monkeypatch)


FLAT = Header(QUICK, True, 0, (np.array([7]),))


def layer(header=FLAT, length=0):
    return front_of(header, 1, 255, lambda coder: code_list(coder, [length] * CONTEXTS)) + bytes(2)


@pytest.mark.usefixtures("each_decoder")
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: layer(length=61), "a table of 61 tokens, above 60"),
        (lambda: layer()[:-1], "pixel data is cut short"),
        (lambda: layer() + bytes(range(1, 6)), "after its last pixel"),
        (lambda: layer(FLAT._replace(profile=SIEVE)) * 2, "the profile 10 after a sieve"),
        (
            lambda: layer(FLAT._replace(profile=SIEVE)) + layer(FLAT._replace(profile=3)),
            "profile 3 after",
        ),
    ],
)
def test_each_malformation_is_named(make, cause):
    assert (codec.decode(file_of(layer(), (4, 4, 1), np.uint8)) == 7).all()
    with pytest.raises(FormatError, match=cause):
        codec.decode(file_of(make(), (4, 4, 1), np.uint8))
