"""Both decoders make the same of layers and frames, whole or damaged, or both refuse them."""

import ctypes
from random import Random

import numpy as np
import pytest

import codec
from codec.encoding.job import Job
from codec.encoding.layers.grids import pack_grid
from codec.encoding.layers.numbers import encode_numbers, pack_bits
from codec.format.header import SAMPLE_TYPES, Header
from codec.format.layers.grid import LINEAR, ORDINAL, TABLED, Grid
from codec.format.layers.syntax import Layer, pack_layers
from codec.format.sections import write_file
from codec.native import library
from codec.native.choice import VARIABLE
from codec.options import Options
from eval.fuzz import mutated
from eval.golden import FOLDER

pytestmark = pytest.mark.usefixtures("native_library")
MOST_PIXELS = 1 << 16
LAYERED = [data for it in sorted(FOLDER.glob("*.lac")) if b"R" in (data := it.read_bytes())[6:8]]


class Info(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_uint32) for name in ("width", "height", "channels")),
        ("has_alpha", ctypes.c_bool),
        *((name, ctypes.c_uint32) for name in ("sample_kind", "sample_bytes")),
        ("size", ctypes.c_uint64),
        *((name, ctypes.c_uint32) for name in ("tiles", "frames", "key_frame", "leans_on")),
        ("loop", ctypes.c_int32),
        ("duration", ctypes.c_double),
    )


def by_c_alone(data):
    """Each frame's facts and samples, with the container read in C as well."""
    functions, file, info = ctypes.CDLL(str(library.PATH)), ctypes.c_void_p(), Info(frames=1)
    options, found = library._Options(max_pixels=MOST_PIXELS), []

    def call(name, *arguments):
        if getattr(functions, f"lacuna_{name}")(*arguments, None):
            raise codec.FormatError(name)

    call("open", data, ctypes.c_size_t(len(data)), ctypes.byref(options), ctypes.byref(file))
    try:
        while len(found) < info.frames:
            call("inspect", file, len(found), ctypes.byref(info))
            samples = ctypes.create_string_buffer(info.size)
            call("decode", file, len(found), samples, ctypes.c_size_t(info.size))
            dtype = f"{'uif'[info.sample_kind]}{info.sample_bytes}"
            found.append((info.height, info.width, dtype, info.duration, info.loop, samples.raw))
    finally:
        functions.lacuna_close(file)
    return found


def by_python(data):
    frames = list(codec.decode_frames(data, max_pixels=MOST_PIXELS))
    file = codec.decoder.Reader(codec.decoder.as_stream(data))
    stated = [(it.duration, file.loop) for it in file.frames]
    return [
        (*it.shape[:2], it.dtype.str[1:], *(-1 if n is None else n for n in facts), it.tobytes())
        for it, facts in zip(frames, stated, strict=True)
    ]


@pytest.fixture
def agreed(monkeypatch):
    def outcome(decode, data, decoder):
        monkeypatch.setenv(VARIABLE, decoder)
        try:
            return decode(data)
        except codec.FormatError:
            return None

    def compare(data):
        expected = outcome(by_python, data, "python")
        assert outcome(by_python, data, "native") == expected
        assert outcome(by_c_alone, data, "native") == expected
        return expected

    return compare


def test_golden_files(agreed):
    assert len(LAYERED) > 30 and all(map(agreed, LAYERED))


def test_damaged_files(agreed):
    short = [data for data in LAYERED if codec.info(data).frames < 10]
    decoded = [agreed(mutated(Random(seed), short)) is not None for seed in range(500)]
    assert 50 < sum(decoded) < 450


@pytest.mark.parametrize("name", SAMPLE_TYPES)
def test_grids_that_no_encoder_writes(agreed, name):
    random, dtype, where = np.random.default_rng(0), np.dtype(name), np.ones((6, 20), bool)
    header = Header(where.shape, dtype.itemsize, 8, 32, is_layered=True, kind=dtype.kind)
    job, is_float = Job(header, Options(effort=1)), dtype.kind == "f"

    def integers(count):
        return random.integers(-(2**63), 2**63, count) >> random.integers(64, size=count)

    for _ in range(60):
        origin, stride = (0, 1) if random.random() < 0.5 else integers(2).tolist()
        exponent = random.choice([-1074, -160, -150, -30, -25, -3, 0, 4, 100, 960])
        grid = Grid(
            scale=random.choice([ORDINAL, TABLED, *[LINEAR] * 4 * is_float]).item(),
            origin=origin,
            stride=stride,
            spare=random.choice([0, 0, 3, 8 * dtype.itemsize - 1]).item() * is_float,
            unit=random.choice([1, 1, 1.5, np.pi]) * 2.0**exponent,
            table=np.sort(integers(9)),
        )
        codes = integers(where.size).reshape(*where.shape, 1)
        coded = encode_numbers(codes.view(np.uint64), where, job).data
        parts = {"grid": pack_grid(grid, job), "codes": coded}
        if random.random() < 0.5:
            widths = grid.remainder_widths(codes.ravel(), dtype)
            noise = np.array([Random(int(it)).getrandbits(int(it)) for it in widths], np.uint64)
            parts["remainders"] = pack_bits(noise, widths)
        assert agreed(write_file(header, {}, [pack_layers([Layer(1, parts)])]))
