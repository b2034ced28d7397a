"""Trains the finishing filter. It needs torch."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from codec.encoding.lossy.drafts import Draft
from codec.format.colour import GREY_LEVEL
from codec.format.finishing.inputs import ONE, WIDTH, cell_facts, network_input
from codec.format.finishing.network import WEIGHT_BITS
from eval.training.optimiser import Optimiser

_PAIRS = 2  # of layers between the first and the last; each costs a third of the filter's time
_SCALE = 1 << WEIGHT_BITS
_BATCH = 24
_PATCH = 24  # cells a side
_RATES, _DECAY = (0.007, 1e-4), 1e-4
_LARGEST_GRADIENT = 0.01  # so that no one patch of hard edges can steer a step
# For the eye: the weight of structure at each halving of scale, and each plane's weight and the
# variance, in squared grey levels, below which it hides nothing.
_SCALE_WEIGHTS = (0.2, 0.5, 1.0, 0.8)
_PLANE_WEIGHTS = (1.0, 0.2, 0.15)
_CALM = (200.0, 200.0, 200.0)


class Example(NamedTuple):
    """Cells of one coded picture: the filter's inputs, its pixels and what they lack."""

    inputs: np.ndarray
    decoded: np.ndarray  # in grey levels
    wanted: np.ndarray  # in steps
    step: float  # in grey levels


Loss = Callable[[Tensor, Tensor, Tensor, Tensor], Tensor]


class Network(nn.Module):
    def __init__(self, table: dict[str, np.ndarray] | None, outputs: int = 12) -> None:
        super().__init__()
        widths = [*[WIDTH] * (2 * _PAIRS + 2), outputs]
        self.layers = [nn.Conv2d(a, b, 3, padding=1) for a, b in pairwise(widths)]
        self.registered = nn.ModuleList(self.layers)
        nn.init.zeros_(self.layers[-1].weight)
        if table is not None:
            for layer, weights, biases in zip(
                self.layers, table["weights"], table["biases"], strict=True
            ):
                start = {"weight": weights / _SCALE, "bias": biases / (_SCALE * ONE)}
                count = layer.out_channels
                layer.load_state_dict(
                    {name: torch.tensor(it[:count]) for name, it in start.items()}
                )
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, inputs: Tensor) -> Tensor:
        cells = self.layers[0](inputs).relu()
        for first, second in zip(self.layers[1:-1:2], self.layers[2:-1:2], strict=True):
            cells = cells + second(first(cells).relu())
        return self.layers[-1](cells)


def example_of(draft: Draft) -> Example:
    """What the filter would see of a draft, and what it should add."""
    parameters, tree, _ = draft.layout
    facts, rows = cell_facts(tree, parameters), draft.planes.shape[1] // 2
    inputs = network_input(draft.planes, facts, parameters.step, 0, rows)

    def cells(planes: np.ndarray) -> np.ndarray:
        squares = planes.reshape(len(planes), rows, 2, -1, 2).transpose(1, 3, 0, 2, 4)
        flat = squares.reshape(rows, -1, 4 * len(planes)).astype(np.float16)
        return np.pad(flat, ((0, 0), (0, 0), (0, 12 - flat.shape[2])))

    wanted = (draft.setup.goal.planes - draft.planes) / parameters.step
    return Example(
        inputs[1:-1, 1:-1].copy(),
        cells(draft.planes / GREY_LEVEL),
        cells(wanted),
        parameters.step / GREY_LEVEL,
    )


def squared_error(change: Tensor, wanted: Tensor, decoded: Tensor, step: Tensor) -> Tensor:
    """On a log scale for each patch, as PSNR is; nearly clean patches count for less."""
    return ((change - wanted).square().mean((1, 2, 3)) + 0.05).log().mean().exp()


def lost_structure(change: Tensor, wanted: Tensor, decoded: Tensor, step: Tensor) -> Tensor:
    """Local error over local variance, as in SSIM, at several scales. Unlike squared error, it
    counts lost contrast as a loss, so the filter does not learn to smooth texture away."""
    ours, error = (
        functional.pixel_shuffle(it, 2)
        for it in (decoded + change * step, (change - wanted) * step)
    )
    theirs = (ours - error).detach()
    calm, weights = (torch.tensor(it).view(1, 3, 1, 1) for it in (_CALM, _PLANE_WEIGHTS))
    loss = torch.zeros(len(change))
    for scale_weight in _SCALE_WEIGHTS:
        side = ours.shape[-1]
        window = (
            ((torch.arange(side)[:, None] - torch.arange(1, side, 2)) / 1.5)
            .square()
            .div(-2)
            .softmax(0)
        )
        stacked = torch.stack(
            [ours, theirs, ours * ours + theirs * theirs, (ours - theirs).square()]
        )
        our_mean, their_mean, squares, gaps = window.T @ (stacked @ window)
        variances = squares - our_mean.square() - their_mean.square()
        unlike = (gaps - 0.9 * (our_mean - their_mean).square()) / (variances + calm)
        loss = loss + scale_weight * (unlike * weights).mean((1, 2, 3))
        ours, theirs = functional.avg_pool2d(ours, 2), functional.avg_pool2d(theirs, 2)
    return (100 * loss / step.flatten() ** 1.3 + 0.005).log().mean().exp()


def fit_filter(
    examples: list[Example],
    loss_of: Loss,
    steps: int,
    report: Callable[[float], None],
    start: dict[str, np.ndarray] | None = None,
) -> dict[str, np.ndarray]:
    """The trained filter as an integer table, going on from the table `start` if there is one.
    `report` gets the loss against no filter."""
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    random, network = np.random.default_rng(0), Network(start)
    inner = [layer.weight for layer in network.layers[:-1]]
    optimiser = Optimiser(network, inner, steps, _RATES, _DECAY)
    for done in range(steps):
        inputs, decoded, wanted, step = _batch(examples, random)
        with torch.autocast("cpu", torch.bfloat16):
            change = network(inputs)
        loss = loss_of(change.float(), wanted, decoded, step)
        network.zero_grad()
        loss.log().backward()
        nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
        optimiser.step()
        if done % 20 == 0:
            report(float(loss.detach() / loss_of(0 * wanted, wanted, decoded, step)))
    return quantised(network)


def _batch(examples: list[Example], random: np.random.Generator) -> tuple[Tensor, ...]:
    chosen = [examples[at] for at in random.integers(len(examples), size=_BATCH)]
    corners = [random.integers(np.array(it.inputs.shape[:2]) - _PATCH + 1) for it in chosen]

    def stacked(field: str) -> Tensor:
        pairs = zip(chosen, corners, strict=True)
        patches = [getattr(it, field)[y : y + _PATCH, x : x + _PATCH] for it, (y, x) in pairs]
        return torch.from_numpy(np.stack(patches)).permute(0, 3, 1, 2)

    step = torch.tensor([it.step for it in chosen]).view(-1, 1, 1, 1)
    return stacked("inputs").bfloat16() / ONE, stacked("decoded"), stacked("wanted"), step


def quantised(network: Network) -> dict[str, np.ndarray]:
    weights = np.zeros((len(network.layers), WIDTH, WIDTH, 3, 3))
    biases = np.zeros(weights.shape[:2])
    for at, layer in enumerate(network.layers):
        weights[at, : layer.out_channels, : layer.in_channels] = layer.weight.detach()
        biases[at, : layer.out_channels] = layer.state_dict()["bias"] * ONE
    return {
        "weights": np.rint(weights * _SCALE).astype(np.int16),
        "biases": np.rint(biases * _SCALE).astype(np.int32),
    }
