"""PAM: PNM's samples under a header that allows alpha."""

from codec.files import pnm
from codec.files.picture import Picture, count_channels
from codec.files.samples import narrow

_TUPLE_TYPES = {1: b"GRAYSCALE", 2: b"GRAYSCALE_ALPHA", 3: b"RGB", 4: b"RGB_ALPHA"}
_HEADER = b"P7\n%sWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nTUPLTYPE %s\nENDHDR\n"

read = pnm.read


def write(picture: Picture) -> bytes:
    height, width = picture.pixels.shape[:2]
    depth = count_channels(picture.pixels)
    samples, white = narrow(picture)
    header = _HEADER % (
        pnm.write_comment(picture),
        width,
        height,
        depth,
        white,
        _TUPLE_TYPES[depth],
    )
    return header + pnm.write_raster(samples, white)
