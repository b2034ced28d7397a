"""The decoder in C: its time against the one in Python, and the example program's memory."""

import math
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import codec
from codec.native.choice import VARIABLE
from eval.pictures import load_opaque
from eval.results import Row, group
from eval.speed.coding import quickest
from eval.speed.large_files import large_file
from eval.tables import Table, cell, mean, megabytes, ratio, times
from eval.timing import peak_memory_of, timed

EXAMPLE = Path(__file__).parents[2] / "build" / "native" / "lacuna-to-pnm"


def _modes(quality: int) -> dict[str, dict[str, Any]]:
    return {"lossy": {"quality": quality}, "lossless": {"lossless": True}}


def measure_decoders(quality: int, repeats: int, path: Path, _notes: list[str]) -> Iterator[Row]:
    pixels = load_opaque(path)
    for mode, options in _modes(quality).items():
        data = codec.encode(pixels, threads=1, **options)
        # The first round may compile.
        trials = [_time(data, "python") | _time(data, "native") for _ in range(repeats + 1)]
        yield {"part": "decoders", "mode": mode} | quickest(trials)


def _time(data: bytes, decoder: str) -> dict[str, float]:
    with patch.dict(os.environ, {VARIABLE: decoder}):
        return timed(decoder, lambda: codec.decode(data, threads=1))[1]


def decoders_table(rows: list[Row]) -> Table:
    table = Table("Processor time a picture, one thread", ["", "python", "native", "to python"])
    for mode, files in group(rows, "mode").items():
        python, native = ([row[f"{name}_cpu"] for row in files] for name in ("python", "native"))
        seconds = (cell(mean(it), ".3f", " s") for it in (python, native))
        table.rows.append([mode, *seconds, times(ratio(native, python))])
    return table


def measure_example(
    pixels: np.ndarray, megapixels: float, quality: int, notes: list[str]
) -> Iterator[Row]:
    if not EXAMPLE.exists() or not Path("/proc/self/status").exists():
        notes.append("example skipped: it needs `make native`, and Linux")
        return
    for mode, options in _modes(quality).items():
        with large_file(pixels, megapixels, options) as (path, header):
            row = {"part": "example", "mode": mode, "megapixels": header.counted_pixels / 1e6}
            sizes = {"raw_bytes": math.prod(header.shape) * header.sample_bytes}
            sizes["file_bytes"] = path.stat().st_size
            yield row | sizes | {"peak_bytes": _peak_of_example(path)}


def _peak_of_example(path: Path) -> int:
    """Taken once it has decoded all, and waits for its output to be read."""
    with subprocess.Popen([EXAMPLE, path, "-"], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None and process.stdout.read(1) == b"P"
        peak = peak_memory_of(process.pid)
        process.stdout.read()
    return peak


def example_table(rows: list[Row]) -> Table:
    title = f"The example program at {rows[0]['megapixels']:.3g} megapixels"
    table = Table(title, ["", "file", "picture", "peak memory", "beyond the picture"])
    for row in rows:
        sizes = [row[f"{name}_bytes"] for name in ("file", "raw", "peak")]
        sizes.append(row["peak_bytes"] - row["raw_bytes"])
        table.rows.append([row["mode"], *map(megabytes, sizes)])
    return table
