"""Checking what `encode` and `decode` are given, once, before any work."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from codec.format.header import LARGEST_TILE, MAX_CHANNELS, SAMPLE_TYPES, SMALLEST_TILE, Box, Header
from codec.format.sections import MAX_METADATA, MAX_METADATA_ENTRIES

TUNES = ("visual", "texture", "psnr")
DEFAULT_QUALITY = 60


@dataclass(frozen=True)
class Options:
    """The keywords of `encode`, but for the metadata."""

    quality: float | None = None
    effort: int = 5
    tune: str | None = None
    size: int | None = None
    psnr: float | None = None
    lossless: bool = False
    max_error: float | None = None
    no_data: float | None = None
    bands: bool = False
    alpha_quality: float | None = None
    inpainting: bool = True
    remove: float | None = None
    fast_decode: bool = False
    preview: bool | None = None
    tile: int | None = None
    threads: int | None = None

    @property
    def bound(self) -> float | None:
        """The largest error allowed in any sample; None for a lossy file."""
        return 0 if self.lossless else self.max_error

    def without_loss(self) -> "Options":
        """These options with `lossless` as their target."""
        return replace(
            self, lossless=True, quality=None, size=None, psnr=None, tune=None, alpha_quality=None,
            remove=None,
        )  # fmt: skip

    def check(self) -> None:
        """Raise `ValueError` for what no picture allows: a bad value, or a contradiction."""
        check_number("effort", self.effort, Integral, 1, 9)
        for name, kind, low, high in (
            ("quality", Real, 0, 100), ("alpha_quality", Real, 0, 100), ("size", Integral, 1, None),
            ("psnr", Real, 1, 200), ("remove", Real, 0, 1), ("max_error", Real, 0, None),
            ("tile", Integral, SMALLEST_TILE, LARGEST_TILE), ("threads", Integral, 1, None),
        ):  # fmt: skip
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), kind, low, high)
        if self.max_error == math.inf:
            raise ValueError("max_error must be finite")
        if isinstance(self.no_data, bool) or not isinstance(self.no_data, Real | None):
            raise ValueError(f"no_data must be a number, not {self.no_data!r}")
        for name in ("bands", "fast_decode", "preview"):
            if getattr(self, name) not in (None, False, True):
                raise ValueError(f"{name} must be true or false, not {getattr(self, name)!r}")
        if self.tune not in (None, *TUNES):
            raise ValueError(f"tune must be one of {', '.join(TUNES)}, not {self.tune!r}")
        self._check_agreement(DEFAULT_QUALITY)

    def fitted_to(self, image: np.ndarray) -> "Options":
        """These options for one picture: checked, with a target, and in its own numbers."""
        self.check()
        if is_ordinary(image):
            default = replace(self, quality=DEFAULT_QUALITY)
        else:
            self._check_agreement(None)
            default = replace(self, lossless=True)
        options = self if self._targets(None) else default
        if options.lossless and options is default and (lossy := self._lossy_request()):
            raise ValueError(f"{lossy} needs a lossy target for such samples: give a quality")
        return replace(
            options,
            max_error=_fitted_bound(self.max_error, image.dtype),
            no_data=_fitted_no_data(self.no_data, image.dtype),
        )

    def _targets(self, unremarkable_quality: float | None) -> list[str]:
        given = {
            "lossless": self.lossless,
            "max_error": self.max_error is not None and not (self.lossless and self.max_error == 0),
            "size": self.size is not None,
            "psnr": self.psnr is not None,
            "quality": self.quality not in (None, unremarkable_quality),
        }
        return [name for name, is_given in given.items() if is_given]

    def _lossy_request(self) -> str | None:
        asked = {
            "remove": self.remove is not None,
            "the texture tune": self.tune == "texture",
            "alpha_quality": self.alpha_quality is not None,
        }
        return next((name for name, is_asked in asked.items() if is_asked), None)

    def _check_agreement(self, unremarkable_quality: float | None) -> None:
        targets = self._targets(unremarkable_quality)
        if len(targets) > 1:
            raise ValueError(
                f"{targets[0]} and {targets[1]} contradict each other: give one of them"
            )
        if self.remove is not None and not self.inpainting:
            raise ValueError("remove needs inpainting, which is turned off")
        if self.bands and self.alpha_quality is not None:
            raise ValueError("bands and alpha_quality contradict each other: no band is alpha")
        if self.bound is not None and (lossy := self._lossy_request()):
            harm = "makes alpha lossy" if lossy == "alpha_quality" else "invents pixels"
            raise ValueError(f"{lossy} {harm}, which {targets[0]} does not allow")


def is_ordinary(image: np.ndarray) -> bool:
    """Whether it has up to four channels of `uint8` or `uint16`, as a plain tile does."""
    return image.dtype.kind == "u" and image.itemsize <= 2 and np.atleast_3d(image).shape[2] <= 4


def _fitted_bound(bound: float | None, dtype: np.dtype) -> float | None:
    if bound is None:
        return None
    if dtype.kind == "f":
        check_number("max_error", bound, Real, 0, float(np.finfo(np.float64).max))
        return float(bound)
    check_number("max_error", bound, Real, 0, (1 << (8 * dtype.itemsize)) - 1)
    return int(bound)


def _fitted_no_data(value: float | None, dtype: np.dtype) -> float | None:
    if value is None:
        return None
    if dtype.kind != "f":
        whole = int(value) if abs(value) < math.inf and value == int(value) else value
        check_number("no_data", whole, Integral, np.iinfo(dtype).min, np.iinfo(dtype).max)
        return whole
    with np.errstate(over="ignore"):
        rounded = float(dtype.type(value))
    if math.isinf(rounded) and rounded != value:
        raise ValueError(f"no_data must be a number that {dtype} holds, not {value!r}")
    return rounded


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
    if array.dtype.str[1:] not in SAMPLE_TYPES:
        raise ValueError(f"cannot encode samples of type {array.dtype}: {type_advice(array.dtype)}")
    if array.ndim not in (2, 3) or array.size == 0 or np.atleast_3d(array).shape[2] > MAX_CHANNELS:
        raise ValueError(
            f"a picture has shape (H, W) or (H, W, 1 to {MAX_CHANNELS}), not {array.shape}"
        )
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def type_advice(dtype: np.dtype) -> str:
    """What to do with samples of a type that the codec does not take."""
    return {
        "b": "convert them to uint8 first",
        "c": "give their real and imaginary parts as two bands",
    }.get(dtype.kind, "convert them to integers of up to 32 bits, or floats of up to 64")


def checked_region(region: Any, header: Header) -> Box:
    """`region` as a box that lies inside the picture."""
    if not np.iterable(region) or len(numbers := list(region)) != len(Box._fields):
        raise ValueError(f"region must be (x, y, width, height), not {region!r}")
    for name, number, lowest in zip(Box._fields, numbers, (0, 0, 1, 1), strict=True):
        check_number(f"the region's {name}", number, Integral, lowest, None)
    box = Box(*map(int, numbers))
    if box.x + box.width > header.width or box.y + box.height > header.height:
        raise ValueError(
            f"the region of {box.width}x{box.height} at ({box.x}, {box.y}) reaches outside"
            f" the picture, which is {header.width}x{header.height}"
        )
    return box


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
