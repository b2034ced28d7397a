"""Both decoders make the same of layers and frames, whole or damaged, or both refuse them."""

from random import Random

import numpy as np
import pytest

from bitstream.block_map import encode_block_map
from codec.encoding.job import Job
from codec.encoding.layers.grids import pack_grid
from codec.encoding.layers.numbers import encode_numbers, pack_bits
from codec.format.changes import Changes, pack_changes
from codec.format.frames import Frame
from codec.format.header import SAMPLE_TYPES, Header
from codec.format.layers.grid import LINEAR, ORDINAL, TABLED, Grid
from codec.format.layers.syntax import Layer, pack_layers
from codec.format.sections import write_file
from codec.options import Options
from eval.fuzz import Mutator, agreed_outcome, outcome_in_python
from eval.golden import FOLDER

pytestmark = pytest.mark.usefixtures("native_library")
LAYERED = [path for path in sorted(FOLDER.glob("*.lac")) if b"R" in path.read_bytes()[6:8]]


def agreed(data, frames=10):
    """The frames' summaries, or None for a refusal. The binding must give the same."""
    expected = agreed_outcome(data, frames=frames)
    assert outcome_in_python(data, "native", frames) == expected
    return None if None in expected else expected


def test_golden_files():
    assert len(LAYERED) > 30 and all(agreed(path.read_bytes(), frames=1000) for path in LAYERED)


def test_damaged_files():
    decoded = [agreed(data) is not None for data in map(Mutator(LAYERED).mutated, range(500))]
    assert 50 < sum(decoded) < 450


@pytest.mark.parametrize("name", SAMPLE_TYPES)
def test_a_guided_layer_needs_an_earlier_frame_of_ordinary_samples(name):
    dtype, samples = np.dtype(name), np.arange(12, dtype=np.uint8).reshape(3, 4, 1)
    header = Header((3, 4), dtype.itemsize, 8, 32, max_error=0, is_layered=True, kind=dtype.kind)
    job, where = Job(header, Options(effort=2)), np.ones((3, 4), bool)
    plain = pack_layers([Layer(1, {"codes": encode_numbers(samples, where, job).data})])
    guide = samples.astype(np.uint16 if name == "u2" else np.uint8)
    guided = pack_layers([Layer(1, {"guided": job.by_pixel(guide + 1, guide=guide).data})])
    rows, columns = (encode_block_map(np.ones(side, bool)) for side in where.shape)
    changes = pack_changes(Changes(rows, columns, (), b"", guided))
    leaning = write_file(header, {}, [plain, changes], [Frame(header), Frame(header, leans_on=0)])
    assert bool(agreed(leaning)) == (name in ("u1", "u2"))
    assert agreed(write_file(header, {}, [guided])) is None


@pytest.mark.parametrize("trials", [15, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SAMPLE_TYPES)
def test_grids_that_no_encoder_writes(name, trials):
    random, dtype, where = np.random.default_rng(0), np.dtype(name), np.ones((6, 20), bool)
    header = Header(where.shape, dtype.itemsize, 8, 32, is_layered=True, kind=dtype.kind)
    job, is_float = Job(header, Options(effort=1)), dtype.kind == "f"

    def integers(count):
        return random.integers(-(2**63), 2**63, count) >> random.integers(64, size=count)

    for _ in range(trials):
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
