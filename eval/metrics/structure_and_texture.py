"""DISTS: Ding, Ma, Wang and Simoncelli, "Image quality assessment: unifying structure and texture
similarity". Its channel weights are read from the dists-pytorch package."""

import importlib.util
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch

from eval.errors import Unsupported
from eval.metrics import networks

STAGES = ((0, 2), (5, 7), (10, 12, 14), (17, 19, 21), (24, 26, 28))  # VGG16's convolutions
_FLOOR = 1e-6
_HANN = torch.tensor([0.25, 0.5, 0.25])
_CHUNK = 1024  # pixels summed at once: few enough to stay in cache and to keep float32 accurate


def identity() -> str:
    return networks.identity(networks.weights_file("LACUNA_VGG16"), _channel_weights_file())


def scorer(reference: np.ndarray) -> Callable[[np.ndarray], float]:
    network = networks.load(
        networks.weights_file("LACUNA_VGG16"), networks.parameter_names(sum(STAGES, ()))
    )
    learned = networks.load(_channel_weights_file(), ("alpha", "beta"))
    weights = torch.stack([learned["alpha"].flatten(), learned["beta"].flatten()]).double()
    theirs = list(_features(reference, network))
    their_mean, their_variance, _ = _statistics(zip(theirs, theirs, strict=True))

    def score(picture: np.ndarray) -> float:
        mean, variance, cross = _statistics(zip(_features(picture, network), theirs, strict=True))
        texture = (2 * mean * their_mean + _FLOOR) / (mean**2 + their_mean**2 + _FLOOR)
        structure = (2 * (cross - mean * their_mean) + _FLOOR) / (
            variance + their_variance + _FLOOR
        )
        return float(1 - (weights * torch.stack([texture, structure])).sum() / weights.sum())

    return score


def _channel_weights_file() -> Path:
    # Found without importing the package, which would need torchvision.
    package = importlib.util.find_spec("DISTS_pytorch")
    if package is None or package.origin is None:
        raise Unsupported("dists-pytorch is not installed")
    return Path(package.origin).with_name("weights.pt")


def _features(picture: np.ndarray, network: networks.Weights) -> Iterator[torch.Tensor]:
    """The picture itself, then each stage's output, as `(pixels, channels)`."""
    colour = networks.as_tensor(picture)
    yield _by_pixel(colour)
    maps = networks.standardise(colour)
    for stage, layers in enumerate(STAGES):
        if stage:
            maps = _pool_energy(maps)
        for layer in layers:
            maps = networks.convolve(maps, network, layer)
        yield _by_pixel(maps)


def _by_pixel(maps: torch.Tensor) -> torch.Tensor:
    return maps.permute(0, 2, 3, 1).flatten(0, 2)


def _pool_energy(maps: torch.Tensor) -> torch.Tensor:
    channels = maps.shape[1]
    window = torch.outer(_HANN, _HANN).expand(channels, 1, 3, 3)
    return torch.conv2d(maps.square(), window, None, 2, 1, 1, channels).add_(1e-12).sqrt_()


def _statistics(stages: Iterator[tuple[torch.Tensor, torch.Tensor]]) -> tuple[torch.Tensor, ...]:
    """For every channel of every stage: our mean, our variance, and the mean of ours × theirs."""
    means = []
    for ours, theirs in stages:
        sums = torch.zeros(3, ours.shape[1], dtype=torch.float64)
        for our, their in zip(ours.split(_CHUNK), theirs.split(_CHUNK), strict=True):
            sums += torch.stack([our.sum(0), (our * our).sum(0), (our * their).sum(0)])
        means.append(sums / len(ours))
    mean, square, cross = torch.cat(means, dim=1)
    return mean, square - mean**2, cross
