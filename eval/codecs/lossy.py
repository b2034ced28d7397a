"""The lossy peers, and the qualities at which each is tried."""

import io
from dataclasses import dataclass
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import PIL
from PIL import AvifImagePlugin, Image, features

from eval.codecs.interface import Codec, require_8_bits
from eval.codecs.lacuna import Lacuna
from eval.errors import Unsupported


class Ladder(NamedTuple):
    """A curve holds the core, then as many rungs beyond it as it needs to span the range."""

    below: tuple[int, ...]
    core: tuple[int, ...]
    above: tuple[int, ...]


@dataclass(frozen=True)
class PillowCodec(Codec):
    format: str
    feature: str
    options: tuple[tuple[str, Any], ...] = ()

    def version(self) -> str:
        if not features.check(self.feature):
            raise Unsupported(f"this Pillow has no {self.format}")
        return f"{self.feature} {features.version(self.feature)}, pillow {PIL.__version__}"

    def encode(self, pixels: np.ndarray, setting: float) -> bytes:
        require_8_bits(pixels)
        options = dict(self.options, quality=int(setting))
        if self.format == "AVIF":
            AvifImagePlugin.DEFAULT_MAX_THREADS = 1  # the decoder's only switch
            if pixels.ndim == 2:
                options["subsampling"] = "4:0:0"  # empty chroma planes would cost it bytes
        elif self.format == "JPEG2000":
            # It has no quality scale: 0 to 100 asks for 1/50 to 8 bits a pixel, evenly in the log.
            bpp = 0.02 * 400 ** (setting / 100)
            options["quality_layers"] = [max(8 * np.atleast_3d(pixels).shape[2] / bpp, 1)]
            options["mct"] = int(pixels.ndim == 3)
        file = io.BytesIO()
        try:
            Image.fromarray(pixels).save(file, self.format, **options)
        except (OSError, ValueError, RuntimeError) as error:
            raise Unsupported(str(error)) from error
        return file.getvalue()

    def decode(self, data: bytes, like: np.ndarray, setting: float) -> np.ndarray:
        image = Image.open(io.BytesIO(data), formats=[self.format])
        mode = "L" if like.ndim == 2 else "RGB"
        return np.asarray(image if image.mode == mode else image.convert(mode))


@dataclass(frozen=True)
class JpegXl(Codec):
    effort: int = 7

    def version(self) -> str:
        if not imagecodecs.JPEGXL.available:
            raise Unsupported("this imagecodecs has no JPEG XL")
        return imagecodecs.jpegxl_version()

    def encode(self, pixels: np.ndarray, setting: float) -> bytes:
        # cjxl's own mapping from quality to Butteraugli distance.
        distance = 0.1 + (100 - setting) * 0.09
        if setting < 30:
            distance = 53 / 3000 * setting**2 - 23 / 20 * setting + 25
        return bytes(
            imagecodecs.jpegxl_encode(
                pixels, distance=distance, lossless=False, effort=self.effort, numthreads=1
            )
        )

    def decode(self, data: bytes, like: np.ndarray, setting: float) -> np.ndarray:
        return imagecodecs.jpegxl_decode(data, numthreads=1).reshape(like.shape)


_AVIF_LADDER = Ladder((0, 7), (15, 27, 40, 52, 64, 76), (85, 93, 100))
_AVIF_FOR_PSNR = (("speed", 4), ("subsampling", "4:4:4"), ("advanced", (("tune", "psnr"),)))
_AVIF_HIGH = (("speed", 4), ("subsampling", "4:4:4"), ("advanced", (("tune", "iq"),)))
_LACUNA_LADDER = Ladder((0, 14), (40, 60), (80, 90, 100))

PEERS: dict[str, tuple[Codec, Ladder]] = {
    "jpeg": (
        PillowCodec("JPEG", "libjpeg_turbo", (("optimize", True),)),
        Ladder((1, 3, 6), (10, 20, 35, 55, 75), (85, 92, 96, 100)),
    ),
    "webp": (
        PillowCodec("WEBP", "webp", (("method", 6),)),
        Ladder((0, 4), (15, 40, 70), (82, 90, 95, 100)),
    ),
    "jpeg2000": (
        PillowCodec("JPEG2000", "jpg_2000", (("irreversible", True), ("quality_mode", "rates"))),
        Ladder((0, 10, 20, 30), (40, 50, 60), (70, 80, 90, 100)),
    ),
    "jxl": (JpegXl(), Ladder((0, 8), (17, 35, 60, 78), (88, 94, 98, 100))),
    "avif": (PillowCodec("AVIF", "avif"), _AVIF_LADDER),
    "avif-psnr": (PillowCodec("AVIF", "avif", _AVIF_FOR_PSNR), _AVIF_LADDER),
    "avif-high": (PillowCodec("AVIF", "avif", _AVIF_HIGH), Ladder((), (58, 70, 82, 93), ())),
    "jxl-high": (JpegXl(), Ladder((), (70, 78, 88, 95), ())),
}
# As anchors, these set the range that is compared, by their cores.
RANGE_SETTERS = "avif", "avif-psnr", "avif-high", "jxl-high"


def lossy_codec(name: str) -> tuple[Codec, Ladder]:
    return PEERS.get(name) or (Lacuna.named(name, peers=PEERS), _LACUNA_LADDER)
