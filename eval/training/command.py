"""`python -m eval train`."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import click
import numpy as np

from codec.lossy.polishing import with_smooth_seams
from codec.lossy.tuning import TUNES
from codec.tables import load_table
from eval import pictures
from eval.errors import EvalError
from eval.training import priors
from eval.training.corpus import coded_crops

# Crops, their side, and efforts. Each round codes with the tables of the one before, so a tool
# that no effort in the first round tries would stay too dear ever to be chosen.
_PRIOR_ROUNDS = ((50, 128, (8,)), (120, 128, (7, 4, 6)), (560, 192, (4, 3, 5, 6, 2, 4, 8, 3, 5, 1)))
_PRIOR_EPOCHS = 3
_FILTER_CROPS = (500, 160, (3,))
_FILTER_STEPS = 9000
_FILTER_FINEST = 5  # finer steps leave nothing to mend, and only add noise to the training

Photos = list[np.ndarray]


def _train_priors(photos: Photos, out: Path, budget: float) -> None:
    # The encoder reads these cached tables, so changing them here changes how it codes.
    in_use = {name: load_table(name, 1) for name in ("priors", "rates")}
    in_use["priors"].update(priors.untrained_priors())
    in_use["rates"].update(priors.untrained_rates())
    try:
        for seed, (count, side, efforts) in enumerate(_PRIOR_ROUNDS):
            drafts = coded_crops(
                photos, ("psnr", "visual"), _scaled(count, budget), side, efforts, seed
            )
            log = np.concatenate([draft.log.copy() for draft in drafts])
            in_use["rates"].update(priors.fit_rates(log))
            in_use["priors"].update(priors.fit_priors(log, _PRIOR_EPOCHS))
            click.echo(f"priors: round {seed + 1} fitted {len(log):,} decisions", err=True)
        for name, table in in_use.items():
            np.savez_compressed(out / f"{name}-1.npz", allow_pickle=False, **table)
    finally:
        load_table.cache_clear()


def _filter_trainer(number: int, tune: str) -> Callable[[Photos, Path, float], None]:
    def train(photos: Photos, out: Path, budget: float) -> None:
        from eval.training import finishing

        count, side, efforts = _FILTER_CROPS
        drafts = coded_crops(
            photos, (tune,), _scaled(count, budget), side, efforts, number, _FILTER_FINEST
        )
        examples, recent = (
            [
                finishing.example_of(with_smooth_seams(draft, TUNES[tune].seam_slack))
                for draft in drafts
            ],
            [],
        )

        def report(loss: float) -> None:
            recent.append(loss)
            if len(recent) % 50 == 0:
                click.echo(
                    f"finishing-{number}: {np.mean(recent[-50:]):.4f} of the loss is left", err=True
                )

        loss = finishing.squared_error if tune == "psnr" else finishing.lost_structure
        table = finishing.fit_filter(examples, loss, _scaled(_FILTER_STEPS, budget), report)
        np.savez_compressed(out / f"finishing-{number}.npz", allow_pickle=False, **table)

    return train


def _module_trainer(name: str) -> Callable[[Photos, Path, float], None]:
    return lambda photos, out, _: import_module(f"eval.training.{name}").train(photos, out)


def _scaled(count: int, budget: float) -> int:
    return max(round(count * budget), 2)


_TRAINERS = {
    "chains": _module_trainer("chains"),
    "pixels": _module_trainer("pixels"),
    "priors": _train_priors,
    "finishing-1": _filter_trainer(1, "psnr"),
    "finishing-2": _filter_trainer(2, "visual"),
}


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), required=True)
@click.option("--only", multiple=True, type=click.Choice(list(_TRAINERS)), help="Just this table.")
@click.option("--budget", default=1.0, help="Scales the work on the priors and the filters.")
def command(folder: Path, out: Path, only: tuple[str, ...], budget: float) -> None:
    """Rebuild the trained tables from the photos in FOLDER and its subfolders."""
    photos = [pictures.load_opaque(path) for path in pictures.find_below(folder)]
    photos = [photo for photo in photos if photo.ndim == 3 and photo.dtype == np.uint8]
    if not photos:
        raise EvalError(f"no 8-bit colour picture in {folder}")
    out.mkdir(parents=True, exist_ok=True)
    for name in only or _TRAINERS:
        try:
            _TRAINERS[name](photos, out, budget)
        except ModuleNotFoundError as error:
            raise EvalError(
                f"training {name} needs {error.name}: pip install {error.name}"
            ) from error
