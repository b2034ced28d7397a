"""Time, peak memory and threads on an object in a large photo, each trial in a fresh process."""

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from eval.codecs.interface import require_8_bits
from eval.fingerprints import array_digest
from eval.pictures import load_opaque
from eval.restore.damage import object_sized
from eval.results import Row, group
from eval.tables import Table, cell, megabytes, times
from eval.timing import in_own_process, peak_memory, timed
from inpainting import inpaint

_HOLE_SHARE = 0.08
_SHRINK = 10  # the small picture has this many times fewer pixels


def measure_large(megapixels: float, seed: int, path: Path, notes: list[str]) -> Iterator[Row]:
    original = load_opaque(path)
    require_8_bits(original)
    # The first trial is not reported. It fills the cache of kernels, so no peak is the compiler's.
    trials = [(megapixels, 2), (megapixels / _SHRINK, 1), (megapixels, 1), (megapixels, 2)]
    for count, (area, threads) in enumerate(trials):
        zoom = math.sqrt(area * 1e6 / math.prod(original.shape[:2]))
        height, width = (max(round(zoom * length), 2) for length in original.shape[:2])
        picture = Image.fromarray(original).resize((width, height), Image.Resampling.LANCZOS)
        hole = object_sized((height, width), np.random.default_rng(seed), _HOLE_SHARE)
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "case.npz")
            np.savez(file, picture=np.asarray(picture), hole=hole)
            found = in_own_process(_trial, file, threads)
        if count:
            yield {"megapixels": area, "threads": threads} | found


def _trial(file: Path, threads: int) -> Row:
    with np.load(file) as case:
        picture, hole = case["picture"], case["hole"]
    step = max(hole.shape) // 256 + 1
    inpaint(picture[::step, ::step], hole[::step, ::step])  # loads the kernels
    filled, seconds = timed("fill", partial(inpaint, threads=threads), picture, hole)
    return {"peak_bytes": peak_memory(), "result": array_digest(filled), **seconds}


def tables(run: Row, each: bool = False) -> list[Table]:
    header = ["picture", "time", "to a tenth of the pixels", "two threads to one", "same result"]
    table = Table(
        f"auto on {_HOLE_SHARE:.0%} of {run['settings']['megapixels']:g} megapixels",
        [*header, "peak memory"],
    )
    for name, (small, one, two) in group(run["rows"], "picture").items():
        table.rows.append(
            [
                name,
                cell(one["fill_cpu"], ".2f", " s"),
                times(one["fill_cpu"] / small["fill_cpu"]),
                times(two["fill_wall"] / one["fill_wall"]),
                "yes" if one["result"] == two["result"] else "NO",
                megabytes(max(one["peak_bytes"], two["peak_bytes"])),
            ]
        )
    return [table]
