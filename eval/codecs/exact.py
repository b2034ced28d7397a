"""The peers that are exact, or keep every sample within a bound."""

from dataclasses import dataclass
from typing import Any

import imagecodecs
import numpy as np

from codec.files.picture import as_colour, count_channels
from eval.codecs.interface import Codec, require_8_bits
from eval.codecs.lacuna import Lacuna
from eval.errors import Unsupported


@dataclass(frozen=True)
class ExactPeer(Codec):
    """A codec of imagecodecs. One with no bound of its own codes the values divided by 2N + 1."""

    library: str
    options: tuple[tuple[str, Any], ...] = ()
    decoding: tuple[tuple[str, Any], ...] = ()
    takes_bound: bool = False

    def version(self) -> str:
        if not getattr(imagecodecs, self.library.upper()).available:
            raise Unsupported(f"this imagecodecs has no {self.library}")
        return f"{self._function('version')()}, imagecodecs {imagecodecs.__version__}"

    def encode(self, pixels: np.ndarray, setting: float) -> bytes:
        bound, options = int(setting), dict(self.options)
        if self.takes_bound:
            options["level"] = bound
        elif bound:
            pixels = ((pixels.astype(np.int32) + bound) // (2 * bound + 1)).astype(pixels.dtype)
        if self.library == "webp":
            require_8_bits(pixels)
            pixels = np.ascontiguousarray(as_colour(pixels))
        try:
            return bytes(self._function("encode")(pixels, **options))
        except (ValueError, RuntimeError) as error:
            raise Unsupported(str(error)) from error

    def decode(self, data: bytes, like: np.ndarray, setting: float) -> np.ndarray:
        pixels = self._function("decode")(data, **dict(self.decoding))
        if self.library == "webp":  # always decoded as RGBA
            pixels = pixels[..., ([0], [0, 3], [0, 1, 2], [0, 1, 2, 3])[count_channels(like) - 1]]
        if setting and not self.takes_bound:
            pixels = np.minimum(pixels * np.int64(2 * setting + 1), np.iinfo(like.dtype).max)
        return pixels.astype(like.dtype, copy=False).reshape(like.shape)

    def _function(self, name: str) -> Any:
        return getattr(imagecodecs, f"{self.library}_{name}")


_ONE_THREAD = (("numthreads", 1),)

PEERS: dict[str, Codec] = {
    "png": ExactPeer("png", (("level", 9),)),
    "webp": ExactPeer("webp", (("lossless", True), ("method", 6)), (("hasalpha", True),)),
    "jxl": ExactPeer("jpegxl", (("lossless", True), ("effort", 7), *_ONE_THREAD), _ONE_THREAD),
    "jpegls": ExactPeer("jpegls", takes_bound=True),
    "lerc": ExactPeer("lerc", (("compression", "zstd"),), takes_bound=True),
}


def exact_codec(name: str) -> Codec:
    return PEERS.get(name) or Lacuna.named(name, peers=PEERS, exact=True)
