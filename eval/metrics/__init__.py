"""Measures of quality, each called as `metric(reference, picture)`.

Pictures are `(H, W)` or `(H, W, C)`, `uint8` or `uint16`. Each metric keeps its work on the last
reference, so scoring many pictures against one reference in a row is quickest.
"""

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np

from eval.errors import EvalError, Unsupported
from eval.fingerprints import array_digest, source_digest

Scorer = Callable[[np.ndarray], float]


def psnr(reference: np.ndarray, picture: np.ndarray) -> float:
    """Peak signal-to-noise ratio over all samples together, in dB, capped at 60."""
    return METRICS["psnr"](reference, picture)


def ms_ssim(reference: np.ndarray, picture: np.ndarray) -> float:
    """Multi-scale structural similarity, the mean over the channels. 1 is identical."""
    return METRICS["ms-ssim"](reference, picture)


def ssimulacra2(reference: np.ndarray, picture: np.ndarray) -> float:
    """SSIMULACRA 2. 100 is identical, 70 high quality and 30 low."""
    return METRICS["ssimulacra2"](reference, picture)


def dists(reference: np.ndarray, picture: np.ndarray) -> float:
    """DISTS at full size. 0 is identical. LACUNA_VGG16 names the file of VGG16's weights."""
    return METRICS["dists"](reference, picture)


def lpips(reference: np.ndarray, picture: np.ndarray) -> float:
    """LPIPS on AlexNet. 0 is identical. LACUNA_LPIPS names the file of its weights."""
    return METRICS["lpips"](reference, picture)


def _check_pair(reference: np.ndarray, picture: np.ndarray) -> None:
    if reference.shape != picture.shape or reference.dtype != picture.dtype:
        raise ValueError(
            f"cannot compare {picture.dtype} {picture.shape} "
            f"with a reference of {reference.dtype} {reference.shape}"
        )
    if reference.dtype not in (np.uint8, np.uint16):
        raise ValueError(f"metrics take uint8 or uint16, not {reference.dtype}")


def _decibels(distance: float) -> float:
    return -10 * math.log10(max(distance, 1e-6))  # capped at 60, like PSNR


@dataclass
class Metric:
    """A metric whose module is imported on first use.

    The module gives `scorer(reference)` and `identity()`, which names the libraries and weights
    behind the scores, or raises `Unsupported`.
    """

    title: str
    module_name: str
    axis: Callable[[float], float] = float  # score -> the rising scale that BD-rate averages over
    _last: tuple[str, Scorer] | None = None

    def __call__(self, reference: np.ndarray, picture: np.ndarray) -> float:
        _check_pair(reference, picture)
        digest = array_digest(reference)
        if self._last is None or self._last[0] != digest:
            self._last = None  # frees the old features before the new ones are made
            self._last = digest, self._module.scorer(reference)
        return self._last[1](picture)

    def identity(self) -> str:
        """Changes whenever the scores could."""
        return source_digest(self._module, *self._shared_modules()) + self._module.identity()

    def _shared_modules(self) -> list[ModuleType]:
        imported = (value for value in vars(self._module).values() if isinstance(value, ModuleType))
        return [module for module in imported if module.__name__.startswith(__name__)]

    @cached_property
    def _module(self) -> ModuleType:
        try:
            return importlib.import_module(f"{__name__}.{self.module_name}")
        except ModuleNotFoundError as error:
            raise Unsupported(f"{error.name} is not installed") from error


METRICS = {
    "psnr": Metric("PSNR (dB)", "signal_to_noise"),
    "ms-ssim": Metric("MS-SSIM", "multiscale_ssim", lambda score: _decibels(1 - score)),
    "ssimulacra2": Metric("SSIMULACRA 2", "ssimulacra"),
    "dists": Metric("DISTS", "structure_and_texture", _decibels),
    "lpips": Metric("LPIPS", "patch_similarity", _decibels),
}


def usable_metrics(names: list[str]) -> tuple[list[str], list[str]]:
    """Those of `names` that can run here, and a note on each that cannot."""
    usable, notes = [], []
    for name in names:
        if name not in METRICS:
            raise EvalError(f"unknown metric {name!r}; choose from {', '.join(METRICS)}")
        try:
            METRICS[name].identity()
            usable.append(name)
        except Unsupported as reason:
            notes.append(f"{name} skipped: {reason}")
    return usable, notes
