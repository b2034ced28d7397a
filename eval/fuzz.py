"""`python -m eval fuzz`: streams that are malformed behind valid checksums.

Each input is a golden file with one part, or the header, mutated. The decoder may give any pixels
or raise `FormatError`; all else is a finding. The work is done in a process whose kernels check
every index.
"""

import faulthandler
import io
import os
import subprocess
import sys
import traceback
import warnings
from pathlib import Path
from random import Random

import click

import codec
from bitstream.container import read_directory, read_section, write_container
from codec.format.changes import pack_changes, unpack_changes
from codec.format.layers.syntax import LAYER_PARTS, pack_layers, unpack_layers
from codec.format.parts import PART_NAMES, pack_parts, unpack_parts
from codec.format.sections import File
from eval.errors import EvalError
from eval.golden import FOLDER

CHECKED_CACHE = Path(__file__).with_name("__pycache__") / "bounds-checked"

_MOST_PIXELS = 1 << 16
_HANG_SECONDS = 900  # one input may have to wait for every kernel to compile


@click.command()
@click.option("--count", default=100_000, help="Inputs to try.")
@click.option(
    "--seed", default=0, help="The number of the first input; each is made from its number."
)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="results/fuzz")
def command(count: int, seed: int, out: Path) -> None:
    """Fuzz the decoder with bounds checks on. Findings are saved in --out."""
    if os.environ.get("NUMBA_BOUNDSCHECK") != "1":
        checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(CHECKED_CACHE)}
        arguments = ["fuzz", f"--count={count}", f"--seed={seed}", f"--out={out}"]
        sys.exit(subprocess.run([sys.executable, "-m", "eval", *arguments], env=checked).returncode)
    originals = [path.read_bytes() for path in sorted(FOLDER.glob("*.lac"))]
    refused = findings = 0
    faulthandler.enable()
    for number in range(seed, seed + count):
        random = Random(number)
        data = mutated(random, originals)
        faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
        try:
            with warnings.catch_warnings(action="ignore", category=codec.RecoveryWarning):
                list(codec.decode_frames(data, max_pixels=_MOST_PIXELS, threads=1))
            codec.info(data)
        except codec.FormatError:
            refused += 1
        except Exception:
            findings += 1
            out.mkdir(parents=True, exist_ok=True)
            (out / f"{number}.lac").write_bytes(data)
            click.echo(f"input {number}: {traceback.format_exc(limit=-1)}", err=True)
    faulthandler.cancel_dump_traceback_later()
    decoded = count - refused - findings
    click.echo(f"{count} inputs: {decoded} decoded, {refused} refused, {findings} findings")
    if findings:
        raise EvalError(f"the findings are saved in {out}")


def mutated(random: Random, originals: list[bytes]) -> bytes:
    """One of the files, changed, with its checksums made right again."""
    original = random.choice(originals)
    sections = _sections(original)
    if sections[0][0] == "R" and random.random() < 0.8:
        return _with_a_layered_tile_mutated(random, original)
    at = random.randrange(len(sections)) if random.random() < 0.2 else len(sections) - 1
    name, payload = sections[at]
    if name != "T" or sections[0][0] == "R" or random.random() < 0.05:
        sections[at] = name, _mangled(random, payload)
        return write_container(sections)
    parts, roll = unpack_parts(payload), random.random()
    part = random.choice(list(parts))
    if roll < 0.1:  # parts of another picture
        other = _sections(random.choice(originals))
        foreign = unpack_parts(other[-1][1]) if other[0][0] == "H" else {}
        parts |= {name: value for name, value in foreign.items() if random.random() < 0.6}
    elif roll < 0.13:
        parts[random.choice(PART_NAMES)] = parts.pop(part)
    else:
        parts[part] = _mangled(random, parts[part])
    sections[at] = name, pack_parts(parts)
    return write_container(sections)


def _with_a_layered_tile_mutated(random: Random, original: bytes) -> bytes:
    file, sections = File(io.BytesIO(original)), _sections(original)
    frames = [frame for frame in file.frames for _ in range(frame.header.tile_count)]
    at = random.choice([at for at in range(-len(frames), 0) if sections[at][1]])
    (header, _, leans_on), payload = frames[at], sections[at][1]
    if leans_on is None:
        payload = _mutated_layers(random, payload, header.channels)
    elif (changes := unpack_changes(payload)).layers and random.random() < 0.4:
        layers = _mutated_layers(random, changes.layers, header.channels)
        payload = pack_changes(changes._replace(layers=layers))
    else:
        payload = _mangled(random, payload)
    sections[at] = "T", payload
    return write_container(sections)


def _mutated_layers(random: Random, payload: bytes, channels: int) -> bytes:
    layers = list(unpack_layers(payload, channels))
    parts = random.choice(layers).parts
    part = random.choice(list(parts))
    if random.random() < 0.1:
        parts[random.choice(LAYER_PARTS)] = parts.pop(part)
    else:
        parts[part] = _mangled(random, parts[part])
    return pack_layers(layers)


def _sections(data: bytes) -> list[tuple[str, bytes]]:
    stream = io.BytesIO(data)
    return [
        (entry.name, read_section(stream, entry, ""))
        for entry in read_directory(stream, "HRFT").entries
    ]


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
