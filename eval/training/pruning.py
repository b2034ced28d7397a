"""Trains the network that prunes the search. It needs torch."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from codec.encoding.lossy.drafts import Setup, make_draft
from codec.encoding.search.clues import areas_of
from codec.encoding.search.effort import STEP_POWER, USUAL_STEP
from codec.encoding.search.frame import CLUES, SPLITS, Lesson
from codec.encoding.search.workspace import PRUNING_LAYERS
from eval.training.optimiser import Optimiser

_LESSONS_A_PIXEL = 1
_LOST_SHARE = 0.1  # of a gain in a branch that lost; with more pruning it might have won
_LARGEST_GAIN = 4  # bits for a unit of work; any effort tries such a split
_BATCH = 4096
_RATES, _DECAY = (0.01, 2e-3), 1e-4


def with_promise(setup: Setup, least: float) -> Setup:
    """The setup with a search that is pruned more, or less."""
    return replace(setup, effort=setup.effort._replace(least_promise=least))


def lessons_of(setup: Setup) -> np.ndarray:
    """The splits that a search tries, each with what the finished tree gains by it."""
    room = np.zeros(_LESSONS_A_PIXEL * setup.goal.planes[0].size, Lesson.dtype)
    make_draft(replace(setup, goal=replace(setup.goal, lessons=room)))
    lessons = room[: np.count_nonzero(room["split"])].copy()
    # A node keeps the last split that gained, and a gain counts if all above it were kept.
    numbers, outer, last_gain = np.arange(len(lessons)), lessons["outer"], np.full(len(lessons), -1)
    np.maximum.at(last_gain, lessons["node"], np.where(lessons["gain"] > 0, numbers, -1))
    is_kept, counts = last_gain[lessons["node"]] == numbers, np.ones(len(lessons), bool)
    while (outer >= 0).any():
        counts &= (outer < 0) | is_kept[outer]
        outer = np.where(outer < 0, outer, lessons["outer"][outer])
    worth = (setup.typical_step / USUAL_STEP) ** STEP_POWER  # a coarser file has fewer bits
    lessons["gain"] *= worth * np.where(counts, 1, _LOST_SHARE)
    return lessons


def fit_pruning(
    parts: Iterable[np.ndarray], steps: int, report: Callable[[float], None]
) -> dict[str, np.ndarray]:
    """The trained table. `report` gets the loss against that of one promise for all."""
    lessons = np.concatenate(list(parts))
    clues, split, gain, work = (
        torch.from_numpy(lessons[name].astype(np.int64 if name == "split" else np.float32))
        for name in ("clues", "split", "gain", "work")
    )
    work = work.clamp(1)  # a split may be given up before its first leaf
    # Large nodes are few, and at their full weight would make the gradients noisy.
    weights = torch.from_numpy(areas_of(lessons["clues"]) / 64).rsqrt()
    gain, work = weights * gain.minimum(_LARGEST_GAIN * work), weights * work
    torch.manual_seed(0)
    widths = [*[CLUES] * PRUNING_LAYERS, SPLITS]
    layers = nn.ModuleList(nn.Linear(a, b) for a, b in pairwise(widths))
    inner = [layer.get_parameter("weight") for layer in layers[:-1]]
    optimiser, mean = (
        Optimiser(layers, inner, steps, _RATES, _DECAY),
        (gain.sum() / work.sum()).log(),
    )
    nn.init.constant_(layers[-1].get_parameter("bias"), float(mean))
    for done in range(steps):
        chosen = torch.randint(len(clues), (_BATCH,))
        units = layers[0](clues[chosen])
        for layer in layers[1:]:
            units = layer(units.relu())
        promise = units.gather(1, split[chosen, None])[:, 0]
        loss, plain = (_deviance(it, gain[chosen], work[chosen]) for it in (promise, mean))
        layers.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(layers.parameters(), 1)
        optimiser.step()
        if done % 20 == 0:
            report(float(loss.detach() / plain))
    table = {
        "pruning_weights": np.zeros((PRUNING_LAYERS, CLUES, CLUES), np.float16),
        "pruning_biases": np.zeros((PRUNING_LAYERS, CLUES), np.float16),
    }
    for at, layer in enumerate(layers):
        trained = layer.state_dict()
        table["pruning_weights"][at, :, : widths[at + 1]] = trained["weight"].T
        table["pruning_biases"][at, : widths[at + 1]] = trained["bias"]
    return table


def _deviance(promise: Tensor, gain: Tensor, work: Tensor) -> Tensor:
    """Poisson's, which is least where the promise is the log of mean gain over mean work."""
    expected = promise + work.log()
    return (expected.exp() - gain + gain * (gain.clamp(1e-6).log() - expected)).mean()
