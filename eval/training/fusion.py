"""Trains the fusion network. It needs torch."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from codec.encoding.search.spectrum import KNEE
from codec.format.tree.canvas import GRID
from codec.format.tree.fusion import SPREAD_BITS, SPREADS
from codec.format.tree.leaves import ROOT
from codec.format.tree.perceptron import (
    FIRST_OUTPUT,
    HIDDEN,
    HIDDEN_LAYERS,
    INPUTS,
    ONE,
    OUTPUTS,
    WEIGHT_BITS,
)
from codec.format.tree.transforms import REAL_BASES, SIDES
from eval.training.fusion_samples import Samples
from eval.training.optimiser import Optimiser

_BATCH = 2048
_RATES, _DECAY = (0.012, 4e-4), 2e-4
_OWN_SHARE = 0.2  # of a coefficient's price; more makes the gradients noisy
_HIDDEN_GRAIN = 8  # hidden weights need fewer bits than the output's, and make up most of the table


class _Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        widths = [INPUTS, *[HIDDEN] * HIDDEN_LAYERS]
        self.hidden = nn.ModuleList(nn.Linear(a, b) for a, b in pairwise(widths))
        self.output = nn.Linear(FIRST_OUTPUT, OUTPUTS)
        nn.init.zeros_(self.output.weight)

    def forward(self, inputs: Tensor) -> Tensor:
        values = [inputs]
        for layer in self.hidden:
            values.append(layer(values[-1]).relu_())
        return self.output(torch.cat(values, 1))


def _cosines_of_cells() -> Tensor:
    """What a cell adds to each of the lowest coefficients, as [side, frequency, cell]."""
    table = np.zeros((ROOT + 1, GRID, GRID))
    for n in SIDES:
        table[n, :n] = (REAL_BASES[0, n : 2 * n, :n] @ SPREADS[:, n : 2 * n].T)[:GRID]
    return torch.from_numpy(table / (1 << SPREAD_BITS)).float()


def _nearby_frequencies() -> Tensor:
    """How a coefficient's price depends on its neighbours' energy, as it does in the coder."""
    along = torch.arange(float(GRID))
    blur = (along[:, None] - along).square().div(-2).softmax(0)
    return torch.kron(blur, blur).lerp(torch.eye(OUTPUTS), _OWN_SHARE) / KNEE


def _whitening(inputs: np.ndarray) -> Tensor:
    """Takes half the correlation out of the inputs; else fine detail is learnt very late."""
    some = torch.from_numpy(inputs[:: len(inputs) // 100_000 + 1] / ONE).float()
    variances, axes = torch.linalg.eigh(some.T @ some / len(some))
    matrix = (axes * (variances.clamp(0) + 0.01) ** -0.25) @ axes.T
    return matrix / (some @ matrix).std()


def fit_fusion(
    samples: Samples, steps: int, report: Callable[[float], None]
) -> dict[str, np.ndarray]:
    """The trained network as an integer table. `report` gets the cost against no network."""
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    random, network, whitening = np.random.default_rng(0), _Network(), _whitening(samples.inputs)
    parts = torch.from_numpy(samples.inputs).split(_BATCH)
    inputs = torch.cat([(part.float() @ whitening / ONE).bfloat16() for part in parts])
    columns = inputs, *map(torch.from_numpy, samples[1:])
    cosines, nearby = _cosines_of_cells(), _nearby_frequencies()

    def cost(errors: Tensor) -> Tensor:
        return (errors.flatten(1).square() @ nearby).log1p().sum() / _BATCH

    inner = [layer.get_parameter("weight") for layer in network.hidden]
    optimiser = Optimiser(network, inner, steps, _RATES, _DECAY)
    for done in range(steps):
        chosen = torch.from_numpy(random.integers(len(inputs), size=_BATCH))
        seen, wanted, weights, sides = (it.index_select(0, chosen) for it in columns)
        down, across = (cosines.index_select(0, it) for it in sides.long().T)
        with torch.autocast("cpu", torch.bfloat16):
            cells = network(seen)
        added = down @ cells.float().view(-1, GRID, GRID) @ across.mT
        loss = cost(wanted.float() - added * weights.float())
        network.zero_grad()
        loss.backward()
        optimiser.step()
        if done % 20 == 0:
            report(float(loss.detach() / cost(wanted.float())))
    return _quantised(network, whitening)


def _quantised(network: _Network, whitening: Tensor) -> dict[str, np.ndarray]:
    layers = [it.state_dict() for it in (*network.hidden, network.output)]
    weights, scale = [it["weight"].numpy().copy() for it in layers], 1 << WEIGHT_BITS
    for sees_inputs in (weights[0], weights[-1]):
        sees_inputs[:, :INPUTS] = sees_inputs[:, :INPUTS] @ whitening.numpy().T
    biases = np.concatenate([it["bias"] for it in layers])
    table = {"biases": np.rint(biases * ONE * scale).astype(np.int32)}
    for at, layer in enumerate(weights):
        grain = _HIDDEN_GRAIN if at < HIDDEN_LAYERS else 1
        table[f"weights{at}"] = np.rint(layer * scale / grain).astype(np.int16) * grain
    return table
