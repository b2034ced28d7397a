"""One picture, damaged in each way and restored by each method."""

import contextlib
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import imagecodecs
import numpy as np

from eval.codecs.interface import require_8_bits
from eval.errors import Unsupported
from eval.fingerprints import array_digest, source_digest
from eval.metrics import psnr
from eval.pictures import centre, load_opaque
from eval.restore.damage import DAMAGE
from eval.restore.methods import method_named, peers_to_beat
from eval.results import Results, Row
from eval.scoring import Reference
from eval.timing import timed

_MARGIN = 32  # pixels round a hole that a perceptual metric also sees, so that seams count
_SMALLEST_SIDE = 64
_WARM_UP_SIDE = 96


@dataclass(frozen=True)
class Plan:
    methods: list[str]
    damage: list[str]
    metrics: list[str]  # beyond PSNR, which rewards blur
    size: int
    seed: int


def measure_restoration(
    plan: Plan, results: Results, path: Path, notes: list[str]
) -> Iterator[Row]:
    original = centre(load_opaque(path), plan.size)
    require_8_bits(original)
    if min(original.shape[:2]) < _SMALLEST_SIDE:
        raise Unsupported(f"damage needs {_SMALLEST_SIDE} pixels a side")
    for damage in plan.damage:
        # Seeded by the pixels, so that a picture gets the same holes in any company.
        random = np.random.default_rng([plan.seed, zlib.crc32(original.tobytes())])
        hole = DAMAGE[damage](original.shape[:2], random)
        window = surroundings(hole)
        reference = Reference(original[window], results, notes)
        case = {"damage": damage, "damaged": results.save_picture(_erase(original, hole))}
        for name in dict.fromkeys([*_peer_to_beat(damage), *plan.methods]):
            try:
                code = method_named(name).version(), source_digest(_measure, _erase, timed)
                key = (array_digest(original), array_digest(hole), name, *code)
                row, file = results.remember_file(
                    key, partial(_measure, name, damage, original, hole)
                )
            except Unsupported as reason:
                notes.append(f"{name} skipped: {reason}")
                continue
            restored = imagecodecs.png_decode(file.read_bytes())
            row |= {"psnr": psnr(original[hole], restored[hole])}
            row |= reference.score(plan.metrics, restored[window])
            yield case | {"method": name, "file": results.save_picture(restored)} | row


def _peer_to_beat(damage: str) -> Iterator[str]:
    """The strongest that is installed, after any that are not, so that their lack is noted."""
    for name in peers_to_beat(damage):
        yield name
        with contextlib.suppress(Unsupported):
            method_named(name).version()
            return


def surroundings(hole: np.ndarray) -> tuple[slice, ...]:
    """The hole's bounding box, with a margin."""
    return tuple(
        slice(max(int(axis.min()) - _MARGIN, 0), int(axis.max()) + 1 + _MARGIN)
        for axis in np.nonzero(hole)
    )


def _erase(original: np.ndarray, hole: np.ndarray) -> np.ndarray:
    damaged = original.copy()
    damaged[hole] = 0
    return damaged


def _measure(name: str, damage: str, original: np.ndarray, hole: np.ndarray) -> tuple[Row, bytes]:
    method = method_named(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that most of the picture is hole
        _warm_up(name, damage, original.shape[2:])
        restored, seconds = timed("fill", method.fill, _erase(original, hole), hole)
    data = bytes(imagecodecs.png_encode(np.ascontiguousarray(restored), level=1))
    return {"version": method.version(), **seconds}, data


@cache
def _warm_up(name: str, damage: str, channels: tuple[int, ...]) -> None:
    """Compile and load on a small case of the same kind, before the clock starts."""
    random = np.random.default_rng(0)
    shape = (_WARM_UP_SIDE, _WARM_UP_SIDE)
    noise = random.integers(96, 160, shape + channels, np.uint8)
    method_named(name).fill(noise, DAMAGE[damage](shape, random))
