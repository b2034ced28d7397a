"""The blocks of a GIF file, and the frames that they draw, as a browser shows them."""

import io
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from PIL import GifImagePlugin

from codec.files.picture import PictureError
from codec.format.header import Box

SCREEN = struct.Struct("<6sHHBBB")  # signature, size, flags, background and aspect
PLACE = struct.Struct("<HHHHB")
CONTROL = struct.Struct("<BHB")  # flags, hundredths of a second, and the clear index
EXTENSION, PICTURE, END = b"!", b",", b";"
CONTROL_LABEL = b"\xf9"
HAS_TABLE = 0x80
STAY, CLEAR, GO_BACK = 1, 2, 3
PALETTE_SIZE = 256
_INTERLACED, _TABLE_BITS = 0x40, 0x07
_GREYS = np.arange(PALETTE_SIZE, dtype=np.uint8).repeat(3).tobytes()  # for a file without a table


class Block(NamedTuple):
    label: bytes
    """Of an extension; `PICTURE` for a picture."""
    pieces: list[bytes]
    """A picture has its place and its table here."""
    start: int
    """Of its pieces, in the file."""
    end: int


class Patch(NamedTuple):
    """One picture of the file, which draws a frame over what is left of the one before."""

    box: Box
    table: bytes
    flags: int
    codes: slice
    """Of the file, from the byte that gives their length."""
    clear: int | None
    delay: int
    disposal: int


def split(data: bytes) -> Iterator[Block]:
    at = SCREEN.size + len(_shared_table(data))
    while (mark := data[at : at + 1]) not in (END, b""):
        if mark == PICTURE:
            table_start = at + 1 + PLACE.size
            table_end = table_start + _table_length(PLACE.unpack_from(data, at + 1)[-1])
            pieces = [data[at + 1 : table_start], data[table_start:table_end]]
            label, at = mark, table_end + 1
        elif mark == EXTENSION:
            label, at, pieces = data[at + 1 : at + 2], at + 2, []
        elif mark == b"\0":
            at += 1
            continue
        else:
            return
        start = at
        while at < len(data) and (length := data[at]):
            pieces += [] if label == PICTURE else [data[at + 1 : at + 1 + length]]
            at += 1 + length
        if at >= len(data):
            raise PictureError("the GIF file is cut short")
        at += 1
        yield Block(label, pieces, start, at)


def list_patches(data: bytes, blocks: list[Block]) -> Iterator[Patch]:
    shared, control = _shared_table(data) or _GREYS, bytes(CONTROL.size)
    for label, pieces, start, end in blocks:
        if label == CONTROL_LABEL and pieces:
            control = pieces[0]
        elif label == PICTURE:
            place, table = pieces
            *box, flags = PLACE.unpack(place)
            methods, delay, index = CONTROL.unpack_from(control)
            clear, disposal = index if methods & 1 else None, (methods >> 2) & 7
            codes = slice(start - 1, end)
            yield Patch(Box(*box), table or shared, flags, codes, clear, delay, disposal)
            control = bytes(CONTROL.size)


def read_patch(data: bytes, patch: Patch) -> tuple[np.ndarray, np.ndarray]:
    """Its indices, and its table in RGBA. Pillow undoes the codes, given them as a whole file."""
    _, _, width, height = patch.box
    front = SCREEN.pack(b"GIF89a", width, height, 0, 0, 0)
    place = PLACE.pack(0, 0, width, height, patch.flags & _INTERLACED)
    file = io.BytesIO(front + PICTURE + place + data[patch.codes] + END)
    indices = np.zeros((height, width), np.uint8)
    if width and height:
        indices = np.asarray(GifImagePlugin.GifImageFile(file))
    entries = max(len(patch.table) // 3, int(indices.max(initial=0)) + 1, (patch.clear or 0) + 1)
    colours = np.frombuffer(patch.table.ljust(3 * entries, b"\0"), np.uint8).reshape(-1, 3)
    opacity = np.where(np.arange(entries) == patch.clear, 0, 255).astype(np.uint8)
    return indices, np.column_stack([colours, opacity])


def play(data: bytes, patches: list[Patch], width: int, height: int) -> Iterator[np.ndarray]:
    """Each frame in RGBA, in one array that the next frame is drawn into."""
    canvas, ground = np.empty((height, width, 4), np.uint8), _background(data, patches)
    canvas[:] = ground
    for number, patch in enumerate(patches):
        indices, palette = read_patch(data, patch)
        area = canvas[patch.box.slices]
        under = area.copy() if patch.disposal == GO_BACK else ground
        indices = indices[: area.shape[0], : area.shape[1]]
        is_drawn = indices != patch.clear if number else True
        # Whole pixels as single numbers, which is several times quicker.
        drawn = palette.view(np.uint32).take(indices)
        np.copyto(area.view(np.uint32)[..., 0], drawn, where=is_drawn)
        yield canvas
        if patch.disposal in (CLEAR, GO_BACK):
            area[:] = under


def _background(data: bytes, patches: list[Patch]) -> np.ndarray:
    """Clear, under the colour of the clear index, unless the file knows no transparency."""
    *_, index, _aspect = SCREEN.unpack_from(data)
    keyed = next((patch for patch in patches if patch.clear is not None), None)
    table, index = (keyed.table, keyed.clear or 0) if keyed else (_shared_table(data), index)
    colour = table[3 * index : 3 * index + 3].ljust(3, b"\0")
    return np.array([*colour, 0 if keyed else 255], np.uint8)


def _shared_table(data: bytes) -> bytes:
    *_, flags, _background, _aspect = SCREEN.unpack_from(data)
    return data[SCREEN.size : SCREEN.size + _table_length(flags)]


def _table_length(flags: int) -> int:
    return 3 * (2 << (flags & _TABLE_BITS)) if flags & HAS_TABLE else 0
