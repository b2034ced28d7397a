"""`python -m eval exact`: lossless and bounded-error sizes, each round trip verified."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import click

from eval.codecs.exact import PEERS, exact_codec
from eval.codecs.interface import round_trip
from eval.errors import EvalError, Unsupported
from eval.pictures import load
from eval.results import Results, Row, group
from eval.runner import Names, Run, run_options, worker_options
from eval.scoring import Reference
from eval.tables import Table, mean, percent, ratio, show, times


@click.command("exact")
@click.option(
    "--codecs",
    type=Names(),
    default=",".join(["lacuna", "lacuna:fast", *PEERS]),
    help="As in `rd`.",
)
@click.option("--anchor", default="jxl", help="Sizes and times are given against this codec.")
@click.option("--max-error", type=click.IntRange(0, 65535), default=0, help="0 is lossless.")
@click.option("--each", is_flag=True, help="Also print every picture's bytes.")
@worker_options
@run_options
def command(run: Run, codecs: list[str], anchor: str, max_error: int, each: bool) -> None:
    """Lossless and bounded-error sizes beside PNG, WebP, JPEG XL, JPEG-LS and LERC.

    A peer with no bound of its own codes the values divided by 2N + 1, losslessly.
    """
    codecs = list(dict.fromkeys([*codecs, anchor]))
    for name in codecs:
        exact_codec(name)
    measure = partial(measure_exact, codecs, max_error, run.results)
    name = f"exact-within-{max_error}" if max_error else "exact"
    saved = run.measure(name, measure, anchor=anchor, max_error=max_error)
    show(tables(saved, each), saved["notes"])


def measure_exact(
    codecs: list[str], bound: int, results: Results, path: Path, notes: list[str]
) -> Iterator[Row]:
    reference = Reference(load(path), results, notes)
    for name in codecs:
        try:
            row = round_trip(exact_codec(name), reference, bound).row
        except Unsupported as reason:
            notes.append(f"{name} skipped: {reason}")
            continue
        failure = f"a sample came back off by {row['largest_error']}, over the bound of {bound}"
        if row["largest_error"] <= bound:
            yield {"codec": name, "max_error": bound} | row
        elif name in PEERS:
            notes.append(f"{name} skipped: {failure}")
        else:
            raise EvalError(f"{name} failed on {path.name}: {failure}")


def tables(run: Row, each: bool = False) -> list[Table]:
    rows, anchor, bound = run["rows"], run["settings"]["anchor"], run["settings"]["max_error"]
    codecs, pictures = group(rows, "codec"), group(rows, "picture")
    anchors = {row["picture"]: row for row in codecs.get(anchor, [])}
    peers = [row for row in rows if row["codec"] in PEERS]
    smallest = {row["picture"]: row for row in sorted(peers, key=lambda row: -row["bytes"])}
    table = Table(
        f"Within an error of {bound}" if bound else "Lossless",
        ["codec", "pictures", "bpp", f"to {anchor}", "worst", "to best peer", "encode", "decode"],
        notes=[f"Times are processor time over {anchor}'s encoding time."],
    )
    for codec, files in codecs.items():
        changes = _changes(files, anchors)
        line = [codec, str(len(files)), f"{mean(row['bpp'] for row in files):.3f}"]
        line += [percent(mean(changes)), percent(max(changes, default=float("nan")))]
        line.append(percent(mean(_changes(files, smallest))))
        table.rows.append(line + _times(files, anchors, "encode_cpu"))
    by_picture = Table("Bytes by picture", ["picture", *codecs])
    for picture, files in pictures.items():
        sizes = {row["codec"]: str(row["bytes"]) for row in files}
        by_picture.rows.append([picture, *(sizes.get(codec, "-") for codec in codecs)])
    return [table, *_quick_tables(codecs, anchors, anchor), *([by_picture] if each else [])]


def _quick_tables(
    codecs: dict[str, list[Row]], anchors: dict[str, Row], anchor: str
) -> list[Table]:
    """Files that are made to open quickly are held to a harder unit of time."""
    table = Table(
        "Quick files",
        ["codec", f"to {anchor}", "worst", "encode", "decode"],
        notes=[f"Times are processor time over {anchor}'s decoding time."],
    )
    for codec, files in codecs.items():
        if "fast" in codec.split(":") and (changes := _changes(files, anchors)):
            line = [codec, percent(mean(changes)), percent(max(changes))]
            table.rows.append(line + _times(files, anchors, "decode_cpu"))
    return [table] if table.rows else []


def _times(files: list[Row], anchors: dict[str, Row], unit: str) -> list[str]:
    """Encoding and decoding, against the anchor's field `unit` for the same pictures."""
    shared = [row for row in files if row["picture"] in anchors]
    units = [anchors[row["picture"]][unit] for row in shared]
    fields = ("encode_cpu", "decode_cpu")
    return [times(ratio((row[field] for row in shared), units)) for field in fields]


def _changes(files: list[Row], others: dict[str, Row]) -> list[float]:
    """Each file's size against the other codec's for that picture, in per cent."""
    shared = (row for row in files if row["picture"] in others)
    return [100 * (row["bytes"] / others[row["picture"]]["bytes"] - 1) for row in shared]
