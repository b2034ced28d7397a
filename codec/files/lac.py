"""Lacuna's own files, as one format among the others."""

import io

import codec
from codec.files.picture import Picture
from codec.files.source import Source
from codec.format.sections import read_header


def read(source: Source) -> Picture:
    source.claim(0, source.size)
    return read_data(source.data, source.max_pixels)


def read_data(
    data: bytes, max_pixels: int, *, recover: bool = False, threads: int | None = None
) -> Picture:
    pixels = codec.decode(data, recover=recover, max_pixels=max_pixels, threads=threads)
    try:
        _, metadata = read_header(io.BytesIO(data))
    except codec.FormatError:
        if not recover:
            raise
        return Picture(pixels, notes=["the metadata is damaged and is left out"])
    return Picture(pixels, dict(metadata))


def write(picture: Picture) -> bytes:
    return codec.encode(picture.pixels, lossless=True, metadata=picture.metadata)
