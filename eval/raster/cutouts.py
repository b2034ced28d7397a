"""Pictures with soft alpha, judged as they show on black and on white."""

import io
from collections.abc import Iterator

import numpy as np
from PIL import AvifImagePlugin, Image

import codec
from eval.fingerprints import array_digest
from eval.raster.trial import Contender, remembered
from eval.results import Results, Row
from eval.timing import timed

CASE, ANCHOR = "Cut-outs", "avif-psnr"
GROUNDS = {"black": 0, "white": 255}


def measure_cutout(pixels: np.ndarray, results: Results, notes: list[str]) -> Iterator[Row]:
    for name, (contender, qualities) in _CURVES.items():
        for quality in qualities:

            def measure(contender: Contender = contender, quality: float = quality) -> Row:
                data, encoding = timed("encode", contender.encode, pixels, quality)
                back = contender.decode(data, pixels, quality)
                scores = {ground: psnr_on(level, pixels, back) for ground, level in GROUNDS.items()}
                return {"bytes": len(data)} | scores | encoding

            row = remembered(results, name, contender, (array_digest(pixels), quality), measure)
            yield {"case": CASE, "codec": name, "quality": quality} | row


def psnr_on(ground: int, pixels: np.ndarray, back: np.ndarray) -> float:
    """The PSNR of two 8-bit RGBA pictures, each laid on a grey level."""
    first, second = ((it[..., :3] - float(ground)) * (it[..., 3:] / 255) for it in (pixels, back))
    return float(10 * np.log10(255**2 / max(np.mean((first - second) ** 2), 1e-6)))


def _encode_avif(pixels: np.ndarray, quality: float) -> bytes:
    AvifImagePlugin.DEFAULT_MAX_THREADS = 1
    file, tune = io.BytesIO(), {"tune": "psnr"}
    options = {"quality": int(quality), "speed": 4, "subsampling": "4:4:4", "advanced": tune}
    Image.fromarray(pixels).save(file, "AVIF", **options)
    return file.getvalue()


_AVIF = Contender(
    _encode_avif, lambda data, *_: np.asarray(Image.open(io.BytesIO(data)).convert("RGBA"))
)
_LACUNA = Contender(
    lambda pixels, it: codec.encode(pixels, quality=it, alpha_quality=it, tune="psnr", threads=1),
    lambda data, *_: codec.decode(data, threads=1),
)
_CURVES = {"lacuna": (_LACUNA, (0, 20, 40, 60, 80)), ANCHOR: (_AVIF, (15, 27, 40, 52, 64, 76))}
