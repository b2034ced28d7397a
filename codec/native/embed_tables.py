"""Write the tables that `tables.h` declares, as C: `python embed_tables.py OUT.c`.

It runs while the package is built, so it uses nothing but the standard library.
"""

import ast
import math
import struct
import sys
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, islice, product, repeat
from pathlib import Path
from typing import NamedTuple, TypeAlias

TRAINED = Path(__file__).resolve().parents[1] / "format" / "tables"
SIDES = (4, 8, 16, 32, 64)

Numbers: TypeAlias = "int | Sequence[Numbers]"

_STRUCT_CODES = {"|i1": "b", "<i2": "h", "<i4": "i"}
_ORDER_EDGES = (
    1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 52, 64, 80, 100, 128, 170, 230,
)  # fmt: skip
_TO_SAMPLES = (
    ((9459, 11585, 6689), (9459, 0, -13377), (9459, -11585, 6689)),
    ((9459, 15565, 0), (9459, -7373, -2294), (9459, 0, 19661)),
    ((16384, 0, 0), (0, 16384, 0), (0, 0, 16384)),
)


class Array(NamedTuple):
    shape: tuple[int, ...]
    values: Sequence[int]

    def rows(self) -> list[Sequence[int]]:
        return split(self.values, self.shape[-1])

    def nested(self) -> Numbers:
        return nest(self.values, self.shape)


def split(values: Sequence[int], length: int) -> list[Sequence[int]]:
    return [values[at : at + length] for at in range(0, len(values), length)]


def nest(values: Sequence[int], shape: Sequence[int]) -> Numbers:
    if len(shape) == 1:
        return values
    return [nest(part, shape[1:]) for part in split(values, len(values) // shape[0])]


def load(name: str) -> dict[str, Array]:
    """The arrays of one numpy archive."""
    arrays = {}
    with zipfile.ZipFile(TRAINED / f"{name}.npz") as archive:
        for member in archive.namelist():
            header, _, data = archive.read(member)[len(b"\x93NUMPY") + 4 :].partition(b"\n")
            facts = ast.literal_eval(header.decode())
            assert not facts["fortran_order"]
            layout = f"<{math.prod(facts['shape'])}{_STRUCT_CODES[facts['descr']]}"
            arrays[Path(member).stem] = Array(facts["shape"], struct.unpack(layout, data))
    return arrays


def paired(outputs: Sequence[Sequence[int]]) -> list[int]:
    """Each output's weights, by pair of inputs, then by output, then the two of the pair."""
    pairs = range(0, len(outputs[0]), 2)
    return [weight for at in pairs for output in outputs for weight in output[at : at + 2]]


def as_stored(name: str) -> dict[str, Numbers]:
    return {field: array.nested() for field, array in load(name).items()}


def first_priors(name: str) -> dict[str, Numbers]:
    """With zeros where the second table has more: for signs, habits and colouring."""
    table = load(name)
    rows, weights, biases = table["rows"].rows(), table["weights"].rows(), table["biases"].values
    for before, count in ((1225, 124), (1124, 8), (866, 8), (484, 8), (1, 226)):
        rows[before:before] = [[0]] * count
    return {
        "rows": rows,
        "weights": [*[[0]] * 3, *weights[:305], *[[0]] * 3, *weights[305:]],
        "biases": [0, 0, 0, *biases[:305], 0, 0, 0, *biases[305:]],
    }


def fusion(name: str) -> dict[str, Numbers]:
    table = load(name)
    layers = (table[f"weights{layer}"].rows() for layer in range(4))
    groups = (paired(rows[at : at + 64]) for rows in layers for at in range(0, len(rows), 64))
    weights = [row for group in groups for row in split(group, 128)]
    return {"weights": weights, "biases": table["biases"].values}


def finishing(name: str) -> dict[str, Numbers]:
    table = load(name)
    outputs = split(table["weights"].values, 32 * 9)
    taps = split(table["weights"].values, 9)
    # `finishing/network.h` needs four times any sum, and its transformed weights, not to wrap.
    assert all(4 * 8191 * sum(map(abs, weights)) < 2**31 for weights in outputs)
    assert all(max(4 * max(map(abs, it)), 2 * sum(map(abs, it))) < 2**15 for it in taps)
    layers = [outputs[at : at + 32] for at in range(0, len(outputs), 32)]
    weights = [
        [[paired([row[3 * y + x :: 9] for row in layer]) for x in range(3)] for y in range(3)]
        for layer in layers
    ]
    return {"weights": weights, "biases": table["biases"].nested()}


def feature_network(name: str) -> dict[str, Numbers]:
    table = load(name)
    *second, biases = table["second"].rows()
    weights = split(paired(list(zip(*second, strict=True))), 64)
    return as_stored(name) | {"second": weights, "second_biases": [64 * it for it in biases]}


def pixel_priors(name: str) -> dict[str, Numbers]:
    """The biases lose what `pixels/distribution.h` leaves to them: products of the weights."""
    table, biases = load(name), []
    rows, stored = iter(table["weights"].rows()), iter(table["biases"].values)
    assert max(map(abs, table["weights"].values)) + 4096 < 2**15
    for inputs in (64, 64, 64, 96, 32) * 2:  # for each group of 32 units
        first, second = (list(islice(rows, inputs // 4)) for _ in range(2))
        for unit in range(32):
            places = product(range(inputs // 4), (2 * unit, 2 * unit + 1))
            biases.append(
                next(stored) - sum(first[row][at] * second[row][at] for row, at in places)
            )
    return as_stored(name) | {"biases": nest(biases, table["biases"].shape)}


def logistic_curve(decay: int, steps: int, bits: int) -> list[int]:
    """The upper half, where `decay` is 2⁴⁸ times the ratio of one step's odds to the next's."""
    odds = accumulate(repeat(decay, steps), lambda a, b: (a * b) >> 48, initial=1 << 48)
    return [(1 << (48 + bits)) // ((1 << 48) + against) for against in odds]


def checksum_of_byte(remainder: int) -> int:
    for _ in range(8):
        remainder = (remainder >> 1) ^ (0xEDB88320 * (remainder & 1))
    return remainder


def coding_tables() -> Iterator[tuple[str, Numbers]]:
    yield "uint32_t checksums", list(map(checksum_of_byte, range(256)))
    upper = [min(chance, 65535) for chance in logistic_curve(280377609773053, 3071, 16)]
    squash = [65536 - chance for chance in upper[:0:-1]] + upper
    yield "uint16_t squash", squash
    yield "int16_t stretch", [bisect_left(squash, p) - 3071 for p in range(8, 65536, 16)]
    upper = logistic_curve(272814902101423, 512, 30)
    curve = [2**30 - mass for mass in upper[:0:-1]] + upper + upper[-1:]
    yield "int32_t logistic", curve
    yield "int64_t sharpness", [(curve[704 - j] << 24) // curve[320 + j] for j in range(385)]
    yield "uint8_t orders", [bisect_right(_ORDER_EDGES, n) for n in range(256)]
    yield "uint8_t places", [bisect_right((1, 2, 3, 4, 6, 8, 12, 16, 24), n) for n in range(64)]
    tiers = [bisect_right((1, 2, 3, 5, 10, 32), count) for count in range(128)]
    yield "uint8_t history_rows", [16 * tier + 8 * last for tier in tiers for last in (0, 1)]
    edges = -16, -8, -3, 0, 3, 8, 16
    yield "uint8_t logit_rows", [bisect_right(edges, logit) for logit in range(-64, 64)]
    yield "int32_t counter_steps", [65536 // (count + 2) for count in range(128)]


def cosine(n: int, k: int, i: int) -> int:
    return round(math.cos(math.pi * k * (i + 0.5) / n) * math.sqrt((2 if k else 1) / n) * 2**14)


def sine(n: int, k: int, i: int) -> int:
    angle = math.pi * (2 * k + 1) * (i + 1) / (2 * n + 1)
    return round(math.sin(angle) * math.sqrt(4 / (2 * n + 1)) * 2**14)


def identity(_n: int, k: int, i: int) -> int:
    return (k == i) << 14


def scan(height: int, width: int) -> list[int]:
    places = product(range(height), range(width))
    return [at for _, at in sorted((u * height + v * width, 64 * v + u) for v, u in places)]


def sharp_taps(t: int) -> list[int]:
    first, last = (-t * (32 - t) ** 2 + 512) >> 10, (-t * t * (32 - t) + 512) >> 10
    third = (t * (1024 + 128 * t - 3 * t * t) + 512) >> 10
    return [first, 64 - first - third - last, third, last]


def spread(cell: int, n: int, i: int) -> int:
    if n <= 8:
        return 1024 * (cell == i)
    summed = sum(cosine(8, k, cell) * cosine(n, k, i) for k in range(8))
    return (summed * math.isqrt(n << 17) + 2**27) >> 28


def inverse(matrix: Sequence[Sequence[int]]) -> Numbers:
    """With 38 bits of fraction."""

    def cofactor(row: int, column: int) -> int:
        upper, lower = matrix[row - 2], matrix[row - 1]
        return upper[column - 2] * lower[column - 1] - upper[column - 1] * lower[column - 2]

    determinant = sum(matrix[0][column] * cofactor(0, column) for column in range(3))
    return [
        [round(Fraction(cofactor(j, i) << 38, determinant)) for j in range(3)] for i in range(3)
    ]


def painting_tables() -> Iterator[tuple[str, Numbers]]:
    places = [(n, i) for n in SIDES for i in range(n)]  # the first is entry 4
    bases = [
        [[0]] * 4 + [[basis(n, k, i) for i in range(n)] for n, k in places]
        for basis in (cosine, sine, identity)
    ]
    yield "int32_t bases", bases
    yield "uint16_t scans", [at for shape in product(SIDES, repeat=2) for at in scan(*shape)]
    yield "int32_t fades", [[32 >> min((2 * i) >> r, 6) for i in range(64)] for r in range(3)]
    smoothing = [[16 - t // 2, 32 - t // 2, 16 + t // 2, t // 2] for t in range(32)]
    yield "int32_t taps", [list(map(sharp_taps, range(32))), smoothing]
    shares = [256 * (x + 1) // (x + y + 2) for y, x in product(range(64), repeat=2)]
    yield "int32_t shares_above", split(shares, 64)
    ramps = [1024 * (i + 1) // n for n, i in places]
    arches = [4096 * (i + 1) * (n - i - 1) // n**2 for n, i in places]
    yield "int32_t bends", [[0] * 4 + ramps, [0] * 4 + arches]
    steps = 1300, 1050, 1050, 850
    yield "int32_t seed_steps", [[math.isqrt(k**2 >> bits) for bits in range(13)] for k in steps]
    yield "int32_t spreads", [[0] * 4 + [spread(c, n, i) for n, i in places] for c in range(8)]
    squares = [[max(down**2 + across**2, 1) for across in range(-64, 80)] for down in range(65)]
    yield "int32_t nearness", [[math.isqrt(2**20 // it) for it in row] for row in squares]
    yield "int32_t axis_cosines", [round(1024 * math.cos(math.pi * i / 32)) for i in range(64)]
    yield "int16_t cosines", [round(4096 * math.cos(math.pi * i / 32)) for i in range(64)]
    yield "int32_t to_samples", _TO_SAMPLES
    yield "int32_t to_planes", list(map(inverse, _TO_SAMPLES))


def trained_tables() -> Iterator[tuple[str, dict[str, Numbers]]]:
    yield "TreePriors priors_1", first_priors("priors-1")
    yield "TreePriors priors_2", as_stored("priors-2")
    yield "FusionWeights fusion_1", fusion("fusion-1")
    yield "FinishingWeights painter_1", finishing("painter-1")
    yield "FinishingWeights finishing_1", finishing("finishing-1")
    yield "FinishingWeights finishing_2", finishing("finishing-2")
    yield "FeatureNetwork chains_1", feature_network("chains-1")
    yield "FeatureNetwork seeds_1", feature_network("seeds-1")
    yield "PixelPriors pixels_1", pixel_priors("pixels-1")


def braced(numbers: Numbers) -> str:
    return str(numbers) if isinstance(numbers, int) else f"{{{','.join(map(braced, numbers))}}}\n"


def write_tables(path: Path) -> None:
    """Write the C file. It takes each array's shape from that array's declaration."""
    declarations = Path(__file__).with_name("tables.h").read_text(encoding="utf-8")
    lines = ['#include "tables.h"']

    def define(typed_name: str, value: str) -> None:
        kind, name = typed_name.split()
        shape = declarations.partition(f" lacuna_{name}")[2].partition(";")[0]
        shape = shape if shape.startswith("[") else ""
        lines.append(f"_Alignas(64) const {kind} lacuna_{name}{shape} = {value};")

    for name, numbers in (*coding_tables(), *painting_tables()):
        define(name, braced(numbers))
    for name, fields in trained_tables():
        define(name, f"{{{','.join(f'.{key}={braced(it)}' for key, it in fields.items())}}}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([*lines, ""]), encoding="ascii")


if __name__ == "__main__":
    write_tables(Path(sys.argv[1]))
