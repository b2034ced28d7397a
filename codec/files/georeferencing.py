"""Keeping GeoTIFF's tags true of a picture that is cut, scaled or edited."""

import re

import numpy as np

from codec.files.ifd import Directory, Field, Kind
from codec.files.tags import Tag

_STATISTICS = re.compile(rb'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>')
_KEYS, _RASTER_TYPE, _PIXEL_IS_POINT = 34735, 1025, 2
_INTERGRAPH_MATRIX = 33920


def drop_statistics(tags: Directory) -> None:
    if Tag.GDAL_METADATA in tags:
        text = _STATISTICS.sub(b"", tags[Tag.GDAL_METADATA].text)
        tags[Tag.GDAL_METADATA] = Field.of(Kind.ASCII, text)


def move(tags: Directory, origin: tuple[int, int], step: tuple[float, float]) -> list[str]:
    """Restate `tags` for a picture that starts at the old pixel `origin`, and whose pixels are
    each `step` old ones; both are across and down. Returns the names of what cannot be restated."""
    steps = np.array(step)
    corner = np.array(origin) + (steps - 1) / 2 * _counts_from_centres(tags)
    scale = _doubles(tags, Tag.PIXEL_SCALE, 3)
    for row in (points := _doubles(tags, Tag.TIE_POINTS, 6)):
        in_raster, on_earth = row[:2], row[3:5]
        if len(scale):  # north is up, so rows run against the map's second axis
            on_earth += (corner - in_raster) * scale[0, :2] * (1, -1)
            in_raster[:] = 0
        else:
            in_raster[:] = (in_raster - corner) / steps
    scale[:, :2] *= steps
    matrix = _doubles(tags, Tag.TRANSFORMATION, 4)
    matrix[:, 3] += matrix[:, :2] @ corner
    matrix[:, :2] *= steps
    restated = {Tag.PIXEL_SCALE: scale, Tag.TIE_POINTS: points, Tag.TRANSFORMATION: matrix}
    tags.update({tag: Field.of(Kind.DOUBLE, it.flat) for tag, it in restated.items() if it.size})
    others = {
        Tag.POLYNOMIALS: "the sensor's polynomials",
        _INTERGRAPH_MATRIX: "Intergraph's matrix",
    }
    return [name for tag, name in others.items() if tags.pop(tag, None)]


def _doubles(tags: Directory, tag: int, columns: int) -> np.ndarray:
    numbers = tags[tag].numbers.astype(float) if tag in tags else np.empty(0)
    return numbers[: len(numbers) // columns * columns].reshape(-1, columns)


def _counts_from_centres(tags: Directory) -> bool:
    keys = _doubles(tags, _KEYS, 4)
    return any((key, value) == (_RASTER_TYPE, _PIXEL_IS_POINT) for key, _, _, value in keys)
