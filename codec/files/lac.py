"""Lacuna's own files, as one format among the others."""

import codec
from codec.files.picture import Picture


def read(data: bytes, max_pixels: int) -> Picture:
    return Picture(codec.decode(data, max_pixels=max_pixels), dict(codec.info(data).metadata))


def write(picture: Picture) -> bytes:
    return codec.encode(picture.pixels, lossless=True, metadata=picture.metadata)
