"""The tables of a saved `paper` run."""

import math

from eval.results import Row, group
from eval.tables import Table, cell, mean


def tables(run: Row, each: bool = False) -> list[Table]:
    rows, metrics = run["rows"], run["settings"]["metrics"]
    codecs = group(rows, "codec")
    plain = {row["picture"]: row["bytes"] for row in codecs["jpeg"]}
    table = Table(
        f"The paper's scheme around JPEG at quality {run['settings']['quality']}, "
        f"mean of {len(plain)} pictures",
        ["", "pixels removed", "bytes saved", "at most", "edges and map", *metrics],
    )
    savings = {}
    for codec, files in codecs.items():
        saved = {row["picture"]: 1 - row["bytes"] / plain[row["picture"]] for row in files}
        removed = mean(row.get("removed", math.nan) for row in files)
        beside = mean(map(_assistant_share, files))
        shares = (removed, mean(saved.values()), max(saved.values()), beside)
        scores = (mean(row.get(metric, math.nan) for row in files) for metric in metrics)
        table.rows.append(
            [codec, *(cell(share, ".1%") for share in shares), *(cell(s, ".4g") for s in scores)]
        )
        if "removed" in files[0]:
            savings[codec] = saved
    by_picture = Table("Bytes saved by picture", ["picture", *savings])
    by_picture.rows = [[name, *(f"{s[name]:.1%}" for s in savings.values())] for name in plain]
    return [table, by_picture] if each else [table]


def _assistant_share(row: Row) -> float:
    """The share of the file that is not JPEG."""
    return 1 - row["sections"]["exemplars"] / row["bytes"] if "sections" in row else math.nan
