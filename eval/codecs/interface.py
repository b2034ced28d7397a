"""What a codec must offer to be measured, and one measured round trip."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eval.errors import EvalError, Unsupported
from eval.fingerprints import array_digest, source_digest
from eval.results import Row
from eval.scoring import Reference
from eval.timing import timed


class Codec(ABC):
    """A dataclass of settings, on one thread.

    `setting` is a quality from 0 to 100 for a lossy codec, and the largest error for an exact one.
    """

    @abstractmethod
    def version(self) -> str:
        """Names the code that does the work. Raises `Unsupported` if that is not installed."""

    @abstractmethod
    def encode(self, pixels: np.ndarray, setting: float) -> bytes:
        """Raises `Unsupported` for a picture that the codec cannot take."""

    @abstractmethod
    def decode(self, data: bytes, like: np.ndarray, setting: float) -> np.ndarray:
        """The picture, with the shape and dtype of `like`."""

    def warm_up(self, pixels: np.ndarray, setting: float) -> None:
        """Pay for loading and compiling before the clock starts."""
        corner = np.ascontiguousarray(pixels[:96, :96])
        self.decode(self.encode(corner, setting), corner, setting)

    def describe(self, data: bytes) -> Row:
        """What else a file's row should say."""
        return {}


class Coded(NamedTuple):
    row: Row
    picture: Callable[[], np.ndarray]


def round_trip(codec: Codec, reference: Reference, setting: float) -> Coded:
    """Encode and decode, or recall having done so with the same picture, settings and code."""
    pixels = reference.pixels
    code = source_digest(type(codec), _measure, timed)
    key = (reference.digest, codec, setting, codec.version(), code)
    decoded: list[np.ndarray] = []
    row, file = reference.results.remember_file(
        key, lambda: _measure(codec, pixels, setting, decoded.append)
    )
    return Coded(
        row, lambda: decoded[0] if decoded else codec.decode(file.read_bytes(), pixels, setting)
    )


def require_8_bits(pixels: np.ndarray) -> None:
    if pixels.dtype != np.uint8:
        raise Unsupported("it takes 8-bit samples only")


_warm: set[tuple[object, ...]] = set()


def warm_up_once(codec: Codec, pixels: np.ndarray, setting: float) -> None:
    kind = (codec, pixels.dtype, pixels.shape[2:])
    if kind not in _warm:
        codec.warm_up(pixels, setting)
        _warm.add(kind)


def _measure(
    codec: Codec, pixels: np.ndarray, setting: float, keep: Callable[[np.ndarray], None]
) -> tuple[Row, bytes]:
    warm_up_once(codec, pixels, setting)
    data, encoding = timed("encode", codec.encode, pixels, setting)
    picture, decoding = timed("decode", codec.decode, data, pixels, setting)
    if picture.shape != pixels.shape or picture.dtype != pixels.dtype:
        raise EvalError(f"{codec} gave {picture.dtype} {picture.shape} for {pixels.shape}")
    keep(picture)
    row = {
        "version": codec.version(),
        "bytes": len(data),
        "bpp": 8 * len(data) / (pixels.shape[0] * pixels.shape[1]),
        "largest_error": int(np.abs(picture.astype(np.int32) - pixels).max()),
        "decoded": array_digest(picture),
    }
    return row | encoding | decoding | codec.describe(data), data
