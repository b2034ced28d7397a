"""PNM under the name that promises black and white."""

import numpy as np

from codec.files import pnm
from codec.files.pgm import make_grey
from codec.files.picture import Picture, full_scale


def write(picture: Picture) -> bytes:
    make_grey(picture, "PBM")
    pixels, white = picture.pixels, full_scale(picture.pixels)
    if ((pixels > 0) & (pixels < white)).any():
        picture.notes.append("PBM has no grey, so samples are rounded to black or white; use .pgm")
    bilevel = (pixels > white / 2) * np.uint8(255)
    return pnm.write(Picture(bilevel, picture.metadata | {"white": b"1"}))
