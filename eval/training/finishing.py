"""Trains the finishing filter. This alone needs torch."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from codec import finishing
from codec.lossy.drafts import Draft
from codec.lossy.tuning import GREY_LEVEL

_PAIRS = 2  # of layers between the first and the last; each costs a third of the filter's time
_BATCH = 12
_PATCH = 32  # cells a side
_MUON_RATE, _ADAM_RATE = 0.009, 2e-4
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


class _Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        widths = [finishing.INPUTS, *[finishing.WIDTH] * (2 * _PAIRS + 1), 12]
        self.layers = [nn.Conv2d(a, b, 3, padding=1) for a, b in pairwise(widths)]
        self.registered = nn.ModuleList(self.layers)
        nn.init.zeros_(self.layers[-1].weight)

    def forward(self, inputs: Tensor) -> Tensor:
        cells = self.layers[0](inputs).relu()
        for first, second in zip(self.layers[1:-1:2], self.layers[2:-1:2], strict=True):
            cells = cells + second(first(cells).relu())
        return self.layers[-1](cells)


def example_of(draft: Draft) -> Example:
    """What the filter would see of a draft, and what it should add."""
    parameters, tree, _ = draft.layout
    facts, rows = finishing.cell_facts(tree, parameters), draft.planes.shape[1] // 2
    inputs = finishing.network_input(draft.planes, facts, parameters.step, 0, rows)

    def cells(planes: np.ndarray) -> np.ndarray:
        squares = planes.reshape(len(planes), rows, 2, -1, 2).transpose(1, 3, 0, 2, 4)
        flat = squares.reshape(rows, -1, 4 * len(planes)).astype(np.float16)
        return np.pad(flat, ((0, 0), (0, 0), (0, 12 - flat.shape[2])))

    wanted = (draft.brief.goal.planes - draft.planes) / parameters.step
    return Example(
        inputs[1:-1, 1:-1, : finishing.INPUTS].copy(),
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
    examples: list[Example], loss_of: Loss, steps: int, report: Callable[[float], None]
) -> dict[str, np.ndarray]:
    """The trained filter as an integer table. `report` gets each step's loss against no filter."""
    torch.manual_seed(0)
    random, network = np.random.default_rng(0), _Network().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    # Muon (orthogonalised momentum) for the inner weights, Adam for the rest.
    inner = [layer.weight for layer in network.layers[:-1]]
    rest = [it for it in network.parameters() if not any(it is weight for weight in inner)]
    adam, momenta = torch.optim.Adam(rest), [torch.zeros_like(weight) for weight in inner]
    for done in range(steps):
        rate = min((done + 1) / 100, 1 - done / steps)
        inputs, decoded, wanted, step = _batch(examples, random)
        with torch.autocast("cpu", torch.bfloat16):
            change = network(inputs)
        loss = loss_of(change.float(), wanted, decoded, step)
        network.zero_grad()
        loss.log().backward()
        nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
        adam.param_groups[0]["lr"] = rate * _ADAM_RATE
        adam.step()
        with torch.no_grad():
            for weight, momentum in zip(inner, momenta, strict=True):
                momentum.lerp_(weight.grad, 0.05)  # type: ignore[arg-type]
                weight.mul_(1 - 2e-4 * rate).sub_(
                    _orthogonalised(momentum), alpha=rate * _MUON_RATE
                )
            if done % 20 == 0:
                report(float(loss / loss_of(0 * wanted, wanted, decoded, step)))
    return _quantised(network)


def _orthogonalised(update: Tensor) -> Tensor:
    """`update` with its singular values brought near one, by Newton-Schulz steps."""
    matrix = update.flatten(1) / (update.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.view(update.shape)


def _batch(examples: list[Example], random: np.random.Generator) -> tuple[Tensor, ...]:
    chosen = [examples[at] for at in random.integers(len(examples), size=_BATCH)]
    corners = [random.integers(np.array(it.inputs.shape[:2]) - _PATCH + 1) for it in chosen]

    def stacked(field: str) -> Tensor:
        pairs = zip(chosen, corners, strict=True)
        patches = [getattr(it, field)[y : y + _PATCH, x : x + _PATCH] for it, (y, x) in pairs]
        return torch.from_numpy(np.stack(patches)).permute(0, 3, 1, 2).float()

    step = torch.tensor([it.step for it in chosen]).view(-1, 1, 1, 1)
    return stacked("inputs") / finishing.ONE, stacked("decoded"), stacked("wanted"), step


def _quantised(network: _Network) -> dict[str, np.ndarray]:
    weights = np.zeros((len(network.layers), finishing.WIDTH, finishing.WIDTH, 3, 3))
    biases = np.zeros(weights.shape[:2])
    for at, layer in enumerate(network.layers):
        weights[at, : layer.out_channels, : layer.in_channels] = layer.weight.detach()
        biases[at, : layer.out_channels] = layer.state_dict()["bias"] * finishing.ONE
    scale = 1 << finishing.WEIGHT_BITS
    return {
        "weights": np.rint(weights * scale).astype(np.int16),
        "biases": np.rint(biases * scale).astype(np.int32),
    }
