"""PNM under the name that promises grey."""

import numpy as np

from codec.files import pnm
from codec.files.picture import Picture

_LUMA = (0.299, 0.587, 0.114)


def write(picture: Picture) -> bytes:
    make_grey(picture, "PGM")
    return pnm.write(picture, may_be_bitmap=False)


def make_grey(picture: Picture, name: str) -> None:
    pixels = picture.pixels
    if pixels.ndim == 3:
        if np.ptp(pixels, axis=2).any():
            picture.notes.append(f"{name} has no colour, so the picture is made grey; use .ppm")
        picture.pixels = (pixels @ _LUMA).round().astype(pixels.dtype)
