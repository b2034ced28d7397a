"""BMP."""

import io
import struct
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL import BmpImagePlugin, Image

from codec.files.metadata import METRES_PER_INCH, whole_density
from codec.files.palette import find_indices
from codec.files.picture import Picture, as_colour, has_alpha
from codec.files.pillow_images import from_file, indexed_image, save_image
from codec.files.source import Source

_FILE_HEADER = struct.Struct("<10xI")  # where the rows start
_INFO = struct.Struct("<IiiHHII")
_RESOLUTION, _RESOLUTION_START = struct.Struct("<II"), 38
_OLDEST_HEADER, _V4_HEADER, _V5_HEADER = 12, 108, 124
_RUN_LENGTH_CODINGS = (1, 2)
# From the start of the second header.
_COLOUR_SPACE, _CALIBRATION, _PROFILE_PLACE = slice(56, 60), slice(60, 108), 112
_EMBEDDED, _LINKED, _CALIBRATED = b"DEBM", b"KNIL", bytes(4)


class _Info(NamedTuple):
    length: int
    width: int
    height: int
    planes: int
    bits: int
    coding: int = 0
    coded_length: int = 0


def read(source: Source) -> Picture:
    data = source.data
    picture = from_file(BmpImagePlugin.BmpImageFile(io.BytesIO(data)), source)
    (rows_start,), header = _FILE_HEADER.unpack_from(data), data[_FILE_HEADER.size :]
    if header[0] == _OLDEST_HEADER:
        info = _Info(*struct.unpack_from("<IHHHH", header))
    else:
        info = _Info(*_INFO.unpack_from(header))
    height, width = picture.pixels.shape[:2]
    length = -(-width * info.bits // 32) * 4 * height
    if info.coding in _RUN_LENGTH_CODINGS:
        length = info.coded_length or source.size
    source.claim(0, rows_start + length)
    if info.bits == 32 and not has_alpha(picture.pixels):
        stored = np.frombuffer(data, np.uint8, length, rows_start).reshape(-1, 4)
        if not info.coding and np.ptp(stored[:, 3]):
            source.lose("the fourth byte of each pixel, which the file does not call alpha")
    space = header[_COLOUR_SPACE] if info.length >= _V4_HEADER else b""
    if space in (_EMBEDDED, _LINKED) and info.length == _V5_HEADER:
        start, length = struct.unpack_from("<II", header, _PROFILE_PLACE)
        source.claim(_FILE_HEADER.size + start, length)
        if space == _EMBEDDED:
            picture.metadata["icc"] = header[start : start + length]
        else:
            source.leave("the link to a colour profile")
    elif space == _CALIBRATED and any(header[_CALIBRATION]):
        source.leave("the primaries and gamma")
    return picture


def write(picture: Picture) -> bytes:
    if has_alpha(picture.pixels):
        # Pillow writes a header without an alpha mask, so readers would take the picture as opaque.
        data = bytearray(imagecodecs.bmp_encode(np.ascontiguousarray(as_colour(picture.pixels))))
    else:
        indexed = find_indices(picture)
        image = indexed_image(*indexed) if indexed else Image.fromarray(picture.pixels)
        data = bytearray(save_image(image, "BMP"))
    density = whole_density(picture.metadata, METRES_PER_INCH, 2**31 - 1)
    if "dpi" in picture.metadata and not density:
        picture.notes.append("the resolution is out of BMP's range and is not kept")
    _RESOLUTION.pack_into(data, _RESOLUTION_START, *(density or (0, 0)))
    return bytes(data)
