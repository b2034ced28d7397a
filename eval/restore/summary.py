"""The tables of a saved `restore` run."""

import math

from eval.restore.methods import NAMESAKES, peers_to_beat
from eval.results import Row, group
from eval.tables import Table, cell, mean, percent, ratio, times


def tables(run: Row, each: bool = False) -> list[Table]:
    found = []
    namesakes = Table(
        "The same method elsewhere", ["method", "peer", "damage", "PSNR to peer", "time to peer"]
    )
    for damage, rows in group(run["rows"], "damage").items():
        methods = group(rows, "method")
        metrics = [name for name in run["settings"]["metrics"] if name in rows[0]]
        found.append(_against_peer(damage, methods, metrics))
        if each:
            found += [_by_picture(damage, rows, metric) for metric in ("psnr", *metrics)]
        for ours, theirs in NAMESAKES.items():
            if ours in methods and theirs in methods:
                gain = mean(_gains(methods[ours], methods[theirs]))
                speed = _ratio(methods[ours], methods[theirs], "fill_cpu")
                namesakes.rows.append([ours, theirs, damage, cell(gain, "+.2f"), times(speed)])
    return [*found, namesakes]


def _against_peer(damage: str, methods: dict[str, list[Row]], metrics: list[str]) -> Table:
    names = peers_to_beat(damage)
    name = next((name for name in names if name in methods), names[0])
    peer = methods.get(name, [])
    header = ["method", "PSNR in hole", "to peer", "worst picture"]
    header += [title for metric in metrics for title in (metric, "to peer")]
    table = Table(f"{damage}: against {name}", [*header, "time", "to peer"])
    for method, rows in methods.items():
        gains = _gains(rows, peer)
        line = [method, cell(mean(row["psnr"] for row in rows), ".2f", " dB")]
        line += [cell(mean(gains), "+.2f"), cell(min(gains, default=math.nan), "+.2f")]
        for metric in metrics:
            line.append(cell(mean(row.get(metric, math.nan) for row in rows), ".4f"))
            line.append(percent(100 * (_ratio(rows, peer, metric) - 1)))
        line.append(cell(mean(row["fill_cpu"] for row in rows), ".3f", " s"))
        table.rows.append([*line, times(_ratio(rows, peer, "fill_cpu"))])
    return table


def _by_picture(damage: str, rows: list[Row], metric: str) -> Table:
    pictures = list(group(rows, "picture"))
    table = Table(f"{damage}: {metric} by picture", ["method", *pictures])
    for method, found in group(rows, "method").items():
        scores = {row["picture"]: row.get(metric, math.nan) for row in found}
        table.rows.append([method, *(cell(scores.get(name, math.nan), ".4g") for name in pictures)])
    return table


def _pairs(ours: list[Row], theirs: list[Row], field: str) -> list[tuple[float, float]]:
    known = {row["picture"]: row[field] for row in theirs if field in row}
    return [(row[field], known[row["picture"]]) for row in ours if row["picture"] in known]


def _gains(ours: list[Row], theirs: list[Row]) -> list[float]:
    return [our - their for our, their in _pairs(ours, theirs, "psnr")]


def _ratio(ours: list[Row], theirs: list[Row], field: str) -> float:
    pairs = _pairs(ours, theirs, field)
    return ratio((our for our, _ in pairs), (their for _, their in pairs))
