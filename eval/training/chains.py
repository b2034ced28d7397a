"""Training the geometry layer's two networks, for chains and for seeds.

The examples are drawn scenes, scikit-image's motorcycle disparity, and crops of photos.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import skimage.data
import torch
from numpy.random import Generator

from bitstream import chains, range_coder
from bitstream.feature_model import (
    ACTIVATION_LIMIT,
    FIRST_WIDTH,
    MOST_FEATURES,
    SECOND_WIDTH,
    WEIGHT_BITS,
    Model,
    Network,
    new_model,
)
from codec.encoding.analysis.edges import extract_edges
from codec.encoding.analysis.thinning import thin
from codec.encoding.analysis.tracing import edge_walls
from codec.encoding.geometry.fitting import fit_geometry
from codec.format.colour import GREY_LEVEL, ORTHONORMAL, to_planes
from codec.format.geometry import networks, seed_syntax
from codec.format.geometry.edges import write_walls
from codec.format.geometry.seeds import read_seeds
from eval.training import drawn
from eval.training.corpus import scaled
from eval.training.scenes import SIDE, scene

EXAMPLES = 360
CHAIN_STEPS, SEED_STEPS = 30000, 7000
_BATCH = 512
_EFFORT = 5
_JOURNAL_ROWS = 60_000
_DULL_SHARE = 1 / 8  # of the rows in which nothing happens, so many are kept and weighted up
_UNSEEN_SHARE = 0.15  # of the chain steps, so many are learnt from their trail alone
_UNIT = 1 << WEIGHT_BITS


def train(pictures: Iterable[np.ndarray], out_dir: Path, budget: float) -> None:
    """Write both networks into `out_dir`, given 8-bit RGB photos.

    The examples are fitted with the networks now installed, so a second run improves on a first.
    """
    rng = np.random.default_rng(1)
    torch.manual_seed(1)
    chain_rows, seed_rows = collect(rng, list(pictures), scaled(EXAMPLES, budget))
    for name, rows, features, steps in (
        (networks.CHAINS, chain_rows, chains.FEATURES, CHAIN_STEPS),
        (networks.SEEDS, seed_rows, seed_syntax.FEATURES, SEED_STEPS),
    ):
        np.savez_compressed(
            Path(out_dir) / f"{name}-1.npz",
            **fit_network(rows, features, scaled(steps, budget))._asdict(),
        )


def collect(rng: Generator, photos: Sequence[np.ndarray], count: int) -> tuple[np.ndarray, ...]:
    """The journals of the chain model and of the seed model over `count` examples."""
    chain_rows, seed_rows = [], []
    for planes, lagrangian in _examples(rng, photos, count):
        geometry = fit_geometry(planes, lagrangian * GREY_LEVEL**2, _EFFORT)
        model = _with_journal(networks.SEEDS)
        read_seeds(model, geometry.walls, geometry.seeds, len(planes))
        seed_rows.append(_journal(rng, model))
        versions = [geometry.walls, _transposed(geometry.walls), _turned(geometry.walls)]
        if rng.random() < 0.1:
            luma = _crop(rng, photos[rng.choice(len(photos))])[0]
            versions.append(edge_walls(thin(extract_edges(luma)), luma))
        for walls in versions:
            model = _with_journal(networks.CHAINS)
            write_walls(range_coder.counter(), model, walls)
            chain_rows.append(_hide_surroundings(rng, _journal(rng, model)))
    return np.concatenate(chain_rows), np.concatenate(seed_rows)


def _examples(
    rng: Generator, photos: Sequence[np.ndarray], count: int
) -> Iterator[tuple[np.ndarray, float]]:
    """Planes, each with a Lagrangian in squared grey levels."""
    disparity = np.nan_to_num(skimage.data.stereo_motorcycle()[2], posinf=0)
    for kind in rng.choice(5, count, p=[0.76, 0.06, 0.08, 0.06, 0.04]):
        lagrangian = float(np.exp(rng.uniform(np.log(6), np.log(1500))))
        if kind == 0:
            yield _crop(rng, scene(rng)), lagrangian
        elif kind == 1:
            yield _crop(rng, np.rint(disparity * rng.uniform(1.5, 4)).astype(np.uint8)), lagrangian
        elif kind == 2:
            depth = drawn.depth_map(rng)
            yield _crop(rng, np.rint(depth / depth.max() * 255).astype(np.uint8)), lagrangian
        elif kind == 3:
            yield _crop(rng, drawn.drawing(rng)), 300 + lagrangian
        else:
            yield _crop(rng, photos[rng.choice(len(photos))]), 1500 + lagrangian


def _crop(rng: Generator, picture: np.ndarray) -> np.ndarray:
    top, left = (rng.integers(max(size - SIDE, 0) + 1) for size in picture.shape[:2])
    crop = np.rot90(np.atleast_3d(picture)[top : top + SIDE, left : left + SIDE, :3], rng.choice(4))
    return to_planes(np.ascontiguousarray(crop), 8, ORTHONORMAL)


def _transposed(walls: np.ndarray) -> np.ndarray:
    return ((walls >> 1) | ((walls & 1) << 1)).T


def _turned(walls: np.ndarray) -> np.ndarray:
    """By half a turn."""
    walls = walls[::-1, ::-1]
    return np.roll(walls & 1, -1, axis=1) | np.roll(walls & 2, -1, axis=0)


def _with_journal(name: str) -> Model:
    return new_model(networks.trained_network(name), _JOURNAL_ROWS)


def _journal(rng: Generator, model: Model) -> np.ndarray:
    rows = model.journal[: model.journal_length[0]]
    return rows[~_is_dull(rows) | (rng.random(len(rows)) < _DULL_SHARE)]


def _is_dull(rows: np.ndarray) -> np.ndarray:
    decisions = rows[:, MOST_FEATURES:]
    return (decisions.max(axis=1) == 0) & ((decisions == 0).sum(axis=1) == 1)


def _hide_surroundings(rng: Generator, rows: np.ndarray) -> np.ndarray:
    """Add copies of some plain steps as an encoder sees them while it weighs a path."""
    decisions = rows[:, MOST_FEATURES : MOST_FEATURES + 7]
    plain = ((decisions >= 0).sum(axis=1) == 3) & ((decisions == 1).sum(axis=1) == 1)
    copies = rows[plain & (rng.random(len(rows)) < _UNSEEN_SHARE)]
    features = copies[:, :MOST_FEATURES]
    features[features > chains.UNSEEN] = -1
    features[:, -1] = chains.UNSEEN
    return np.concatenate([rows, copies])


def fit_network(rows: np.ndarray, features: int, steps: int) -> Network:
    """The network that best predicts a journal, trained with Adam."""
    kinds = rows.shape[1] - MOST_FEATURES
    shapes = (features, FIRST_WIDTH), (FIRST_WIDTH + 1, SECOND_WIDTH), (kinds, SECOND_WIDTH)
    first, second, output = layers = [(0.1 * torch.randn(s)).requires_grad_() for s in shapes]
    optimiser = torch.optim.AdamW(layers, weight_decay=0.03)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 8e-3, total_steps=steps, pct_start=0.05
    )
    journal = torch.from_numpy(rows)
    weights = torch.from_numpy(np.where(_is_dull(rows), 1 / _DULL_SHARE, 1).astype(np.float32))
    ceiling = ACTIVATION_LIMIT / _UNIT
    for _ in range(steps):
        batch = torch.randint(len(rows), (_BATCH,))
        listed, decisions = journal[batch].tensor_split([MOST_FEATURES], dim=1)
        inputs = torch.zeros(_BATCH, features + 1).scatter_(1, listed.long() + 1, 1.0)[:, 1:]
        hidden = ((inputs @ first).clamp(0, ceiling) @ second[:-1] + second[-1]).clamp(0, ceiling)
        loss = torch.nn.functional.binary_cross_entropy_with_logits(
            hidden @ output.T, decisions.float(), (decisions >= 0) * weights[batch, None]
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        for layer in layers:
            layer.data.clamp_(-127 / _UNIT, 127 / _UNIT)
    return Network(*((layer.detach() * _UNIT).round().to(torch.int8).numpy() for layer in layers))
