"""PFM: 32-bit floats, bottom row first. The sign of the scale gives the byte order."""

import re

from codec.files.picture import Picture, PictureError
from codec.files.pnm import take_samples
from codec.files.source import Source

_SCALE = rb"[\d.]+(?:[eE][-+]?\d+)?"
_HEADER = re.compile(rb"P([Ff])\s+(\d+)\s+(\d+)\s+([-+]?)(%s)(?:[ \t]*\r?\n|\s)" % _SCALE)


def read(source: Source) -> Picture:
    header = _HEADER.match(source.data)
    if header is None:
        raise PictureError("the PFM header is damaged")
    kind, width, height, sign, scale = header.groups()
    source.check_size(int(width), int(height))
    shape = (int(height), int(width), 3)[: 3 if kind == b"F" else 2]
    rows = take_samples(source.data, header.end(), "<f4" if sign == b"-" else ">f4", shape)
    source.claim(0, header.end() + rows.nbytes)
    return Picture(rows[::-1].copy(), {} if float(scale) == 1 else {"pfm-scale": scale})


def write(picture: Picture) -> bytes:
    height, width = picture.pixels.shape[:2]
    kind = b"f" if picture.pixels.ndim == 2 else b"F"
    stated = picture.metadata.get("pfm-scale", b"")
    scale = stated if re.fullmatch(_SCALE, stated) else b"1.0"
    header = b"P%s\n%d %d\n-%s\n" % (kind, width, height, scale)
    return header + picture.pixels[::-1].astype("<f4").tobytes()
