"""PFM: 32-bit floats, bottom row first. The sign of the scale gives the byte order."""

import re

from codec.files.picture import Picture, PictureError, check_size
from codec.files.pnm import take_samples

_HEADER = re.compile(rb"P([Ff])\s+(\d+)\s+(\d+)\s+(\S+)\s")


def read(data: bytes, max_pixels: int) -> Picture:
    header = _HEADER.match(data)
    if header is None:
        raise PictureError("the PFM header is damaged")
    width, height = int(header[2]), int(header[3])
    check_size(width, height, max_pixels)
    shape = (height, width, 3) if header[1] == b"F" else (height, width)
    dtype = "<f4" if float(header[4]) < 0 else ">f4"
    return Picture(take_samples(data[header.end() :], dtype, shape)[::-1].copy())


def write(picture: Picture) -> bytes:
    height, width = picture.pixels.shape[:2]
    header = b"P%s\n%d %d\n-1.0\n" % (b"f" if picture.pixels.ndim == 2 else b"F", width, height)
    return header + picture.pixels[::-1].astype("<f4").tobytes()
