"""`python -m eval train`."""

from collections.abc import Callable
from importlib import import_module
from itertools import cycle
from pathlib import Path

import click
import numpy as np

from codec.encoding.lossy.polishing import with_smooth_seams
from codec.encoding.lossy.tuning import TUNES
from codec.encoding.search.workspace import SEARCH_TABLES, search_table
from codec.format.tables import load_table
from codec.format.tree.contexts import LAYOUT
from codec.format.tree.parameters import EDITIONS
from codec.format.tree.perceptron import paired_weights
from eval import pictures
from eval.errors import EvalError
from eval.training import priors
from eval.training.corpus import coded_crops, crop_setups, scaled
from eval.training.fusion_samples import joined, samples_of

# Crops, their side, and efforts. Each round codes with the tables of the one before, so a tool
# that no effort in the first round tries would stay too dear ever to be chosen.
_PRIOR_ROUNDS = (
    (60, 128, (8,)),
    (200, 128, (7, 5, 6)),
    (1800, 192, (5, 3, 5, 6, 2, 4, 5, 5, 7, 1, 5, 5, 6, 5, 8, 5, 5)),
)
_PRIOR_EPOCHS = 6
_PRUNING_CROPS = (1400, 192, (5, 3, 5, 6, 2, 4, 5, 7, 1))
_PROMISES = (-1.3, -1.8, -2.3, -1.8, -3.0, -0.5, -2.0)  # so that it meets every effort's nodes
_PRUNING_STEPS = 6000
_FUSION_CROPS = (900, 256, (3,))
_FUSION_SHIFTS = 14
_FUSION_STEPS = 32_000
_FILTER_CROPS = (1500, 192, (3,))
_FILTER_STEPS = 60_000, 20_000  # the second filter goes on from the first
_PAINTER_CROPS, _PAINTER_STEPS = 684, 5000
_FINEST = 5  # finer steps leave nothing to mend, and only add noise to the training
_BOTH_TUNES = "psnr", "visual"

Photos = list[np.ndarray]
Table = dict[str, np.ndarray]


def _adopt(name: str, number: int, table: Table, out: Path | None = None) -> None:
    """Have the encoder code with `table` from now on, and save it if there is a folder."""
    (search_table(name) if name in SEARCH_TABLES else load_table(name, number)).update(table)
    paired_weights.cache_clear()
    if out is not None:
        np.savez_compressed(out / f"{name}-{number}.npz", allow_pickle=False, **table)


def _reporter(name: str) -> Callable[[float], None]:
    recent: list[float] = []

    def report(loss: float) -> None:
        recent.append(loss)
        if len(recent) == 100:
            click.echo(f"{name}: {np.mean(recent):.4f} of the loss is left", err=True)
            recent.clear()

    return report


def _train_fusion(photos: Photos, out: Path, budget: float) -> None:
    from eval.training.fusion import fit_fusion

    (count, side, efforts), random = _FUSION_CROPS, np.random.default_rng(0)
    drafts = coded_crops(photos, _BOTH_TUNES, scaled(count, budget), side, efforts, 3, _FINEST)
    samples = joined([it for draft in drafts for it in samples_of(draft, _FUSION_SHIFTS, random)])
    table = fit_fusion(samples, scaled(_FUSION_STEPS, budget), _reporter("fusion"))
    _adopt("fusion", 1, table, out)


def _train_priors(photos: Photos, out: Path, budget: float) -> None:
    number, random = max(EDITIONS), np.random.default_rng(0)
    _adopt("priors", number, priors.untrained_priors())
    _adopt("rates", 1, priors.untrained_rates())
    for seed, (count, side, efforts) in enumerate(_PRIOR_ROUNDS):
        drafts = coded_crops(photos, _BOTH_TUNES, scaled(count, budget), side, efforts, seed)
        log = np.concatenate([priors.thinned(draft.log, random) for draft in drafts])
        _adopt("rates", 1, priors.fit_rates(log), out)
        start = LAYOUT.new_model(load_table("priors", number), number)
        _adopt("priors", number, priors.fit_priors(log, _PRIOR_EPOCHS, start), out)
        click.echo(f"priors: round {seed + 1} fitted {len(log):,} decisions", err=True)


def _train_pruning(photos: Photos, out: Path, budget: float) -> None:
    from eval.training import pruning

    count, side, efforts = _PRUNING_CROPS
    setups = crop_setups(photos, _BOTH_TUNES, scaled(count, budget), side, efforts, 4)
    lessons = map(pruning.lessons_of, map(pruning.with_promise, setups, cycle(_PROMISES)))
    table = pruning.fit_pruning(lessons, scaled(_PRUNING_STEPS, budget), _reporter("pruning"))
    _adopt("pruning", 1, table, out)


def _filter_trainer(number: int, tune: str) -> Callable[[Photos, Path, float], None]:
    def train(photos: Photos, out: Path, budget: float) -> None:
        from eval.training import finishing

        (count, side, efforts), slack = _FILTER_CROPS, TUNES[tune].seam_slack
        drafts = coded_crops(photos, (tune,), scaled(count, budget), side, efforts, number, _FINEST)
        table = finishing.fit_filter(
            [finishing.example_of(with_smooth_seams(draft, slack)) for draft in drafts],
            finishing.squared_error if tune == "psnr" else finishing.lost_structure,
            scaled(_FILTER_STEPS[number - 1], budget),
            _reporter(f"finishing-{number}"),
            load_table("finishing", number - 1) if number > 1 else None,
        )
        _adopt("finishing", number, table, out)

    return train


def _train_painter(photos: Photos, out: Path, budget: float) -> None:
    from eval.training import painter, perception

    eye = perception.Eye()  # first, as it needs a file that the user supplies
    examples = list(painter.examples_from(photos, scaled(_PAINTER_CROPS, budget)))
    if not examples:
        raise EvalError("the photos have no texture to train the painter on")
    table = painter.fit_painter(examples, eye, scaled(_PAINTER_STEPS, budget), _reporter("painter"))
    _adopt("painter", 1, table, out)


def _module_trainer(name: str) -> Callable[[Photos, Path, float], None]:
    return lambda *arguments: import_module(f"eval.training.{name}").train(*arguments)


_TRAINERS = {
    "chains": _module_trainer("chains"),
    "pixels": _module_trainer("pixels"),
    "fusion": _train_fusion,
    "priors": _train_priors,
    "pruning": _train_pruning,
    "finishing-1": _filter_trainer(1, "psnr"),
    "finishing-2": _filter_trainer(2, "visual"),
    "painter": _train_painter,
}


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), required=True)
@click.option("--only", multiple=True, type=click.Choice(list(_TRAINERS)), help="Just this table.")
@click.option("--budget", default=1.0, help="Scales the work; less gives worse tables sooner.")
def command(folder: Path, out: Path, only: tuple[str, ...], budget: float) -> None:
    """Rebuild the trained tables from the photos in FOLDER and its subfolders."""
    photos = [pictures.load_opaque(path) for path in pictures.find_below(folder)]
    photos = [photo for photo in photos if photo.ndim == 3 and photo.dtype == np.uint8]
    if not photos:
        raise EvalError(f"no 8-bit colour picture in {folder}")
    out.mkdir(parents=True, exist_ok=True)
    try:
        for name in only or _TRAINERS:
            _TRAINERS[name](photos, out, budget)
    except ModuleNotFoundError as error:
        raise EvalError(f"training {name} needs {error.name}: pip install {error.name}") from error
    finally:
        load_table.cache_clear()
        paired_weights.cache_clear()
