"""What the learned metrics share: weights that the user supplies, and ImageNet's input scale."""

import os
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import torch

from eval.errors import EvalError, Unsupported
from eval.fingerprints import file_digest

Weights = dict[str, torch.Tensor]

_IMAGENET_MEAN = torch.tensor([0.485, 0.456, 0.406]).view(1, 3, 1, 1)
_IMAGENET_DEVIATION = torch.tensor([0.229, 0.224, 0.225]).view(1, 3, 1, 1)


def weights_file(variable: str) -> Path:
    """The file that the environment variable names."""
    if not os.environ.get(variable):
        raise Unsupported(f"{variable} does not name a file of weights; see docs/evaluation.md")
    path = Path(os.environ[variable])
    if not path.is_file():
        raise EvalError(f"{variable} names {path}, which is not a file")
    return path


def identity(*paths: Path) -> str:
    return torch.__version__ + "".join(file_digest(path) for path in paths)


@cache
def load(path: Path, names: tuple[str, ...]) -> Weights:
    """The named tensors of a saved state dict, laid out for fast convolution."""
    try:
        saved = torch.load(path, map_location="cpu", weights_only=True)
        return {name: _channels_last(saved[name].detach()) for name in names}
    except KeyError as error:
        raise EvalError(f"{path} holds no tensor named {error}") from error
    except (pickle.UnpicklingError, RuntimeError, EOFError) as error:
        raise EvalError(f"{path} is not a file of torch weights") from error


def parameter_names(layers: tuple[int, ...]) -> tuple[str, ...]:
    """torchvision's names for the parameters of these convolutions."""
    return tuple(f"features.{layer}.{part}" for layer in layers for part in ("weight", "bias"))


def as_tensor(picture: np.ndarray) -> torch.Tensor:
    """`(1, 3, H, W)` from 0 to 1."""
    samples = np.atleast_3d(picture)
    colour = samples[..., :3] if samples.shape[2] >= 3 else samples[..., [0, 0, 0]]
    scaled = colour.astype(np.float32) / np.iinfo(picture.dtype).max
    return _channels_last(torch.from_numpy(scaled).permute(2, 0, 1)[None])


def standardise(colour: torch.Tensor) -> torch.Tensor:
    return (colour - _IMAGENET_MEAN) / _IMAGENET_DEVIATION


def convolve(maps: torch.Tensor, weights: Weights, layer: int, stride: int = 1) -> torch.Tensor:
    """One convolution and its ReLU. Padding is half the kernel, and at most 2."""
    kernel, bias = (weights[name] for name in parameter_names((layer,)))
    return torch.conv2d(maps, kernel, bias, stride, min(kernel.shape[-1] // 2, 2)).relu_()


def _channels_last(tensor: torch.Tensor) -> torch.Tensor:
    return tensor.contiguous(memory_format=torch.channels_last) if tensor.ndim == 4 else tensor
