"""Turning a picture the way it is displayed.

The pixels are turned and the tags reset, so that masks line up and the picture stays upright
in formats that have no such tag, or once its metadata is stripped.
"""

import re
import struct
from dataclasses import replace

import numpy as np

from codec.files.picture import Picture

_EXIF_TAG = 0x0112
_EXIF_INTEGERS = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i"}
_XMP_TAG = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)([1-8])""")

# For each orientation: whether to swap the axes, and then the step along rows and columns.
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


def upright(picture: Picture) -> Picture:
    orientation, metadata = take_orientation(picture.metadata)
    if orientation not in _TURNS:
        return replace(picture, metadata=metadata)
    swap, row_step, column_step = _TURNS[orientation]
    pixels = picture.pixels
    if swap:
        pixels = pixels.swapaxes(0, 1)
        for key in metadata.keys() & {"dpi", "aspect"}:
            metadata[key] = b" ".join(reversed(metadata[key].split()))
    pixels = np.ascontiguousarray(pixels[::row_step, ::column_step])
    return replace(picture, pixels=pixels, metadata=metadata)


def take_orientation(metadata: dict[str, bytes]) -> tuple[int, dict[str, bytes]]:
    """The orientation that the metadata states, and a copy that states "upright"."""
    metadata = dict(metadata)
    orientation = 1
    if match := _XMP_TAG.search(metadata.get("xmp", b"")):
        orientation = int(match[2])
        metadata["xmp"] = _XMP_TAG.sub(rb"\g<1>1", metadata["xmp"])
    if field := _find_exif_field(metadata.get("exif", b"")):
        layout, offset = field
        # Patched in place: writing the structure anew would break the offsets in maker notes.
        exif = bytearray(metadata["exif"])
        (orientation,) = struct.unpack_from(layout, exif, offset)
        if orientation in _TURNS:
            struct.pack_into(layout, exif, offset, 1)
            metadata["exif"] = bytes(exif)
    return orientation, metadata


def _find_exif_field(exif: bytes) -> tuple[str, int] | None:
    """The struct layout and the offset of the orientation's value."""
    order = "<" if exif.startswith(b"II") else ">"
    try:
        (directory,) = struct.unpack_from(order + "I", exif, 4)
        (entries,) = struct.unpack_from(order + "H", exif, directory)
        for entry in range(directory + 2, directory + 2 + 12 * entries, 12):
            tag, kind = struct.unpack_from(order + "HH8x", exif, entry)
            if tag == _EXIF_TAG and kind in _EXIF_INTEGERS:
                return order + _EXIF_INTEGERS[kind], entry + 8
    except struct.error:
        pass  # Viewers ignore a broken EXIF block too.
    return None
