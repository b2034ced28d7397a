"""`python -m eval report`."""

import importlib
from collections.abc import Iterator
from pathlib import Path

import click

from eval.errors import EvalError
from eval.report.crops import Sheet, codec_sheets, restoration_sheets
from eval.report.plots import plot_curves
from eval.results import Results, Row, write_whole
from eval.tables import as_text

_TABLES = {  # a pattern of saved runs -> the module whose `tables` reads them
    "rd": "eval.rd.summary",
    "exact*": "eval.exact",
    "raster": "eval.raster.command",
    "paper": "eval.paper.summary",
    "restore": "eval.restore.summary",
    "restore-large": "eval.restore.large",
    "speed": "eval.speed.command",
    "web": "eval.web.command",
}


@click.command("report")
@click.argument(
    "folder", default="results", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@click.option("--crop", type=click.IntRange(16), default=192, help="Side of a crop, in pixels.")
@click.option("--at", type=(int, int), help="A crop's corner, X Y; default: where errors peak.")
def command(folder: Path, crop: int, at: tuple[int, int] | None) -> None:
    """Plots, tables and crops from the results saved in FOLDER, written to FOLDER/report."""
    results = Results(folder)
    sections = []
    for pattern, module in _TABLES.items():
        for path in sorted(folder.glob(f"{pattern}.json")):
            if run := results.load(path.stem):
                tables = importlib.import_module(module).tables(run, each=True)
                sections += [f"# {path.stem}\n", _machine(run), as_text(tables, run["notes"])]
    if not sections:
        raise EvalError(f"{folder} holds no saved results; give another command --out {folder}")
    sections.append("# Pictures\n")
    for kind, sheets in _pictures(results, crop, at):
        for name, png in sheets:
            write_whole(folder / "report" / f"{kind}-{name}.png", png)
            sections.append(f"![{kind}: {name}](<{kind}-{name}.png>)\n")
    page = folder / "report" / "README.md"
    write_whole(page, "\n".join(sections).encode())
    click.echo(page)


def _machine(run: Row) -> str:
    machine = run["machine"]
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
    return f"{machine['processor']}, {machine['cores']} cores, {machine['system']}; {versions}.\n"


def _pictures(
    results: Results, crop: int, at: tuple[int, int] | None
) -> Iterator[tuple[str, Iterator[Sheet]]]:
    if curves := results.load("rd"):
        rows = curves["rows"]
        metrics = [name for name in curves["settings"]["metrics"] if any(name in r for r in rows)]
        yield "rd", ((metric, plot_curves(rows, metric)) for metric in metrics)
    for kind in ("crops", "paper"):
        if run := results.load(kind):
            yield kind, codec_sheets(results, run, crop, at)
    if run := results.load("restore"):
        yield "restore", restoration_sheets(results, run)
