"""LPIPS on AlexNet: Zhang, Isola, Efros, Shechtman and Wang, "The unreasonable effectiveness of
deep features as a perceptual metric"."""

from collections.abc import Callable, Iterator

import numpy as np
import torch

from eval.errors import Unsupported
from eval.metrics import networks

LAYERS = (0, 3, 6, 8, 10)  # AlexNet's convolutions
CHANNEL_WEIGHTS = tuple(f"lin{stage}.model.1.weight" for stage in range(len(LAYERS)))
_SMALLEST_SIDE = 31


def identity() -> str:
    return networks.identity(networks.weights_file("LACUNA_LPIPS"))


def scorer(reference: np.ndarray) -> Callable[[np.ndarray], float]:
    if min(reference.shape[:2]) < _SMALLEST_SIDE:
        raise Unsupported(f"LPIPS needs {_SMALLEST_SIDE} pixels a side")
    network = networks.load(
        networks.weights_file("LACUNA_LPIPS"), networks.parameter_names(LAYERS) + CHANNEL_WEIGHTS
    )
    theirs = list(_unit_features(reference, network))

    def score(picture: np.ndarray) -> float:
        stages = zip(_unit_features(picture, network), theirs, CHANNEL_WEIGHTS, strict=True)
        return sum(
            float(((our - their).square() * network[name]).sum(1).mean())
            for our, their, name in stages
        )

    return score


def _unit_features(picture: np.ndarray, network: networks.Weights) -> Iterator[torch.Tensor]:
    maps = networks.standardise(networks.as_tensor(picture))
    for stage, layer in enumerate(LAYERS):
        if stage in (1, 2):
            maps = torch.max_pool2d(maps, 3, 2)
        maps = networks.convolve(maps, network, layer, stride=1 if stage else 4)
        yield maps / (maps.square().sum(1, keepdim=True).sqrt() + 1e-10)
