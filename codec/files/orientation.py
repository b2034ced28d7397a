"""Turning a picture the way it is displayed.

The pixels are turned and the tags reset, so that masks line up and the picture stays upright
in formats that have no such tag, or once its metadata is stripped.
"""

import contextlib
import io
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from codec.files import ifd, xmp
from codec.files.palette import pack_twins, unpack_twins
from codec.files.picture import Picture
from codec.files.tags import Tag

_XMP_TAG = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)([1-8])""")
_SWAPPED_TAGS = (
    (Tag.WIDTH, Tag.HEIGHT),
    (Tag.X_RESOLUTION, Tag.Y_RESOLUTION),
    (Tag.EXIF_WIDTH, Tag.EXIF_HEIGHT),
)


class Turn(NamedTuple):
    """Whether to swap the axes, and then the step along rows and along columns."""

    swap: bool = False
    row_step: int = 1
    column_step: int = 1

    def apply(self, pixels: np.ndarray) -> np.ndarray:
        swapped = pixels.swapaxes(0, 1) if self.swap else pixels
        return np.ascontiguousarray(swapped[:: self.row_step, :: self.column_step])


TURNS = {
    1: Turn(),
    2: Turn(column_step=-1),
    3: Turn(row_step=-1, column_step=-1),
    4: Turn(row_step=-1),
    5: Turn(swap=True),
    6: Turn(swap=True, column_step=-1),
    7: Turn(swap=True, row_step=-1, column_step=-1),
    8: Turn(swap=True, row_step=-1),
}


def upright(picture: Picture) -> Picture:
    turn = stated_turn(picture.metadata)
    turned = already_upright(picture, turn)
    if turn != Turn():
        turned.pixels = turn.apply(picture.pixels)
        if "palette-twins" in picture.metadata:
            twins = unpack_twins(picture.metadata, picture.pixels.shape)
            turned.metadata["palette-twins"] = pack_twins(turn.apply(twins))
    return turned


def stated_turn(metadata: dict[str, bytes]) -> Turn:
    with contextlib.suppress(ValueError, KeyError):  # Viewers ignore a broken EXIF block too.
        directory, _ = ifd.unpack(metadata["exif"])
        return TURNS.get(directory[Tag.ORIENTATION].first, Turn())
    match = _XMP_TAG.search(metadata.get("xmp", b""))
    return TURNS[int(match[2])] if match else Turn()


def already_upright(picture: Picture, turn: Turn) -> Picture:
    """`picture` with metadata that is true of pixels that have had their `turn`."""
    metadata, notes = dict(picture.metadata), list(picture.notes)
    if "xmp" in metadata:
        metadata["xmp"] = _XMP_TAG.sub(rb"\g<1>1", metadata["xmp"])
        if turn.swap:
            metadata["xmp"] = xmp.without(metadata["xmp"], xmp.SIDES)
    if turn.swap:
        for key in metadata.keys() & {"dpi", "aspect"}:
            metadata[key] = b" ".join(reversed(metadata[key].split()))
    if "exif" in metadata:
        # Patched in place, which keeps whatever a maker note points to.
        exif = bytearray(metadata["exif"])
        with contextlib.suppress(ValueError):
            _reset_tags(exif, turn)
            if turn != Turn() and _erase_thumbnail(exif):
                notes.append("the picture is turned upright, so its EXIF thumbnail is not kept")
        metadata["exif"] = bytes(exif)
    return replace(picture, metadata=metadata, notes=notes)


def _reset_tags(exif: bytearray, turn: Turn) -> None:
    def overwrite(field: ifd.Field, numbers: np.ndarray) -> None:
        raw = numbers.astype(field.numbers.dtype).tobytes()
        if len(raw) == field.numbers.nbytes:
            exif[field.offset : field.offset + len(raw)] = raw

    tags, _ = ifd.unpack(bytes(exif))
    if Tag.ORIENTATION in tags and tags[Tag.ORIENTATION].first in TURNS:
        overwrite(tags[Tag.ORIENTATION], np.ones(1))
    if ifd.EXIF in tags:
        tags |= tags[ifd.EXIF].inner or {}
    for across, down in _SWAPPED_TAGS if turn.swap else ():
        if across in tags and down in tags:
            overwrite(tags[across], tags[down].numbers)
            overwrite(tags[down], tags[across].numbers)


def _erase_thumbnail(exif: bytearray) -> bool:
    structure = ifd.Structure(io.BytesIO(exif))
    link, second = structure.link(structure.first)
    if not second:
        return False
    exif[link : link + 4] = bytes(4)
    tags = structure.directory(second)
    if ifd.THUMBNAIL_START in tags and ifd.THUMBNAIL_LENGTH in tags:
        start = tags[ifd.THUMBNAIL_START].first
        end = start + tags[ifd.THUMBNAIL_LENGTH].first
        if exif[start:end].startswith(b"\xff\xd8"):
            exif[start:end] = bytes(end - start) if exif[end:].strip(b"\0") else b""
    return True
