"""BMP."""

import io
import struct
from typing import NamedTuple

import numpy as np
from PIL import BmpImagePlugin, Image

from codec.files.metadata import METRES_PER_INCH, pack_pair, whole_density
from codec.files.palette import find_indices
from codec.files.picture import Picture, PictureError, as_colour, has_alpha
from codec.files.pillow_images import from_file, indexed_image, save_image
from codec.files.pnm import take_samples
from codec.files.samples import widen_each
from codec.files.source import Source

_FILE_HEADER = struct.Struct("<10xI")  # where the rows start
_INFO = struct.Struct("<IiiHHII")
_RESOLUTION, _RESOLUTION_START = struct.Struct("<II"), 38
_OLDEST_HEADER, _V4_HEADER, _V5_HEADER = 12, 108, 124
_PLAIN, _RUN_LENGTH_CODINGS, _MASKED, _MASKED_WITH_ALPHA = 0, (1, 2), 3, 6
_PLAIN_MASKS = {16: (0x7C00, 0x03E0, 0x001F), 32: (0xFF0000, 0x00FF00, 0x0000FF)}
_MASKS_START, _SHORTEST_WITH_ALPHA = 54, 56
# From the start of the second header.
_COLOUR_SPACE, _CALIBRATION, _PROFILE_PLACE = slice(56, 60), slice(60, 108), 112
_EMBEDDED, _LINKED, _CALIBRATED, _SRGB = b"DEBM", b"KNIL", bytes(4), b"BGRs"


class _Info(NamedTuple):
    length: int
    width: int
    height: int
    planes: int
    bits: int
    coding: int = 0
    coded_length: int = 0

    @property
    def row_length(self) -> int:
        return -(-self.width * self.bits // 32) * 4

    @property
    def longest_table(self) -> int:
        """The bytes of the palette or of the masks, which follow the header."""
        if self.bits <= 8:
            return 4 << self.bits
        return 4 * 4 * (self.coding in (_MASKED, _MASKED_WITH_ALPHA))


def read(source: Source) -> Picture:
    data = source.data
    (rows_start,), header = _FILE_HEADER.unpack_from(data), data[_FILE_HEADER.size :]
    if header[0] == _OLDEST_HEADER:
        info = _Info(*struct.unpack_from("<IHHHH", header))
    else:
        info = _Info(*_INFO.unpack_from(header))
    source.check_size(info.width, abs(info.height))
    length = info.row_length * abs(info.height)
    if info.coding in _RUN_LENGTH_CODINGS:
        length = info.coded_length or source.size
    if info.bits in (16, 32) and info.coding in (_PLAIN, _MASKED, _MASKED_WITH_ALPHA):
        picture = _read_fields(source, info, rows_start)
    else:
        picture = from_file(BmpImagePlugin.BmpImageFile(io.BytesIO(data)), source)
    if info.length > _OLDEST_HEADER:
        density = _RESOLUTION.unpack_from(data, _RESOLUTION_START)
        picture.metadata["dpi"] = pack_pair(*(each * METRES_PER_INCH for each in density))
    source.claim(0, _FILE_HEADER.size + info.length + info.longest_table)
    source.claim(rows_start, length)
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
        data = _write_with_alpha(as_colour(picture.pixels))
    else:
        indexed = find_indices(picture)
        image = indexed_image(*indexed) if indexed else Image.fromarray(picture.pixels)
        data = bytearray(save_image(image, "BMP"))
    density = whole_density(picture.metadata, METRES_PER_INCH, 2**31 - 1)
    if "dpi" in picture.metadata and not density:
        picture.notes.append("the resolution is out of BMP's range and is not kept")
    _RESOLUTION.pack_into(data, _RESOLUTION_START, *(density or (0, 0)))
    return bytes(data)


def _write_with_alpha(rgba: np.ndarray) -> bytearray:
    """Pillow writes a header without an alpha mask, so readers would take the picture as opaque."""
    height, width, _ = rgba.shape
    info = _INFO.pack(*_Info(_V4_HEADER, width, height, 1, 32, _MASKED, rgba.nbytes))
    info = info.ljust(_MASKS_START - _FILE_HEADER.size, b"\0")
    info += struct.pack("<4I4s", *_PLAIN_MASKS[32], 0xFF000000, _SRGB)
    rows_start = _FILE_HEADER.size + _V4_HEADER
    front = struct.pack("<2sI4xI", b"BM", rows_start + rgba.nbytes, rows_start) + info
    return bytearray(front.ljust(rows_start, b"\0") + rgba[::-1, :, [2, 1, 0, 3]].tobytes())


def _read_fields(source: Source, info: _Info, rows_start: int) -> Picture:
    """Pixels of 16 or 32 bits. Pillow knows few of the masks that divide them into channels."""
    masks: tuple[int, ...] = _PLAIN_MASKS[info.bits]
    if info.coding != _PLAIN:
        count = 3 + (info.coding == _MASKED_WITH_ALPHA or info.length >= _SHORTEST_WITH_ALPHA)
        masks = struct.unpack_from(f"<{count}I", source.data, _MASKS_START)
        masks = masks if masks[-1] else masks[:3]
    shifts = [max((mask & -mask).bit_length() - 1, 0) for mask in masks]
    whites = [mask >> shift or 1 for mask, shift in zip(masks, shifts, strict=True)]
    if max(whites) > 65535:
        raise PictureError("BMP with channels of over 16 bits cannot be read")
    size = info.bits // 8
    rows = take_samples(
        source.data, rows_start, f"<u{size}", (abs(info.height), info.row_length // size)
    )
    words = rows[:: -1 if info.height > 0 else 1, : info.width].astype(np.uint32)
    if np.ptp(words & ~np.bitwise_or.reduce(np.array(masks, np.uint32))):
        source.lose("the spare bits of each pixel, which the file does not call alpha")
    levels = [(words & mask) >> shift for mask, shift in zip(masks, shifts, strict=True)]
    return widen_each(np.dstack(levels), whites)
