"""`python -m eval paper`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import click

from eval.errors import Unsupported
from eval.paper.scheme import JPEG, PaperScheme
from eval.paper.summary import tables
from eval.pictures import load_opaque
from eval.rd.equal_bytes import best_within, illustrated_point
from eval.results import Results, Row
from eval.runner import Names, Run, run_options, weights_options, worker_options
from eval.scoring import Reference
from eval.tables import show


@click.command("paper")
@click.option(
    "--remove",
    type=Names(click.FloatRange(0, 1)),
    default="0.3,0.6,1",
    help="Shares of blocks to remove; 1 is all that the rule allows.",
)
@click.option("-q", "--quality", type=click.IntRange(1, 100), default=75, help="JPEG's setting.")
@click.option("--metrics", type=Names(), default="psnr,dists", help="Measures of quality.")
@click.option("--each", is_flag=True, help="Also print every picture's saving.")
@weights_options
@worker_options
@run_options
def command(run: Run, remove: list[float], quality: int, metrics: list[str], each: bool) -> None:
    """The original experiment: blocks removed from a plain JPEG and painted back.

    Each result stands beside JPEG at the same quality setting, as in the paper, and beside JPEG
    turned down to the same bytes.
    """
    metrics = run.metrics(metrics)
    measure = partial(measure_paper, remove, quality, metrics, run.results)
    saved = run.measure("paper", measure, quality=quality, metrics=metrics)
    show(tables(saved, each), saved["notes"])


def measure_paper(
    shares: list[float],
    quality: int,
    metrics: list[str],
    results: Results,
    path: Path,
    notes: list[str],
) -> Iterator[Row]:
    reference = Reference(load_opaque(path), results, notes)
    yield illustrated_point("jpeg", JPEG, reference, metrics, quality)
    for share in shares:
        scheme = PaperScheme(share)
        row = illustrated_point(f"remove {share:g}", scheme, reference, metrics, quality)
        yield row
        try:
            lower = best_within(JPEG, reference, row["bytes"])
        except Unsupported as reason:
            notes.append(f"jpeg skipped: {reason}")
            continue
        yield illustrated_point(
            f"jpeg in the bytes of {row['codec']}", JPEG, reference, metrics, lower
        )
