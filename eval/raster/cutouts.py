"""Pictures with soft alpha, judged as they show on black and on white."""

import io
from collections.abc import Iterator

import numpy as np
from PIL import Image

import codec
from eval.codecs.lossy import PEERS
from eval.fingerprints import array_digest
from eval.raster.trial import Contender, remembered
from eval.results import Results, Row
from eval.timing import timed

CASE, ANCHOR = "Cut-outs", "avif-psnr"
GROUNDS = {"black": 0, "white": 255}
_PEER, _LADDER = PEERS[ANCHOR]


def measure_cutout(pixels: np.ndarray, results: Results, notes: list[str]) -> Iterator[Row]:
    for name, (contender, qualities) in _CURVES.items():
        for quality in qualities:

            def measure(contender: Contender = contender, quality: float = quality) -> Row:
                data, encoding = timed("encode", contender.encode, pixels, quality)
                back = contender.decode(data, pixels, quality)
                scores = {ground: psnr_on(level, pixels, back) for ground, level in GROUNDS.items()}
                return {"bytes": len(data)} | scores | encoding

            case = array_digest(pixels), quality, _PEER
            row = remembered(results, name, contender, case, measure)
            yield {"case": CASE, "codec": name, "quality": quality} | row


def psnr_on(ground: int, pixels: np.ndarray, back: np.ndarray) -> float:
    """The PSNR of two 8-bit RGBA pictures, each laid on a grey level."""
    first, second = ((it[..., :3] - float(ground)) * (it[..., 3:] / 255) for it in (pixels, back))
    return float(10 * np.log10(255**2 / max(np.mean((first - second) ** 2), 1e-6)))


_AVIF = Contender(
    lambda pixels, quality: _PEER.encode(pixels, quality),  # so that its cache follows this module
    lambda data, *_: np.asarray(Image.open(io.BytesIO(data)).convert("RGBA")),
)
_LACUNA = Contender(
    lambda pixels, it: codec.encode(pixels, quality=it, alpha_quality=it, tune="psnr", threads=1),
    lambda data, *_: codec.decode(data, threads=1),
)
_CURVES = {"lacuna": (_LACUNA, (0, 20, 40, 60, 80)), ANCHOR: (_AVIF, _LADDER.core)}
