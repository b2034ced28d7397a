"""PAM: PNM's samples under a header that allows alpha."""

import re

from codec.files.picture import Picture, check_size, count_channels, narrow
from codec.files.pnm import read_raster, write_raster

_TUPLE_TYPES = {1: b"GRAYSCALE", 2: b"GRAYSCALE_ALPHA", 3: b"RGB", 4: b"RGB_ALPHA"}
_HEADER = b"P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nTUPLTYPE %s\nENDHDR\n"


def read(data: bytes, max_pixels: int) -> Picture:
    header, _, body = data.partition(b"ENDHDR\n")
    fields = dict(re.findall(rb"^\s*([A-Z]+)[ \t]+(\S+)", header, re.MULTILINE))
    if fields.get(b"TUPLTYPE", b"").startswith(b"CMYK"):
        raise ValueError("its samples are CMYK")
    width, height, depth, white = (
        int(fields[name]) for name in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
    )
    check_size(width, height, max_pixels)
    return read_raster(body, (height, width) if depth == 1 else (height, width, depth), white)


def write(picture: Picture) -> bytes:
    height, width = picture.pixels.shape[:2]
    depth = count_channels(picture.pixels)
    samples, white = narrow(picture)
    return _HEADER % (width, height, depth, white, _TUPLE_TYPES[depth]) + write_raster(
        samples, white
    )
