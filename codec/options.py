"""Checking what `encode` and `decode` are given, once, before any work."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from codec.format.header import LARGEST_TILE, SMALLEST_TILE
from codec.format.sections import MAX_METADATA, MAX_METADATA_ENTRIES

TUNES = ("visual", "texture", "psnr")
DEFAULT_QUALITY = 60


@dataclass(frozen=True)
class Options:
    """The keywords of `encode`, but for the metadata."""

    quality: float
    effort: int
    tune: str | None
    size: int | None
    psnr: float | None
    lossless: bool
    max_error: int | None
    no_data: int | None
    inpainting: bool
    remove: float | None
    tile: int | None
    threads: int | None
    fast_decode: bool
    preview: bool | None

    @property
    def bound(self) -> int | None:
        """The largest error allowed in any sample; None for a lossy file."""
        return 0 if self.lossless else self.max_error

    def check(self, dtype: np.dtype) -> None:
        """Raise `ValueError` for a value out of range, or for options that contradict."""
        highest = np.iinfo(dtype).max
        check_number("quality", self.quality, Real, 0, 100)
        check_number("effort", self.effort, Integral, 1, 9)
        for name, kind, low, high in (
            ("size", Integral, 1, None), ("psnr", Real, 1, 200), ("remove", Real, 0, 1),
            ("max_error", Integral, 0, highest), ("no_data", Integral, 0, highest),
            ("tile", Integral, SMALLEST_TILE, LARGEST_TILE), ("threads", Integral, 1, None),
        ):  # fmt: skip
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), kind, low, high)
        for name in ("fast_decode", "preview"):
            if getattr(self, name) not in (None, False, True):
                raise ValueError(f"{name} must be true or false, not {getattr(self, name)!r}")
        if self.tune not in (None, *TUNES):
            raise ValueError(f"tune must be one of {', '.join(TUNES)}, not {self.tune!r}")
        self._check_agreement()

    def _check_agreement(self) -> None:
        given = {
            "lossless": self.lossless,
            "max_error": self.max_error is not None and not (self.lossless and self.max_error == 0),
            "size": self.size is not None,
            "psnr": self.psnr is not None,
            "quality": self.quality != DEFAULT_QUALITY,
        }
        targets = [name for name, is_given in given.items() if is_given]
        if len(targets) > 1:
            raise ValueError(
                f"{targets[0]} and {targets[1]} contradict each other: give one of them"
            )
        if self.remove is not None and not self.inpainting:
            raise ValueError("remove needs inpainting, which is turned off")
        if self.bound is not None and (self.remove is not None or self.tune == "texture"):
            lossy = "remove" if self.remove is not None else "the texture tune"
            raise ValueError(f"{lossy} invents pixels, which {targets[0]} does not allow")


def check_number(name: str, value: Any, kind: type, lowest: float, highest: float | None) -> None:
    """Raise `ValueError` unless `value` is of `kind` and in range."""
    number: Any = value
    is_number = isinstance(value, kind) and not isinstance(value, bool)
    if not (is_number and lowest <= number and (highest is None or number <= highest)):
        what = "a whole number" if kind is Integral else "a number"
        limits = f"of {lowest} or more" if highest is None else f"from {lowest} to {highest}"
        raise ValueError(f"{name} must be {what} {limits}, not {value!r}")


def checked_image(image: Any) -> np.ndarray:
    """`image` as an array that the codec takes, in this machine's byte order."""
    if getattr(image, "mode", None) in ("P", "PA", "CMYK", "YCbCr", "HSV", "LAB"):
        raise ValueError(
            f"cannot encode a Pillow image of mode {image.mode}: convert it to RGB or RGBA"
        )
    array = np.asarray(image)
    if array.dtype.kind != "u" or array.dtype.itemsize > 2:
        advice = "scale it to uint8 or uint16 first"
        if array.dtype.kind == "f":
            advice += ", giving NaN a value of its own to pass as no_data"
        raise ValueError(f"cannot encode samples of type {array.dtype}: {advice}")
    if not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)) or array.size == 0:
        raise ValueError(f"a picture has shape (H, W) or (H, W, 1 to 4), not {array.shape}")
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def checked_metadata(metadata: Mapping[str, bytes] | None) -> dict[str, bytes]:
    """`metadata` as a dict of bytes within the format's limits."""
    if metadata is None:
        return {}
    if not isinstance(metadata, Mapping):
        raise ValueError(f"metadata must map names to bytes, not be a {type(metadata).__name__}")
    for key, value in metadata.items():
        if not isinstance(key, str) or not isinstance(value, bytes | bytearray | memoryview):
            raise ValueError(
                f"metadata must map names to bytes, not {key!r} to {type(value).__name__}"
            )
    checked = {key: bytes(value) for key, value in metadata.items()}
    size = sum(len(key.encode()) + len(value) + 8 for key, value in checked.items())
    if len(checked) > MAX_METADATA_ENTRIES or size > MAX_METADATA:
        raise ValueError(
            f"metadata is limited to {MAX_METADATA_ENTRIES} entries and {MAX_METADATA} bytes"
        )
    return checked
