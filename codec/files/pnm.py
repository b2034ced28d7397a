"""PBM, PGM, PPM and PAM, which Pillow would cut to 8 bits in colour. A file may hold several."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from codec.files.picture import (
    ALPHA,
    DATA,
    GREY,
    RGB,
    Frames,
    Picture,
    PictureError,
    usual_roles,
    without_lone_axis,
)
from codec.files.samples import narrow, widen
from codec.files.source import Source

_GAP = rb"(?:\s|#[^\r\n]*+)"
_NUMBER = _GAP + rb"++(\d+)"
_END = rb"(?:#[^\r\n]*+)?\s"
_HEADER = re.compile(rb"\s*(P[14])%s%s|\s*(P[2356])%s%s" % (_NUMBER * 2, _END, _NUMBER * 3, _END))
_PAM_HEADER = re.compile(rb"\s*P7\s(.*?)^ENDHDR\r?\n", re.DOTALL | re.MULTILINE)
_COMMENT = re.compile(rb"# ?([^\r\n]*)")
_PLAIN_RASTER = re.compile(rb"(?:[\s\d]++|#[^\r\n]*+)*+")
_PLAIN_KINDS = (b"P1", b"P2", b"P3")
_COLOURS_OF_TUPLE = {b"BLACKANDWHITE": GREY, b"GRAYSCALE": GREY, b"RGB": RGB}


class _Raster(NamedTuple):
    kind: bytes
    width: int
    height: int
    white: int
    roles: tuple[str, ...]
    comment: bytes
    start: int

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.height, self.width, len(self.roles)


def read(source: Source) -> Picture:
    data, rasters, end = source.data, [], 0
    while raster := _read_header(source, end):
        rasters.append(raster)
        end = _find_end(data, raster)
    if not rasters:
        raise PictureError("the PNM header is damaged")
    source.claim(0, end)

    def read_all() -> Iterator[Picture]:
        return (_read_raster(data, raster) for raster in rasters)

    picture = next(read_all())
    if len(rasters) > 1:
        alike = len({(raster.shape, raster.white > 255) for raster in rasters}) == 1
        picture.frames = Frames(len(rasters), read_all, paged=True, alike=alike)
    return picture


def write(picture: Picture, may_be_bitmap: bool = True) -> bytes:
    samples, white = narrow(picture)
    header = write_comment(picture) + b"%d %d\n" % (samples.shape[1], samples.shape[0])
    if samples.ndim == 2 and white == 1 and may_be_bitmap:
        return b"P4\n" + header + np.packbits(samples == 0, axis=1).tobytes()
    kind = b"P5\n" if samples.ndim == 2 else b"P6\n"
    return kind + header + b"%d\n" % white + write_raster(samples, white)


def write_comment(picture: Picture) -> bytes:
    return b"".join(b"# %s\n" % line for line in picture.metadata.get("comment", b"").splitlines())


def write_raster(samples: np.ndarray, white: int) -> bytes:
    return samples.astype(_sample_type(white)).tobytes()


def take_samples(data: bytes, start: int, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    """The array at `start`, in the machine's byte order."""
    count, stored = math.prod(shape), np.dtype(dtype)
    if len(data) < start + count * stored.itemsize:
        raise PictureError("the file is cut short")
    return np.frombuffer(data, stored, count, start).reshape(shape).astype(stored.newbyteorder("="))


def _read_header(source: Source, start: int) -> _Raster | None:
    roles: tuple[str, ...]
    if header := _HEADER.match(source.data, start):
        kind, *numbers = filter(None, header.groups())
        width, height, white = [*map(int, numbers), 1][:3]
        roles = RGB if kind in (b"P3", b"P6") else GREY
        source.check_size(width, height)
    elif header := _PAM_HEADER.match(source.data, start):
        fields = dict(re.findall(rb"^\s*([A-Z]+)[ \t]+(\S+)", header[1], re.MULTILINE))
        names = (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
        width, height, depth, white = (int(fields[name]) for name in names)
        source.check_size(width, height, depth)
        kind, roles = b"P7", _read_tuple_type(fields.get(b"TUPLTYPE", b""), depth, source)
    else:
        return None
    comment = b"\n".join(_COMMENT.findall(header[0]))
    return _Raster(kind, width, height, white, roles, comment, header.end())


def _read_tuple_type(name: bytes, depth: int, source: Source) -> tuple[str, ...]:
    if name.startswith(b"CMYK"):
        raise ValueError("its samples are CMYK")
    if not name:
        return usual_roles(depth)
    colours = _COLOURS_OF_TUPLE.get(name.removesuffix(b"_ALPHA"))
    if colours is None:
        source.leave(f"the tuple type {name.decode('latin-1')}")
    known = (*(colours or GREY), *([ALPHA] if colours and name.endswith(b"_ALPHA") else []))
    return (*known, *[DATA] * depth)[:depth]


def _find_end(data: bytes, raster: _Raster) -> int:
    if raster.kind in _PLAIN_KINDS and (numbers := _PLAIN_RASTER.match(data, raster.start)):
        return numbers.end()
    if raster.kind == b"P4":
        length = raster.height * -(-raster.width // 8)
    else:
        length = math.prod(raster.shape) * np.dtype(_sample_type(raster.white)).itemsize
    if raster.start + length > len(data):
        raise PictureError("the file is cut short")
    return raster.start + length


def _read_raster(data: bytes, raster: _Raster) -> Picture:
    start, dtype = raster.start, _sample_type(raster.white)
    if raster.kind in _PLAIN_KINDS:
        words = _COMMENT.sub(b"", data[start : _find_end(data, raster)]).split()
        if raster.kind == b"P1":
            numbers = np.frombuffer(b"".join(words), np.uint8) == ord("0")
        else:
            numbers = np.array([int(word) for word in words], dtype)
        if numbers.size > math.prod(raster.shape):
            raise PictureError("the file has more samples than its header states")
        data, start = numbers.tobytes(), 0
    if raster.kind == b"P4":
        rows = take_samples(data, start, "u1", (raster.height, -(-raster.width // 8)))
        samples = np.unpackbits(~rows, axis=1, count=raster.width)
    else:
        samples = take_samples(data, start, dtype, raster.shape)
    if samples.max() > raster.white:
        raise PictureError(f"a sample is over the file's stated maximum of {raster.white}")
    picture = widen(without_lone_axis(samples), raster.white)
    picture.set_roles(raster.roles)
    picture.metadata["comment"] = raster.comment
    return picture


def _sample_type(white: int) -> str:
    if not 0 < white < 65536:
        raise PictureError(f"the stated maximum of {white} is not from 1 to 65535")
    return "u1" if white < 256 else ">u2"
