"""PBM, PGM and PPM, which Pillow would cut to 8 bits in colour."""

import math
import re

import numpy as np

from codec.files.picture import Picture, PictureError, check_size, narrow, widen

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d+)"
_END = rb"(?:#[^\r\n]*+)?\s"
_BITMAP_HEADER = re.compile(rb"P[14]" + _NUMBER * 2 + _END)
_HEADER = re.compile(rb"P[2356]" + _NUMBER * 3 + _END)
_COMMENT = re.compile(rb"#[^\r\n]*")


def read(data: bytes, max_pixels: int) -> Picture:
    header = _BITMAP_HEADER.match(data) or _HEADER.match(data)
    if header is None:
        raise PictureError("the PNM header is damaged")
    width, height = int(header[1]), int(header[2])
    check_size(width, height, max_pixels)
    kind, body = data[:2], data[header.end() :]
    shape = (height, width, 3) if kind in (b"P3", b"P6") else (height, width)
    if kind == b"P1":
        digits = b"".join(_COMMENT.sub(b"", body).split())
        return widen((take_samples(digits, "u1", shape) == ord("0")).view(np.uint8), 1)
    if kind == b"P4":
        rows = take_samples(body, "u1", (height, -(-width // 8)))
        return widen(np.unpackbits(~rows, axis=1, count=width), 1)
    white = int(header[3])
    if kind in (b"P2", b"P3"):
        numbers = _COMMENT.sub(b"", body).split()
        body = np.array([int(number) for number in numbers], _sample_type(white)).tobytes()
    return read_raster(body, shape, white)


def write(picture: Picture) -> bytes:
    samples, white = narrow(picture)
    size = b"%d %d" % (samples.shape[1], samples.shape[0])
    if samples.ndim == 2 and white == 1:
        return b"P4\n%s\n" % size + np.packbits(samples == 0, axis=1).tobytes()
    kind = b"P5" if samples.ndim == 2 else b"P6"
    return b"%s\n%s\n%d\n" % (kind, size, white) + write_raster(samples, white)


def read_raster(body: bytes, shape: tuple[int, ...], white: int) -> Picture:
    samples = take_samples(body, _sample_type(white), shape)
    if samples.max() > white:
        raise PictureError(f"a sample is over the file's stated maximum of {white}")
    picture = widen(samples, white)
    if re.match(rb"\s*P[1-7]\s", body[samples.nbytes :]):
        picture.losses.append("only the first of several pictures is kept")
    return picture


def write_raster(samples: np.ndarray, white: int) -> bytes:
    return samples.astype(_sample_type(white)).tobytes()


def take_samples(body: bytes, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    """The array at the start of `body`, in the machine's byte order."""
    count, stored = math.prod(shape), np.dtype(dtype)
    if len(body) < count * stored.itemsize:
        raise PictureError("the file is cut short")
    return np.frombuffer(body, stored, count).reshape(shape).astype(stored.newbyteorder("="))


def _sample_type(white: int) -> str:
    if not 0 < white < 65536:
        raise PictureError(f"the stated maximum of {white} is not from 1 to 65535")
    return "u1" if white < 256 else ">u2"
