"""Float rasters, lossless and within shares of their range."""

from collections.abc import Iterator

import imagecodecs
import numpy as np
from scipy import ndimage

import codec
from bitstream.fields import pack_string
from eval.raster.trial import Contender, exact_rows
from eval.results import Results, Row

SHARES = (1e-2, 1e-3, 1e-4)
ROUNDED_JXL, AS_16_BITS = "rounding, jxl", "lacuna, 16 bits"
BESIDE = (ROUNDED_JXL, AS_16_BITS)  # which are reported, but are not among the peers


def measure_floats(raster: np.ndarray, results: Results, notes: list[str]) -> Iterator[Row]:
    data = raster[np.isfinite(raster)]
    low, span = float(data.min()), float(data.max()) - float(data.min()) or 1.0
    for row in exact_rows(_LOSSLESS, raster, 0, results, notes):
        yield {"case": "Floats, lossless"} | row
    # The same raster in 16 bits, with 0 for what is not data, is the yardstick for time.
    scaled = np.nan_to_num(1 + (raster - low) / span * 65534, nan=0, posinf=0, neginf=0)
    whole = {AS_16_BITS: Contender(_encode_16_bits, _decode_lacuna)}
    for share in SHARES:
        case = {"case": f"Floats within {share:.0e} of their range"}
        for row in exact_rows(_BOUNDED, raster, share * span, results, notes):
            yield case | row
        for row in exact_rows(whole, scaled.astype(np.uint16), int(share * 65534), results, notes):
            yield case | row


def _encode_lacuna(raster: np.ndarray, bound: float) -> bytes:
    return codec.encode(raster, max_error=bound, threads=1)


def _encode_16_bits(raster: np.ndarray, bound: float) -> bytes:
    return codec.encode(raster, max_error=bound, no_data=None if raster.all() else 0, threads=1)


def _decode_lacuna(data: bytes, like: np.ndarray, bound: float) -> np.ndarray:
    return codec.decode(data, threads=1)


def _jxl(samples: np.ndarray) -> bytes:
    return bytes(imagecodecs.jpegxl_encode(samples, lossless=True, effort=7, numthreads=1))


def _with_mask(peer: Contender) -> Contender:
    """For a peer that knows no NaN: a mask by JPEG XL, and the better of two ways to fill in."""

    def encode(raster: np.ndarray, bound: float) -> bytes:
        gaps = np.isnan(raster)
        if not gaps.any():
            return peer.encode(raster, bound)
        nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
        fills = raster[tuple(nearest)], np.where(gaps, np.nanmin(raster), raster)
        coded = min((peer.encode(filled, bound) for filled in fills), key=len)
        return coded + pack_string(_jxl(gaps.view(np.uint8)))

    def decode(data: bytes, like: np.ndarray, bound: float) -> np.ndarray:
        gaps = np.isnan(like)
        if gaps.any():
            data = data[: -len(pack_string(_jxl(gaps.view(np.uint8))))]
        return np.where(gaps, np.nan, peer.decode(data, like, bound).reshape(like.shape))

    return Contender(encode, decode)


def _encode_rounded(raster: np.ndarray, bound: float) -> bytes:
    steps = np.rint((raster.astype(np.float64) - np.nanmin(raster)) / (2 * bound)) + 1
    return _jxl(np.nan_to_num(steps, nan=0).astype(np.uint8 if np.nanmax(steps) < 256 else "u2"))


def _decode_rounded(data: bytes, like: np.ndarray, bound: float) -> np.ndarray:
    steps = imagecodecs.jpegxl_decode(data, numthreads=1)
    return np.where(steps, (steps - 1.0) * (2 * bound) + np.nanmin(like), np.nan)


_LACUNA = Contender(_encode_lacuna, _decode_lacuna)
_LOSSLESS = {
    "lacuna": _LACUNA,
    "jxl": Contender(
        lambda raster, _: _jxl(raster),
        lambda data, *_: imagecodecs.jpegxl_decode(data, numthreads=1),
    ),
    "pcodec": Contender(
        lambda raster, _: bytes(imagecodecs.pcodec_encode(raster, level=12)),
        lambda data, like, _: imagecodecs.pcodec_decode(data, like.shape, like.dtype),
    ),
}
_BOUNDED = {
    "lacuna": _LACUNA,
    "sz3": _with_mask(
        Contender(
            lambda raster, bound: bytes(imagecodecs.sz3_encode(raster, mode="abs", abs=bound)),
            lambda data, like, _: imagecodecs.sz3_decode(data, like.shape, like.dtype),
        )
    ),
    "sperr": _with_mask(
        Contender(
            lambda raster, bound: bytes(imagecodecs.sperr_encode(raster, bound, "pwe")),
            lambda data, *_: imagecodecs.sperr_decode(data),
        )
    ),
    "lerc": _with_mask(
        Contender(
            lambda raster, bound: bytes(imagecodecs.lerc_encode(raster, bound, compression="zstd")),
            lambda data, *_: imagecodecs.lerc_decode(data),
        )
    ),
    ROUNDED_JXL: Contender(_encode_rounded, _decode_rounded),
}
