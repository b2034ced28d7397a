"""What the measuring commands share: their options, and a worker for each core."""

import functools
import multiprocessing
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import track

from codec.threads import count_cores
from eval.errors import EvalError, Unsupported
from eval.metrics import usable_metrics
from eval.pictures import find_pictures
from eval.results import Results, Row

Measure = Callable[[Path, list[str]], Iterable[Row]]  # a picture's rows; appends to its notes


class Names(click.ParamType):
    """A list with commas between its items, none of them twice."""

    name = "a,b,..."

    def __init__(self, item: click.ParamType = click.STRING) -> None:
        self._item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        parts = value if isinstance(value, list) else value.replace(",", " ").split()
        if not parts:
            self.fail("the list is empty", param, ctx)
        return list(dict.fromkeys(self._item.convert(part, param, ctx) for part in parts))


@dataclass
class Run:
    pictures: list[Path]
    results: Results
    jobs: int
    notes: list[str]

    def metrics(self, names: list[str]) -> list[str]:
        """Those of the metrics that can run here. The others leave a note."""
        usable, notes = usable_metrics(names)
        if not usable:
            raise EvalError("; ".join(notes))
        self.notes += notes
        return usable

    def measure(self, command: str, measure: Measure, **settings: Any) -> Row:
        """Measure every picture, and save the rows under the command's name."""
        return self.results.save(command, self.rows(command, measure), self.notes, **settings)

    def rows(self, command: str, measure: Measure) -> list[Row]:
        work = functools.partial(_measure_picture, measure)
        workers = min(self.jobs, len(self.pictures))
        if workers == 1:
            rows = self._collect(command, map(work, self.pictures))
        else:
            pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
            try:
                rows = self._collect(command, pool.map(work, self.pictures))
            finally:
                pool.shutdown(cancel_futures=True)
        if not rows:
            raise EvalError("nothing could be measured: " + "; ".join(self.notes))
        return rows

    def _collect(self, command: str, outcomes: Iterable[tuple[list[Row], list[str]]]) -> list[Row]:
        console = Console(stderr=True)
        total, quiet = len(self.pictures), not console.is_terminal
        shown = track(outcomes, command, total, console=console, transient=True, disable=quiet)
        rows: list[Row] = []
        noted = defaultdict(list)
        for index, (found, notes) in enumerate(shown):
            name = self.pictures[index].name
            if quiet:
                click.echo(f"{index + 1}/{total} {name}", err=True)
            rows += [{"picture": name, **row} for row in found]
            for note in dict.fromkeys(notes):
                noted[note].append(name)
        for note, names in noted.items():
            everywhere = len(names) == total > 1
            self.notes.append(f"{'every picture' if everywhere else ', '.join(names)}: {note}")
        return rows


def _measure_picture(measure: Measure, path: Path) -> tuple[list[Row], list[str]]:
    notes: list[str] = []
    try:
        return list(measure(path, notes)), notes
    except Unsupported as reason:
        return [], [f"skipped: {reason}"]


def _export(variable: str) -> Callable[..., None]:
    """Workers and metrics find weights through the environment."""

    def callback(ctx: click.Context, param: click.Parameter, path: str | None) -> None:
        if path:
            os.environ[variable] = path

    return callback


def weights_options(command: Callable[..., None]) -> Callable[..., None]:
    for flag, variable, purpose in (
        ("--lpips", "LACUNA_LPIPS", "Weights for LPIPS"),
        ("--vgg16", "LACUNA_VGG16", "VGG16's weights, for DISTS"),
    ):
        command = click.option(
            flag,
            type=click.Path(exists=True, dir_okay=False),
            callback=_export(variable),
            expose_value=False,
            help=f"{purpose}; or set {variable}.",
        )(command)
    return command


def worker_options(command: Callable[..., None]) -> Callable[..., None]:
    jobs = click.option("-j", "--jobs", type=click.IntRange(1), help="Default: one for each core.")
    fresh = click.option("--fresh", is_flag=True, help="Measure again what is already saved.")
    return jobs(fresh(command))


def run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that choose pictures and output. It receives them as a `Run`."""

    @click.argument("folder", required=False, type=click.Path(exists=True, path_type=Path))
    @click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        default="results",
        help="Where results are saved and resumed from.",
    )
    @click.option("--only", type=Names(), help="Take pictures whose names hold one of these.")
    @click.option("--limit", type=click.IntRange(1), help="Take this many, evenly spread.")
    @functools.wraps(command)
    def with_run(
        folder: Path | None,
        out: Path,
        only: list[str] | None,
        limit: int | None,
        jobs: int | None = 1,
        fresh: bool = False,
        **options: Any,
    ) -> None:
        pictures = find_pictures(folder, only, limit)
        command(Run(pictures, Results(out, fresh), jobs or count_cores(), []), **options)

    return with_run
