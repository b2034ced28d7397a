"""Muon (orthogonalised momentum) for a network's inner weights, and Adam for the rest."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

_WARM_UP = 100  # steps


class Optimiser:
    """Its rates rise at first, then fall steadily to nothing at the last of `steps`."""

    def __init__(
        self,
        network: nn.Module,
        inner: Sequence[Tensor],
        steps: int,
        rates: tuple[float, float],
        decay: float,
    ) -> None:
        rest = [it for it in network.parameters() if not any(it is weight for weight in inner)]
        self.inner, self.momenta = inner, [torch.zeros_like(weight) for weight in inner]
        self.adam = torch.optim.Adam(rest, fused=True)
        self.steps, self.done, self.decay = steps, 0, decay
        self.muon_rate, self.adam_rate = rates

    @torch.no_grad()
    def step(self) -> None:
        """Follow the gradients that the network holds."""
        rate = min((self.done + 1) / _WARM_UP, 1 - self.done / self.steps)
        self.adam.param_groups[0]["lr"] = rate * self.adam_rate
        self.adam.step()
        for weight, momentum in zip(self.inner, self.momenta, strict=True):
            momentum.lerp_(weight.grad, 0.05)  # type: ignore[arg-type]
            weight.mul_(1 - self.decay * rate)
            weight.sub_(_orthogonalised(momentum), alpha=rate * self.muon_rate)
        self.done += 1


def _orthogonalised(update: Tensor) -> Tensor:
    """`update` with its singular values brought near one, by Newton-Schulz steps."""
    matrix = update.flatten(1) / (update.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.view(update.shape)
