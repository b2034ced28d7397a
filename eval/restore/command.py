"""`python -m eval restore`."""

from dataclasses import asdict
from functools import partial

import click

from eval.metrics import usable_metrics
from eval.restore.damage import DAMAGE
from eval.restore.large import measure_large
from eval.restore.large import tables as large_tables
from eval.restore.methods import default_methods, method_named
from eval.restore.summary import tables
from eval.restore.trials import Plan, measure_restoration
from eval.runner import Names, Run, run_options, weights_options, worker_options
from eval.tables import show


@click.command("restore")
@click.option("--methods", type=Names(), help="Ours and the peers; default: all but FSR_BEST.")
@click.option(
    "--damage", type=Names(click.Choice(list(DAMAGE))), default=",".join(DAMAGE), help="Its kinds."
)
@click.option("--metrics", type=Names(), default="dists", help="Beside PSNR.")
@click.option("--size", type=click.IntRange(64), default=512, help="Side of the central crop.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Another seed, other holes.")
@click.option(
    "--large",
    type=click.FloatRange(0.05),
    metavar="MEGAPIXELS",
    help="Instead, time `auto` on each picture scaled to this size.",
)
@click.option("--each", is_flag=True, help="Also print every picture's scores.")
@weights_options
@worker_options
@run_options
def command(
    run: Run,
    methods: list[str] | None,
    damage: list[str],
    metrics: list[str],
    size: int,
    seed: int,
    large: float | None,
    each: bool,
) -> None:
    """Inpainting methods beside OpenCV, G'MIC and scikit-image, on damage with known answers.

    The peer to beat always runs: FSR_FAST, or on the object-sized hole G'MIC, or else shift-map.
    """
    if large:
        run.jobs = 1
        saved = run.measure("restore-large", partial(measure_large, large, seed), megapixels=large)
        show(large_tables(saved), saved["notes"])
        return
    methods = methods or default_methods()
    for name in methods:
        method_named(name)
    wanted = [name for name in metrics if name != "psnr"]
    metrics, run.notes = usable_metrics(wanted)
    plan = Plan(methods, damage, metrics, size, seed)
    saved = run.measure("restore", partial(measure_restoration, plan, run.results), **asdict(plan))
    show(tables(saved, each), saved["notes"])
