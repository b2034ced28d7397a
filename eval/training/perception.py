"""How unlike two pictures look, as a loss. It needs torch, and the weights of ResNet-18.

It compares the local means and deviations of features, and not the features themselves, so texture
may lie elsewhere than it did. This follows Wasserstein distortion (Ballé and others, "Good, cheap,
and fast", arXiv 2412.00505). It shares no network with DISTS or LPIPS, which judge the result.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor
from torch.nn import functional

from codec.format import colour
from eval.errors import EvalError
from eval.metrics import networks

_STAGES = ("layer1", "layer2")  # later ones cost more than they teach
_STRIDES = (2, 4, 8)  # of the first convolution's features, then of each stage's
_WINDOW, _WIDE = 16, 3  # pixels a side; and so many windows a side make a wide one
_SHARED = 0.25  # the share of a feature's variance that is taken from all features
_QUIET = 0.01  # of the mean variance: a feature below this hardly shows
# ResNet-18 starts by halving the picture, so the finest slopes are compared as well.
_GRAIN_WINDOW = 8
_GRAIN_WEIGHT = 2.0
_GRAIN_PLANES = torch.tensor([1.0, 0.3, 0.3]).repeat(3).view(1, -1, 1, 1)
_FAINT_GRAIN = 0.5  # in squared grey levels


class _Layer(NamedTuple):
    """A convolution with its batch normalisation folded in."""

    weights: Tensor
    biases: Tensor

    def __call__(self, maps: Tensor, stride: int = 1, padding: int = 1) -> Tensor:
        return torch.conv2d(maps, self.weights, self.biases, stride, padding)


class Eye:
    """Pictures are [batch, plane, y, x], in grey levels of luma and chroma."""

    def __init__(self) -> None:
        path = networks.weights_file("LACUNA_RESNET18")
        try:
            self._layers = _folded(load_file(path))
        except (SafetensorError, KeyError) as error:
            raise EvalError(f"{path} does not hold ResNet-18 as safetensors") from error
        # The samples that a quarter of the range in each plane makes, less those of mid grey.
        probes = (np.eye(3, dtype=np.int32) << (colour.WORKING_BITS - 2))[:, None]
        samples = colour.to_samples(probes, (1, 3), 16, colour.LUMA_CHROMA)[0]
        self._to_rgb = torch.tensor(samples / (1 << 14) - 2, dtype=torch.float32)

    def unlikeness(self, ours: Tensor, theirs: Tensor) -> Tensor:
        """For each picture; 0 if they are the same."""
        total = _GRAIN_WEIGHT * _grain_gap(ours, theirs)
        features = zip(self._features(ours), self._features(theirs), _STRIDES, strict=True)
        for our, their, stride in features:
            moments = [_means(it, _WINDOW // stride) for it in (our, our * our, their, their**2)]
            wide = [_means(it, _WIDE) for it in moments]
            total = total + (_moment_gap(*moments) / _WIDE + _moment_gap(*wide))
        return total

    def _features(self, planes: Tensor) -> Iterator[Tensor]:
        rgb = torch.einsum("pc,bpyx->bcyx", self._to_rgb, planes) / 255 + 0.5
        maps = networks.standardise(rgb).contiguous(memory_format=torch.channels_last)
        maps = self._layers["conv1"](maps, stride=2, padding=0).relu_()
        yield maps
        maps = torch.max_pool2d(maps, 3, 2, 1)
        for stage in _STAGES:
            for block in (f"{stage}.0", f"{stage}.1"):
                shortcut = self._layers.get(f"{block}.downsample.0")
                inner = self._layers[f"{block}.conv1"](maps, 2 if shortcut else 1).relu_()
                kept = shortcut(maps, stride=2, padding=0) if shortcut else maps
                maps = (kept + self._layers[f"{block}.conv2"](inner)).relu_()
            yield maps


def _folded(saved: networks.Weights) -> dict[str, _Layer]:
    names = ["conv1", f"{_STAGES[1]}.0.downsample.0"]
    names += [f"{stage}.{block}.conv{n}" for stage in _STAGES for block in (0, 1) for n in (1, 2)]
    layers = {}
    for name in names:
        norm = name.replace("conv", "bn").replace("downsample.0", "downsample.1")
        gains = saved[f"{norm}.weight"] / (saved[f"{norm}.running_var"] + 1e-5).sqrt()
        weights = saved[f"{name}.weight"] * gains.view(-1, 1, 1, 1)
        biases = saved[f"{norm}.bias"] - gains * saved[f"{norm}.running_mean"]
        layers[name] = _Layer(weights.contiguous(memory_format=torch.channels_last), biases)
    return layers


def _means(maps: Tensor, side: int) -> Tensor:
    return functional.avg_pool2d(maps, side, ceil_mode=True)


def _moment_gap(mean: Tensor, square: Tensor, their_mean: Tensor, their_square: Tensor) -> Tensor:
    """The squared gaps in mean and in deviation, over the variance that hides them."""
    variance = (square - mean**2).clamp_min(0)
    theirs = (their_square - their_mean**2).clamp_min(0)
    quiet = _QUIET * theirs.mean() + 1e-6
    deviations = (variance + quiet / 10).sqrt() - (theirs + quiet / 10).sqrt()
    hiding = 2 * theirs.lerp(theirs.mean(1, keepdim=True), _SHARED) + quiet
    return (((mean - their_mean) ** 2 + deviations**2) / hiding).mean((1, 2, 3))


def _grain_gap(ours: Tensor, theirs: Tensor) -> Tensor:
    def slopes(planes: Tensor) -> Tensor:
        across, down = planes.diff(dim=3), planes.diff(dim=2)
        stacked = torch.cat([across[:, :, 1:], down[..., 1:], 0.7 * across.diff(dim=2)], dim=1)
        return _means(stacked.abs(), _GRAIN_WINDOW)

    our, their = slopes(ours), slopes(theirs)
    return (_GRAIN_PLANES * (our - their) ** 2 / (our**2 + their**2 + _FAINT_GRAIN)).mean((1, 2, 3))
