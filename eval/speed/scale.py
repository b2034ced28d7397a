"""Time, peak memory and threads on a large picture, each step in a process of its own."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from eval.codecs.interface import Codec
from eval.codecs.lacuna import Lacuna
from eval.codecs.lossy import PEERS
from eval.errors import Unsupported
from eval.fingerprints import array_digest, digest
from eval.results import Row, group
from eval.tables import Table, cell, megabytes, times
from eval.timing import in_own_process, peak_memory, timed

_COPIES = (2, 5)  # the large picture is the small one ten times over, so their content is alike
_MEMORY_BASE, _MEMORY_PER_RAW_BYTE = 600e6, 5  # what Lacuna promises to stay within


def measure_scale(
    pixels: np.ndarray, megapixels: float, name: str, quality: int, notes: list[str]
) -> Iterator[Row]:
    lacuna = Lacuna.named(name, peers=())
    small = mirror_to(pixels, megapixels * 1e6 / math.prod(_COPIES))
    large = np.tile(small, _COPIES + (1,) * (small.ndim - 2))
    trials: list[tuple[str, Codec, np.ndarray, int]] = [
        (name, lacuna, small, 1),
        (name, lacuna, large, 1),
        (name, replace(lacuna, threads=2), large, 2),
        ("avif", PEERS["avif"][0], large, 1),
    ]
    # Fills the cache of kernels, so that no step's peak is the compiler's.
    lacuna.decode(lacuna.encode(small, quality), small, quality)
    for label, codec, picture, threads in trials:
        row = {"part": "scale", "codec": label, "threads": threads, "raw_bytes": picture.nbytes}
        row["megapixels"] = picture.shape[0] * picture.shape[1] / 1e6
        with tempfile.TemporaryDirectory() as folder:
            np.save(Path(folder, "picture.npy"), picture)
            try:
                for step in ("encode", "decode"):
                    found = in_own_process(_step, step, codec, Path(folder), quality)
                    yield row | {"step": step} | found
            except Unsupported as reason:
                notes.append(f"{label} skipped: {reason}")


def mirror_to(pixels: np.ndarray, area: float) -> np.ndarray:
    """The picture cut or mirrored to about `area` pixels, five high to three wide."""
    width = max(round(math.sqrt(area * 3 / 5)), 1)
    height = max(round(area / width), 1)
    cut = pixels[:height, :width]
    padding = [(0, height - cut.shape[0]), (0, width - cut.shape[1])]
    return np.pad(cut, padding + [(0, 0)] * (pixels.ndim - 2), mode="symmetric")


def _step(step: str, codec: Codec, folder: Path, quality: int) -> Row:
    mapped, file = np.load(folder / "picture.npy", mmap_mode="r"), folder / "file"
    version = codec.version()
    codec.warm_up(np.array(mapped[:256, :256]), quality)
    if step == "encode":
        pixels = np.load(folder / "picture.npy")
        data, seconds = timed("step", codec.encode, pixels, quality)
        peak, result = peak_memory(), digest(data)
        file.write_bytes(data)
    else:
        pixels, seconds = timed("step", codec.decode, file.read_bytes(), mapped, quality)
        peak, result = peak_memory(), array_digest(pixels)
    return {"version": version, "peak_bytes": peak, "result": result, **seconds}


def scale_table(rows: list[Row]) -> Table:
    steps = group(rows, "step")
    small, large = steps["encode"][:2]
    few, many = (f"{row['megapixels']:.3g} megapixels" for row in (small, large))
    allowance = _MEMORY_BASE + _MEMORY_PER_RAW_BYTE * large["raw_bytes"]
    columns = [_scale_column(allowance, *trials) for trials in steps.values()]
    labels = [
        f"processor time at {few}",
        f"processor time at {many}",
        f"... to that at {few}",
        "... to avif's",
        "wall time on two threads, to one",
        "the same result on two threads",
        "peak memory, one thread",
        "... to avif's",
        "peak memory, two threads",
        f"the higher peak to {megabytes(allowance)}",
    ]
    return Table(
        f"{large['codec']} at {many}",
        ["", *steps],
        [list(line) for line in zip(labels, *columns, strict=True)],
        [f"{megabytes(allowance)} is 600 MB plus five times the raw picture."],
    )


def _scale_column(
    allowance: float, small: Row, one: Row, two: Row, peer: Row | None = None
) -> list[str]:
    peer = peer or {"step_cpu": math.nan, "peak_bytes": math.nan}
    return [
        cell(small["step_cpu"], ".2f", " s"),
        cell(one["step_cpu"], ".2f", " s"),
        times(one["step_cpu"] / small["step_cpu"]),
        times(one["step_cpu"] / peer["step_cpu"]),
        times(two["step_wall"] / one["step_wall"]),
        "yes" if one["result"] == two["result"] else "NO",
        megabytes(one["peak_bytes"]),
        times(one["peak_bytes"] / peer["peak_bytes"]),
        megabytes(two["peak_bytes"]),
        times(max(one["peak_bytes"], two["peak_bytes"]) / allowance),
    ]
