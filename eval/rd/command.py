"""`python -m eval rd`."""

from dataclasses import asdict, replace
from functools import partial

import click

from eval.codecs.lossy import lossy_codec
from eval.metrics import METRICS
from eval.rd.curves import Plan, measure_curves
from eval.rd.equal_bytes import measure_at_equal_bytes
from eval.rd.summary import tables
from eval.runner import Names, Run, run_options, weights_options, worker_options
from eval.tables import show

_CODECS = "lacuna,lacuna:psnr,lacuna:texture,lacuna:no-inpainting,jpeg,webp,jpeg2000,jxl,avif"
_QUALITY = click.IntRange(0, 100)


@click.command("rd")
@click.option("--codecs", type=Names(), default=_CODECS, help="Peers, and variants of Lacuna.")
@click.option("--anchor", type=Names(), default="avif-psnr", help="A table against each of these.")
@click.option("--metrics", type=Names(), default=",".join(METRICS), help="Measures of quality.")
@click.option("--qualities", type=Names(_QUALITY), help="Lacuna's; default: what spans the range.")
@click.option("--each", is_flag=True, help="Also print every picture's BD-rate.")
@click.option(
    "--crops",
    type=_QUALITY,
    help="Also save, for `report`, each codec's picture in the anchor's bytes at this quality.",
)
@weights_options
@worker_options
@run_options
def command(
    run: Run,
    codecs: list[str],
    anchor: list[str],
    metrics: list[str],
    qualities: list[int] | None,
    each: bool,
    crops: int | None,
) -> None:
    """Bytes at equal quality (BD-rate) for lossy codecs.

    FOLDER holds the pictures; without it, scikit-image's samples are used. Lacuna's options follow
    its name, as in lacuna:psnr:e3:no-inpainting or lacuna:remove=0.3.
    """
    names = list(dict.fromkeys(anchor + codecs))
    for name in names:
        lossy_codec(name)  # a misspelt name fails now, not after the first codec's curves
    plan = Plan(codecs, anchor, run.metrics(metrics), qualities)
    saved = run.measure("rd", partial(measure_curves, plan, run.results), **asdict(plan))
    show(tables(saved, each), saved["notes"])
    if crops is not None:
        measure = partial(measure_at_equal_bytes, names, crops, run.results)
        show([], replace(run, notes=[]).measure("crops", measure, quality=crops)["notes"])
