"""`python -m eval speed`."""

from functools import partial

import click

from codec.native import library
from eval.codecs.lossy import PEERS, lossy_codec
from eval.pictures import load_opaque
from eval.results import Row, group
from eval.runner import Names, Run, run_options
from eval.speed.coding import YARDSTICKS, coding_table, measure_coding
from eval.speed.decoders import decoders_table, example_table, measure_decoders, measure_example
from eval.speed.large_files import measure_region, region_table
from eval.speed.scale import measure_scale, scale_table
from eval.speed.startup import measure_startup, startup_table
from eval.tables import Table, show

_PARTS = ("coding", "startup", "first-run", "scale", "decoders", "example", "region")
_TABLES = {
    "coding": coding_table,
    "startup": startup_table,
    "scale": scale_table,
    "decoders": decoders_table,
    "example": example_table,
    "region": region_table,
}


@click.command("speed")
@click.option(
    "--parts", type=Names(click.Choice(_PARTS)), default=",".join(_PARTS), help="What to time."
)
@click.option("--codecs", type=Names(), default="lacuna,lacuna:psnr,lacuna:e1", help="As in `rd`.")
@click.option("-q", "--quality", type=click.IntRange(0, 100), default=60, help="For every codec.")
@click.option("--repeats", type=click.IntRange(1), default=3, help="The quickest run counts.")
@click.option("--megapixels", type=click.FloatRange(0.01), default=28.0, help="Of a large picture.")
@run_options
def command(
    run: Run, parts: list[str], codecs: list[str], quality: int, repeats: int, megapixels: float
) -> None:
    """Encoding, decoding, start-up and memory, as ratios to peers in the same run.

    One thing runs at a time; keep the machine idle. All parts but `coding` and `decoders` use the
    first picture, and `scale` uses the first variant of Lacuna among the codecs.
    """
    codecs = list(dict.fromkeys([*codecs, *YARDSTICKS]))
    for name in codecs:
        lossy_codec(name)
    rows: list[Row] = []
    if "coding" in parts:
        rows += run.rows("speed", partial(measure_coding, codecs, quality, repeats))
    if "startup" in parts or "first-run" in parts:
        click.echo("timing whole commands", err=True)
        rows += measure_startup(run.pictures[0], repeats, "first-run" in parts)
    if "scale" in parts:
        click.echo(f"coding {megapixels:g} megapixels", err=True)
        variant = next((name for name in codecs if name not in PEERS), "lacuna")
        rows += measure_scale(load_opaque(run.pictures[0]), megapixels, variant, quality, run.notes)
    if "decoders" in parts and library.PATH.exists():
        rows += run.rows("decoders", partial(measure_decoders, quality, repeats))
    elif "decoders" in parts:
        run.notes.append("decoders skipped: the native decoder is not built")
    if "example" in parts:
        rows += measure_example(load_opaque(run.pictures[0]), megapixels, quality, run.notes)
    if "region" in parts:
        rows += measure_region(load_opaque(run.pictures[0]), megapixels, quality)
    saved = run.results.save("speed", rows, run.notes, quality=quality, repeats=repeats)
    show(tables(saved), run.notes)


def tables(run: Row, each: bool = False) -> list[Table]:
    return [_TABLES[part](rows) for part, rows in group(run["rows"], "part").items()]
