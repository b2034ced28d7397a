"""`python -m eval raster`: each file is measured as what it holds."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import click
import numpy as np
import tifffile
from PIL import Image, ImageSequence

from eval.bd_rate import compare
from eval.errors import Unsupported
from eval.raster import cutouts, floats, frames
from eval.results import Results, Row, group
from eval.runner import Run, run_options, worker_options
from eval.tables import Table, mean, percent, ratio, show, times


@click.command("raster")
@click.option("--each", is_flag=True, help="Also print every file's bytes.")
@worker_options
@run_options
def command(run: Run, each: bool) -> None:
    """Floats, recordings, stacks and cut-outs, beside the codecs that are made for them."""
    saved = run.measure("raster", partial(measure_raster, run.results))
    show(tables(saved, each), saved["notes"])


def measure_raster(results: Results, path: Path, notes: list[str]) -> Iterator[Row]:
    if path.suffix.lower() in (".tif", ".tiff"):
        samples = tifffile.imread(path)
        if samples.dtype == np.float32 and samples.ndim == 2:
            return floats.measure_floats(samples, results, notes)
        is_stack = samples.ndim == 3 and samples.shape[2] > 4
        if is_stack and samples.dtype.kind in "ui" and samples.itemsize <= 2:
            return frames.measure_stack(samples, results, notes)
    else:
        with Image.open(path) as image:
            if getattr(image, "n_frames", 1) > 1:
                shown = [np.asarray(it.convert("RGB")) for it in ImageSequence.Iterator(image)]
                return frames.measure_recording(np.array(shown), results, notes)
            if image.mode == "RGBA":
                return cutouts.measure_cutout(np.asarray(image), results, notes)
    raise Unsupported("it is no float32 TIFF, grey TIFF stack, animation or RGBA picture")


def tables(run: Row, each: bool = False) -> list[Table]:
    cases = group(run["rows"], "case")
    curves = cases.pop(cutouts.CASE, [])
    summary = Table(
        "Bytes against the best peer for each file",
        ["case", "files", "mean", "worst", f"to {floats.ROUNDED_JXL}", "time to 16 bits"],
    )
    by_file = Table("Bytes by file", ["case", "file", "codec", "bytes", "encode, s", "decode, s"])
    for case, rows in cases.items():
        files = [{row["codec"]: row for row in it} for it in group(rows, "picture").values()]
        changes = [_change(file, file.keys() - {"lacuna", *floats.BESIDE}) for file in files]
        rounded = mean(_change(file, file.keys() & {floats.ROUNDED_JXL}) for file in files)
        ours, whole = (
            [file[name]["encode_cpu"] for file in files if name in file]
            for name in ("lacuna", floats.AS_16_BITS)
        )
        figures = map(percent, (mean(changes), max(changes), rounded))
        summary.rows.append([case, str(len(files)), *figures, times(ratio(ours, whole))])
        for row in rows:
            seconds = (f"{row[field]:.2f}" for field in ("encode_cpu", "decode_cpu"))
            by_file.rows.append([case, row["picture"], row["codec"], str(row["bytes"]), *seconds])
    return [summary, _cutout_table(curves), *([by_file] if each else [])]


def _change(file: dict[str, Row], rivals: set[str]) -> float:
    """Our size against the smallest of the rivals', in per cent."""
    smallest = min((file[name]["bytes"] for name in rivals), default=float("nan"))
    return 100 * (file["lacuna"]["bytes"] / smallest - 1)


def _cutout_table(rows: list[Row]) -> Table:
    title = f"Cut-outs: bytes at equal PSNR against {cutouts.ANCHOR}"
    table = Table(title, ["picture", *(f"on {ground}" for ground in cutouts.GROUNDS)])
    changes = {}
    for picture, points in group(rows, "picture").items():
        curves = group(points, "codec")
        changes[picture] = [_bd_rate(curves, ground) for ground in cutouts.GROUNDS]
    if len(changes) > 1:
        changes["mean"] = [mean(column) for column in zip(*changes.values(), strict=True)]
    table.rows = [[picture, *map(percent, line)] for picture, line in changes.items()]
    return table


def _bd_rate(curves: dict[str, list[Row]], ground: str) -> float:
    anchor_bytes, anchor_psnr, our_bytes, our_psnr = (
        [point[field] for point in curves[name]]
        for name in (cutouts.ANCHOR, "lacuna")
        for field in ("bytes", ground)
    )
    return compare(anchor_bytes, anchor_psnr, our_bytes, our_psnr).percent
