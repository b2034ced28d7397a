"""`python -m eval fuzz`: streams that are malformed behind valid checksums.

Each input is a golden file with one part, or the header, mutated. The decoder in Python may give
any pixels or raise `FormatError`, and the one in C must do the same; all else is a finding. The
work is done in a process whose kernels check every index.
"""

import ctypes
import faulthandler
import io
import os
import subprocess
import sys
import time
import traceback
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from ctypes import byref, c_bool, c_double, c_int32, c_size_t, c_uint32, c_uint64, c_void_p
from functools import cache
from itertools import accumulate
from pathlib import Path
from random import Random
from unittest.mock import patch

import click
import numpy as np

import codec
from bitstream.container import read_directory, read_section, write_container
from codec.decoder import Reader
from codec.format.changes import pack_changes, unpack_changes
from codec.format.layers.syntax import LAYER_PARTS, pack_layers, unpack_layers
from codec.format.parts import PART_NAMES, Parts, pack_parts, unpack_parts
from codec.format.sections import File
from codec.native import library
from codec.native.choice import VARIABLE
from eval.errors import EvalError
from eval.golden import FOLDER, pixel_hash

CHECKED_CACHE = Path(__file__).with_name("__pycache__") / "bounds-checked"

_MOST_PIXELS = 1 << 16
_MOST_FRAMES = 6
_SMALL_SAMPLES = 3000  # a larger file is picked less often, so that each takes equal time
_HANG_SECONDS = 900  # one input may have to wait for every kernel to compile

# A summary of each frame, up to the first that is refused, for which it holds None.
Outcome = list[str | None]


class Disagreement(Exception):
    """The two decoders made different things of one file."""


@click.command()
@click.option("--count", default=100_000, help="Inputs to try.")
@click.option(
    "--seed", default=0, help="The number of the first input; each is made from its number."
)
@click.option(
    "--corpus",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Also mutate the files in this folder, such as those that `make fuzz` has found.",
)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="results/fuzz")
def command(count: int, seed: int, corpus: Path | None, out: Path) -> None:
    """Fuzz both decoders against each other, with bounds checks on. Findings go to --out."""
    if os.environ.get("NUMBA_BOUNDSCHECK") != "1":
        checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(CHECKED_CACHE)}
        arguments = ["fuzz", f"--count={count}", f"--seed={seed}", f"--out={out}"]
        arguments += [f"--corpus={corpus}"] if corpus else []
        sys.exit(subprocess.run([sys.executable, "-m", "eval", *arguments], env=checked).returncode)
    pools = [Mutator(FOLDER.glob("*.lac")), *([Mutator(corpus.iterdir())] if corpus else [])]
    if not (has_native := library.PATH.exists()):
        click.echo("The native decoder is not built, so nothing is compared with it.", err=True)
    out.mkdir(parents=True, exist_ok=True)
    tally: Counter[str] = Counter()
    faulthandler.enable()
    for number in range(seed, seed + count):
        data = pools[number % len(pools)].mutated(number)
        (kept := out / f"{number}.lac").write_bytes(data)  # first, since C may crash
        faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
        try:
            tally["refused" if None in agreed_outcome(data, has_native) else "decoded"] += 1
            kept.unlink()
        except Exception:
            tally["findings"] += 1
            click.echo(f"input {number}: {traceback.format_exc(limit=-1)}", err=True)
    faulthandler.cancel_dump_traceback_later()
    counts = ", ".join(f"{tally[name]} {name}" for name in ("decoded", "refused", "findings"))
    click.echo(f"{count} inputs in {time.process_time():.0f} s of processor time: {counts}")
    if tally["findings"]:
        raise EvalError(f"the findings are saved in {out}")


def agreed_outcome(data: bytes, has_native: bool = True, frames: int = _MOST_FRAMES) -> Outcome:
    """What the decoder in Python makes of a file's first frames. That in C must make the same."""
    with suppress(codec.FormatError):
        codec.info(data)
    outcome = outcome_in_python(data, "python", frames)
    if has_native and (other := outcome_in_c(data, frames)) != outcome:
        raise Disagreement(f"Python gives {outcome}, and C gives {other}")
    return outcome


def outcome_in_python(data: bytes, decoder: str, frames: int = _MOST_FRAMES) -> Outcome:
    """With the container read in Python, and the tiles by `decoder`."""
    outcome: Outcome = []
    try:
        with patch.dict(os.environ, {VARIABLE: decoder}):
            reader = Reader(io.BytesIO(data), max_pixels=_MOST_PIXELS, threads=1)
            reader.check_outline()
            loop = -1 if reader.loop is None else reader.loop
            for number, frame in enumerate(reader.frames[:frames]):
                duration = -1 if frame.duration is None else frame.duration
                outcome.append(_summary(np.atleast_3d(reader.frame(number)), duration, loop))
    except codec.FormatError:
        outcome.append(None)
    return outcome


def outcome_in_c(data: bytes, frames: int = _MOST_FRAMES) -> Outcome:
    """As a C program would have it, with the container read by the library too."""
    functions, file, info = _library(), c_void_p(), _Info(frames=1)
    outcome: Outcome = []

    def call(name: str, *arguments: object) -> None:
        if getattr(functions, f"lacuna_{name}")(*arguments, None):
            raise codec.FormatError(name)

    try:
        options = library.Options(max_pixels=_MOST_PIXELS)
        call("open", data, c_size_t(len(data)), byref(options), byref(file))
        while (number := len(outcome)) < min(info.frames, frames):
            call("inspect", file, number, byref(info))
            dtype = f"{'uif'[info.sample_kind]}{info.sample_bytes}"
            samples = np.empty((info.height, info.width, info.channels), dtype)
            call("decode", file, number, c_void_p(samples.ctypes.data), c_size_t(samples.nbytes))
            outcome.append(_summary(samples, info.duration, info.loop))
    except codec.FormatError:
        outcome.append(None)
    functions.lacuna_close(file)
    return outcome


def _summary(samples: np.ndarray, duration: float, loop: int) -> str:
    return f"{samples.dtype} {duration:.3f} ms, loop {loop}: {pixel_hash(samples)}"


@cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(str(library.PATH))


class _Info(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("width", "height", "channels")),
        ("has_alpha", c_bool),
        *((name, c_uint32) for name in ("sample_kind", "sample_bytes")),
        ("size", c_uint64),
        *((name, c_uint32) for name in ("tiles", "frames", "key_frame", "leans_on")),
        ("loop", c_int32),
        ("duration", c_double),
    )


class Mutator:
    """Changes files, and makes their checksums right again. Those that do not open are left out."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._originals: list[bytes] = []
        weights = []
        for data in map(Path.read_bytes, sorted(paths)):
            with suppress(codec.FormatError):
                (file := File(io.BytesIO(data))).check()
                headers = [frame.header for frame in file.frames[:_MOST_FRAMES]]
                samples = sum(it.width * it.height * it.channels for it in headers)
                weights.append(1 / max(samples, _SMALL_SAMPLES))
                self._originals.append(data)
        self._summed_weights = list(accumulate(weights))

    def mutated(self, number: int) -> bytes:
        random = Random(number)
        data, other = random.choices(self._originals, cum_weights=self._summed_weights, k=2)
        sections, frames = _sections(data), File(io.BytesIO(data)).frames
        owners = [frame for frame in frames[:_MOST_FRAMES] for _ in range(frame.header.tile_count)]
        front = [name for name, _ in sections].index("T")
        tile = random.randrange(len(owners))
        at = random.randrange(front) if random.random() < 0.12 else front + tile
        name, payload = sections[at]
        header, changed = owners[tile].header, None
        if name == "T" and random.random() < 0.95:
            with suppress(codec.FormatError):  # a file of the corpus may be malformed already
                if not header.is_layered:
                    changed = _with_other_parts(random, payload, _sections(other)[-1][1])
                elif owners[tile].leans_on is None and random.random() < 0.8:
                    changed = _with_other_layer(random, payload, header.channels)
                elif random.random() < 0.4:
                    changes = unpack_changes(payload)
                    layers = _with_other_layer(random, changes.layers, header.channels)
                    changed = pack_changes(changes._replace(layers=layers))
            changed = changed or _overwritten(random, payload)
        sections[at] = name, changed or _mangled(random, payload)
        return write_container(sections)


def _sections(data: bytes) -> list[tuple[str, bytes]]:
    stream = io.BytesIO(data)
    entries = read_directory(stream, "HRFT").entries
    return [(entry.name, read_section(stream, entry, "")) for entry in entries]


def _with_other_parts(random: Random, tile: bytes, other_tile: bytes) -> bytes:
    parts = unpack_parts(tile)
    if random.random() < 0.1:
        foreign = unpack_parts(other_tile)
        parts |= {name: value for name, value in foreign.items() if random.random() < 0.6}
    else:
        _change_a_part(random, parts, PART_NAMES)
    return pack_parts(parts)


def _with_other_layer(random: Random, tile: bytes, channels: int) -> bytes:
    layers = list(unpack_layers(tile, channels))
    _change_a_part(random, random.choice(layers).parts, LAYER_PARTS)
    return pack_layers(layers)


def _change_a_part(random: Random, parts: Parts, known: tuple[str, ...]) -> None:
    name, roll = random.choice(list(parts)), random.random()
    if roll < 0.03:
        parts[random.choice(known)] = parts.pop(name)
    else:
        parts[name] = (_overwritten if roll < 0.2 else _mangled)(random, parts[name])


def _overwritten(random: Random, payload: bytes) -> bytes:
    """With a byte changed, so the lengths of whatever is nested in `payload` stay right."""
    data = bytearray(payload or b"\0")
    data[int(len(data) * random.random() ** 2)] ^= random.choice((1, 2, random.randrange(1, 256)))
    return bytes(data)


def _mangled(random: Random, payload: bytes) -> bytes:
    data = bytearray(payload or b"\0")
    for _ in range(random.choice((1, 1, 2, 4))):
        at = int(len(data) * random.random() ** 3)  # mostly early, where the parameters are
        match random.randrange(6):
            case 0 | 1:
                data[at] ^= 1 << random.randrange(8)
            case 2:
                data[at] = random.choice((0, 1, 127, 128, 255, random.randrange(256)))
            case 3:
                data[at:at] = random.randbytes(random.randint(1, 4))
            case 4:
                data[at + 1 :] = bytes([random.choice((0, 255))]) * random.choice((0, 8, 500))
            case 5:
                data[at:] = random.randbytes(len(data) - at)
    return bytes(data)
