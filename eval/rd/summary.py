"""The tables of a saved `rd` run."""

import math

from eval.bd_rate import Comparison, compare
from eval.rd.curves import heights_of, quality_range, range_setter
from eval.results import Row, group
from eval.tables import Table, cell, mean, percent, ratio, times

_WHOLE = 0.995  # a curve that spans this much of the range is not remarked on


def bd_rates(rows: list[Row], codec: str, anchor: str, metric: str) -> dict[str, Comparison]:
    """Each picture's comparison, where both codecs have a curve."""
    comparisons = {}
    for picture, points in group(rows, "picture").items():
        curves = group((row for row in points if metric in row), "codec")
        if codec in curves and anchor in curves:
            theirs, ours = curves[anchor], curves[codec]
            comparisons[picture] = compare(
                [row["bytes"] for row in theirs],
                heights_of(theirs, metric),
                [row["bytes"] for row in ours],
                heights_of(ours, metric),
                quality_range(points, range_setter(anchor, metric), metric),
            )
    return comparisons


def tables(run: Row, each: bool = False) -> list[Table]:
    rows, settings = run["rows"], run["settings"]
    found = []
    for anchor in settings["anchors"]:
        codecs = [codec for codec in settings["codecs"] if codec != anchor]
        found.append(_means(rows, codecs, anchor, settings["metrics"]))
        if each:
            found += [_pictures(rows, codecs, anchor, metric) for metric in settings["metrics"]]
    return [*found, _costs(rows, settings["anchors"][0]), _removed(rows)]


def _means(rows: list[Row], codecs: list[str], anchor: str, metrics: list[str]) -> Table:
    total = len(group(rows, "picture"))
    table = Table(
        f"Bytes at equal quality against {anchor}, mean of {total} pictures",
        ["codec", *(title for metric in metrics for title in (metric, "worst picture"))],
    )
    for codec in codecs:
        line = [codec]
        for metric in metrics:
            comparisons = bd_rates(rows, codec, anchor, metric)
            rates = {name: c.percent for name, c in comparisons.items() if c.covered}
            remarks = _remarks(comparisons, total)
            table.notes += [f"{codec}, {metric}: {remark}" for remark in remarks]
            worst = max(rates, key=rates.__getitem__, default=None)
            line.append(percent(mean(rates.values())) + "*" * bool(remarks))
            line.append(f"{percent(rates[worst])} {worst}" if worst else "-")
        table.rows.append(line)
    return table


def _remarks(comparisons: dict[str, Comparison], total: int) -> list[str]:
    compared = [comparison for comparison in comparisons.values() if comparison.covered]
    remarks = []
    if missing := total - len(compared):
        remarks.append(f"{missing} of {total} pictures have no quality in common and are left out")
    if short := [each.covered for each in compared if each.covered < _WHOLE]:
        remarks.append(
            f"on {len(short)} of {total} pictures the curves do not reach across the range "
            f"(at worst {min(short):.0%} of it is compared)"
        )
    if charged := [each.charged for each in compared if each.charged > 1 - _WHOLE]:
        remarks.append(
            f"on {len(charged)} of {total} pictures its lowest quality is above the range's start, "
            f"and that file's size is charged below it (for up to {max(charged):.0%} of the range)"
        )
    return remarks


def _pictures(rows: list[Row], codecs: list[str], anchor: str, metric: str) -> Table:
    columns = [bd_rates(rows, codec, anchor, metric) for codec in codecs]
    table = Table(f"Bytes at equal {metric} against {anchor}, by picture", ["picture", *codecs])
    for picture in group(rows, "picture"):
        rates = (column[picture].percent if picture in column else math.nan for column in columns)
        table.rows.append([picture, *map(percent, rates)])
    return table


def _costs(rows: list[Row], anchor: str) -> Table:
    table = Table(
        "Processor time a file, over all points of the curves",
        ["codec", "points", "encode", f"to {anchor}", "decode", f"to {anchor}"],
    )
    curves = group(rows, "codec")
    for codec, points in curves.items():
        line = [codec, f"{len(points) / len(group(points, 'picture')):.1f}"]
        for field in ("encode_cpu", "decode_cpu"):
            ours, theirs = (_per_picture(curves.get(name, []), field) for name in (codec, anchor))
            both = ours.keys() & theirs.keys()
            line.append(cell(mean(ours.values()), ".3f", " s"))
            line.append(times(ratio(map(ours.__getitem__, both), map(theirs.__getitem__, both))))
        table.rows.append(line)
    return table


def _per_picture(rows: list[Row], field: str) -> dict[str, float]:
    pictures = group(rows, "picture")
    return {name: mean(row[field] for row in points) for name, points in pictures.items()}


def _removed(rows: list[Row]) -> Table:
    """Only qualities that every picture was coded at, so that the means are comparable."""
    rows = [row for row in rows if "removed" in row]
    table = Table(
        "Lacuna by quality, mean over the pictures",
        ["codec", "quality", "bpp", "pixels removed", "least", "bytes in edges"],
    )
    for codec, curves in group(rows, "codec").items():
        for quality, points in sorted(group(curves, "quality").items()):
            if len(points) == len(group(curves, "picture")):
                removed = [row["removed"] for row in points]
                edges = mean(row["sections"].get("edges", 0) / row["bytes"] for row in points)
                shares = (f"{share:.1%}" for share in (mean(removed), min(removed), edges))
                bpp = mean(row["bpp"] for row in points)
                table.rows.append([codec, str(quality), f"{bpp:.3f}", *shares])
    return table
