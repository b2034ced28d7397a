"""Screen recordings and stacks, lossless. Both are arrays whose first axis counts the frames."""

import io
from collections.abc import Iterator
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image, ImageSequence

import codec
from bitstream.fields import FieldReader, pack_string
from eval.raster.trial import Contender, exact_rows
from eval.results import Results, Row

_DURATION = 100  # milliseconds


def measure_recording(frames: np.ndarray, results: Results, notes: list[str]) -> Iterator[Row]:
    contenders = {
        "lacuna": _LACUNA,
        "webp": _animated("WEBP", lossless=True, method=6),
        "apng": _animated("PNG", optimize=True),
    }
    for row in exact_rows(contenders, frames, 0, results, notes):
        yield {"case": "Screen recordings, lossless"} | row
    # By default WebP repeats a key frame at least every 17, which is most of its size.
    contenders["webp, smallest"] = _animated("WEBP", lossless=True, method=6, minimize_size=True)
    for row in exact_rows(contenders, frames, 0, results, notes):
        yield {"case": "Screen recordings, WebP without key frames"} | row


def measure_stack(frames: np.ndarray, results: Results, notes: list[str]) -> Iterator[Row]:
    contenders = {"lacuna": _LACUNA, "jxl": Contender(_encode_each, _decode_each)}
    for row in exact_rows(contenders, frames, 0, results, notes):
        yield {"case": "Stacks, lossless"} | row


_LACUNA = Contender(
    lambda frames, _: codec.encode_frames(frames, durations=_DURATION, lossless=True, threads=1),
    lambda data, *_: np.array(list(codec.decode_frames(data, threads=1))),
)


def _animated(name: str, **options: Any) -> Contender:
    def encode(frames: np.ndarray, bound: float) -> bytes:
        file, (first, *rest) = io.BytesIO(), map(Image.fromarray, frames)
        first.save(file, name, save_all=True, append_images=rest, duration=_DURATION, **options)
        return file.getvalue()

    def decode(data: bytes, like: np.ndarray, bound: float) -> np.ndarray:
        frames = []
        for frame in ImageSequence.Iterator(Image.open(io.BytesIO(data))):
            pixels = np.asarray(frame.convert("RGB"))
            frames += [pixels] * round(frame.info["duration"] / _DURATION)  # it joins equal frames
        return np.array(frames)

    return Contender(encode, decode)


def _encode_each(frames: np.ndarray, bound: float) -> bytes:
    """JPEG XL has no signed samples, so the stack's least value is taken off."""
    unsigned = (frames - min(frames.min(), 0)).view(f"u{frames.itemsize}")
    files = (
        imagecodecs.jpegxl_encode(it, lossless=True, effort=7, numthreads=1) for it in unsigned
    )
    return b"".join(pack_string(bytes(file)) for file in files)


def _decode_each(data: bytes, like: np.ndarray, bound: float) -> np.ndarray:
    fields = FieldReader(io.BytesIO(data), "the stack")
    frames = [imagecodecs.jpegxl_decode(fields.string("a frame"), numthreads=1) for _ in like]
    return np.array(frames).view(like.dtype) + min(like.min(), 0)
