"""A large file that is quick to make, and what a region of it costs."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

import codec
from codec.format.header import Header
from codec.format.sections import File, write_file
from eval.results import Row
from eval.tables import Table, cell, megabytes, times
from eval.timing import in_own_process, peak_memory, timed

_TILE = 1024  # as the encoder cuts a large picture
_SQUARE = (256, 256, 512, 512)


@contextmanager
def large_file(
    pixels: np.ndarray, megapixels: float, options: dict[str, Any]
) -> Iterator[tuple[Path, Header]]:
    """Tiles do not depend on each other, so it is one tile many times over."""
    padding = [(0, max(_TILE - side, 0) * (axis < 2)) for axis, side in enumerate(pixels.shape)]
    tile = np.pad(pixels[:_TILE, :_TILE], padding, mode="symmetric")
    count = max(round(megapixels * 1e6 / _TILE**2), 1)
    small = File(BytesIO(codec.encode(tile, tile=_TILE, preview=False, threads=1, **options)))
    header = small.header._replace(shape=(count * _TILE, *tile.shape[1:]))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.lac")
        path.write_bytes(write_file(header, {}, [small.tile(0, 0)] * count))
        yield path, header


def measure_region(pixels: np.ndarray, megapixels: float, quality: int) -> Iterator[Row]:
    first_use = codec.encode(pixels[:64, :64], quality=quality)
    with large_file(pixels, megapixels, {"quality": quality}) as (path, header):
        for region in (None, _SQUARE):
            found = in_own_process(_decode, first_use, path, region)
            yield {"part": "region", "megapixels": header.counted_pixels / 1e6} | found


def _decode(first_use: bytes, path: Path, region: tuple[int, ...] | None) -> Row:
    codec.decode(first_use)
    before = peak_memory()
    seconds = timed("decode", lambda: codec.decode(path, region=region, threads=1))[1]
    return {"added_bytes": peak_memory() - before, **seconds}


def region_table(rows: list[Row]) -> Table:
    whole, square = rows
    title = f"A square inside one tile of {whole['megapixels']:.3g} megapixels, one thread"
    table = Table(title, ["", "whole", "square", "to the whole"])
    for label, field, shown in (
        ("processor time", "decode_cpu", lambda seconds: cell(seconds, ".2f", " s")),
        ("rise in peak memory", "added_bytes", megabytes),
    ):
        amounts = (shown(row[field]) for row in rows)
        table.rows.append([label, *amounts, times(square[field] / max(whole[field], 1e-9))])
    return table
