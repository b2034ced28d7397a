"""How unlike two pictures look, as a loss. It needs torch, and the weights of ResNet-18.

It compares the local means and deviations of features, so texture may lie elsewhere than it did, as
in Wasserstein distortion (Ballé and others, "Good, cheap, and fast", arXiv 2412.00505). Noise can
match those, so it also asks, as DISTS does, how much of each feature there is and whether it lies
in place. It shares no network or weight with DISTS or LPIPS, which judge the result.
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

_BLOCKS = ("layer1.0", "layer1.1", "layer2.0", "layer2.1", "layer3.0")
_HALVING = ("layer2.0", "layer3.0")
_STRIDES = (2, 4, 4, 8, 8, 16)  # of the first convolution's features, then of each block's
_WINDOW = 32  # pixels a side
_SHARED = 0.25  # the share of a feature's variance that is taken from all features
_QUIET = 0.01  # of the mean over features: one below this hardly shows
_LOCAL_WEIGHT, _AMOUNT_WEIGHT, _PLACE_WEIGHT = 0.4, 2.0, 0.5

# ResNet-18 starts by halving the picture and makes little of colour, so slopes are compared too.
_SLOPE_SCALES = (
    (8, (3.0, 0.9, 0.9)),  # the side of a window, and each plane's weight
    (8, (1.0, 1.0, 1.0)),  # at half size
    (4, (1.0, 1.0, 1.0)),
)
_FAINT_SLOPE = 0.5  # in squared grey levels


class _Layer(NamedTuple):
    """A convolution with its batch normalisation folded in."""

    weights: Tensor
    biases: Tensor

    def __call__(self, maps: Tensor, stride: int = 1, padding: int = 1) -> Tensor:
        return torch.conv2d(maps, self.weights, self.biases, stride, padding)


class _Moments(NamedTuple):
    """Of our features and theirs, as [batch, feature, row, column] of windows."""

    mean: Tensor
    square: Tensor
    their_mean: Tensor
    their_square: Tensor
    product: Tensor

    def variances(self) -> tuple[Tensor, Tensor]:
        ours, theirs = self.square - self.mean**2, self.their_square - self.their_mean**2
        return ours.clamp_min(0), theirs.clamp_min(0)

    def texture_gap(self) -> Tensor:
        """The squared gaps in mean and in deviation, over the variance that hides them."""
        ours, theirs = self.variances()
        quiet = _QUIET * theirs.mean() + 1e-6
        deviations = (ours + quiet / 10).sqrt() - (theirs + quiet / 10).sqrt()
        hiding = 2 * theirs.lerp(theirs.mean(1, keepdim=True), _SHARED) + quiet
        return ((self.mean - self.their_mean) ** 2 + deviations**2) / hiding

    def amount_gap(self) -> Tensor:
        """The relative gap in each feature's mean, so that a rare one counts like a common one."""
        return _relative((self.mean - self.their_mean) ** 2, self.mean**2 + self.their_mean**2)

    def place_gap(self) -> Tensor:
        """0 where a feature varies as theirs does, and 1 where the two are unrelated."""
        both = torch.add(*self.variances())
        return _relative(both - 2 * (self.product - self.mean * self.their_mean), both)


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
        total = _slope_gap(ours, theirs)
        features = zip(self._features(ours), self._features(theirs), _STRIDES, strict=True)
        for our, their, stride in features:
            products = our, our * our, their, their * their, our * their
            local = _Moments(*(_means(it, _WINDOW // stride) for it in products))
            whole = _Moments(*(it.mean((2, 3), keepdim=True) for it in local))
            gaps = _AMOUNT_WEIGHT * whole.amount_gap() + _PLACE_WEIGHT * whole.place_gap()
            total = total + (gaps + _LOCAL_WEIGHT * local.texture_gap()).mean((1, 2, 3))
        return total

    def _features(self, planes: Tensor) -> Iterator[Tensor]:
        rgb = torch.einsum("pc,bpyx->bcyx", self._to_rgb, planes) / 255 + 0.5
        maps = networks.standardise(rgb).contiguous(memory_format=torch.channels_last)
        maps = self._layers["conv1"](maps, stride=2, padding=0).relu_()
        yield maps
        maps = torch.max_pool2d(maps, 3, 2, 1)
        for block in _BLOCKS:
            inner = self._layers[f"{block}.conv1"](maps, 2 if block in _HALVING else 1).relu_()
            yield inner
            if block == _BLOCKS[-1]:
                return
            if block in _HALVING:
                maps = self._layers[f"{block}.downsample.0"](maps, stride=2, padding=0)
            maps = (maps + self._layers[f"{block}.conv2"](inner)).relu_()


def _folded(saved: networks.Weights) -> dict[str, _Layer]:
    names = ["conv1", f"{_HALVING[0]}.downsample.0"]
    names += [f"{block}.conv{n}" for block in _BLOCKS for n in (1, 2)]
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


def _relative(gaps: Tensor, sizes: Tensor) -> Tensor:
    return gaps / (sizes + _QUIET * sizes.detach().mean(1, keepdim=True) + 1e-8)


def _slope_gap(ours: Tensor, theirs: Tensor) -> Tensor:
    """How far the mean size of the slopes differs, at each scale."""

    def slopes(planes: Tensor, window: int) -> Tensor:
        across, down = planes.diff(dim=3), planes.diff(dim=2)
        stacked = torch.cat([across[:, :, 1:], down[..., 1:], 0.7 * across.diff(dim=2)], dim=1)
        return _means(stacked.abs(), window).unflatten(1, (-1, planes.shape[1]))

    total = torch.zeros(len(ours))
    for window, weights in _SLOPE_SCALES:
        our, their = slopes(ours, window), slopes(theirs, window)
        gaps = (our - their) ** 2 / (our**2 + their**2 + _FAINT_SLOPE)
        total = total + (gaps.mean((1, 3, 4)) * torch.tensor(weights)).mean(1)
        ours, theirs = _means(ours, 2), _means(theirs, 2)
    return total
