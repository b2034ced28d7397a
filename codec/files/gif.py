"""GIF. Pillow codes the pictures; the blocks around them are ours, so that no frame is merged."""

import io
import struct
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from PIL import GifImagePlugin, Image

from codec.files.animation import box_around, changes, fit_loop, whole_ticks
from codec.files.metadata import PALETTE_KEYS
from codec.files.palette import find_indices
from codec.files.picture import Frames, Picture, PictureError, as_colour, has_alpha
from codec.files.pillow_images import from_file, indexed_image, play, save_image
from codec.files.source import Source
from codec.format.header import Box

_PALETTE_SIZE = 256
_SCREEN = struct.Struct("<6sHHBBB")  # signature, size, flags, background and aspect
_PLACE = struct.Struct("<HHHHB")
_CONTROL = struct.Struct("<BHB")  # flags, hundredths of a second, and the clear index
_HAS_TABLE, _TABLE_BITS = 0x80, 0x07
_EXTENSION, _PICTURE, _END = b"!", b",", b";"
_CONTROL_LABEL, _COMMENT_LABEL, _APPLICATION_LABEL = b"\xf9", b"\xfe", b"\xff"
_LOOP_NAMES, _ICC_NAME, _XMP_NAME = (b"NETSCAPE2.0", b"ANIMEXTS1.0"), b"ICCRGBG1012", b"XMP DataXMP"
_XMP_TRAILER = b"\1" + bytes(range(255, -1, -1)) + b"\0"
_STAY, _CLEAR = 1, 2
_TICK = 10  # milliseconds
_LONGEST_PIECE = 255


class _Block(NamedTuple):
    label: bytes
    """Of an extension; `_PICTURE` for a picture."""
    pieces: list[bytes]
    start: int
    """Of its pieces, in the file."""
    end: int


class _Drawing(NamedTuple):
    indices: np.ndarray
    palette: np.ndarray
    clear: int | None
    """The index that draws nothing."""


def read(source: Source) -> Picture:
    data = source.data
    _, width, height, _, _, aspect = _SCREEN.unpack_from(data)
    source.check_size(max(width, 1), max(height, 1))

    def open_image() -> GifImagePlugin.GifImageFile:
        return GifImagePlugin.GifImageFile(io.BytesIO(data))

    blocks = list(_split(data))
    picture = from_file(open_image(), source)
    source.claim(0, blocks[-1].end + data.startswith(_END, blocks[-1].end))
    metadata, durations, comments, delay, loop = picture.metadata, [], [], 0, None
    for label, pieces, start, end in blocks:
        name, *rest = pieces or [b""]
        if label == _PICTURE:
            durations.append(_TICK * delay)
            delay = 0
        elif label == _CONTROL_LABEL:
            _, delay, _ = _CONTROL.unpack_from(name)
        elif label == _COMMENT_LABEL:
            comments.append(b"".join(pieces))
        elif name in _LOOP_NAMES:
            loop = next((int.from_bytes(it[1:3], "little") for it in rest if it[0] == 1), loop)
        elif name == _ICC_NAME:
            metadata["icc"] = b"".join(rest)
        elif name == _XMP_NAME:  # plain text, which a trailer makes look like pieces
            metadata["xmp"] = data[start + 1 + len(name) : end].removesuffix(_XMP_TRAILER)
        elif label == _APPLICATION_LABEL:
            source.leave(f"the {name.decode('latin-1').strip()} block")
        else:
            source.leave("a block of text to draw")
    metadata["comment"] = b"\n".join(comments)
    if aspect not in (0, 49):  # a pixel is (aspect + 15) / 64 times as wide as it is high
        metadata["aspect"] = b"64 %d" % (aspect + 15)
    if len(durations) > 1:
        for key in PALETTE_KEYS:
            metadata.pop(key, None)
        picture.pixels = first = as_colour(picture.pixels)
        picture.frames = Frames(
            len(durations), lambda: _like(first, play(open_image, source)), durations, loop
        )
    return picture


def write(picture: Picture) -> bytes:
    rgba = _to_rgba(picture)
    drawing = _own_palette(picture) or _draw(rgba, rgba[..., 3] > 0, False, picture.notes)
    height, width = rgba.shape[:2]
    frame = _write_frame(drawing, Box(0, 0, width, height), 0, 0)
    return _write_front(picture, drawing.palette) + frame + _END


def write_frames(picture: Picture) -> Iterator[bytes]:
    """Each frame draws only what changes, so together they may show more than 256 colours."""
    assert picture.frames
    yield _write_front(picture, np.zeros((2, 3), np.uint8))
    loop = picture.frames.loop if picture.frames.durations else picture.frames.loop or 0
    if loop is not None:
        count = fit_loop(picture, loop, 65535, "GIF").to_bytes(2, "little")
        yield _extension(_APPLICATION_LABEL, _LOOP_NAMES[0], b"\1" + count)
    delays = whole_ticks(picture, _TICK, 65535, "GIF")
    frames, canvas = map(_to_rgba, picture.frames), None
    first = _to_rgba(picture)
    for (rgba, following), delay in zip(pairwise(chain(frames, [first])), delays, strict=True):
        opaque = rgba[..., 3] > 0
        # Nothing can be drawn that makes a pixel clear again: the frame before must be wiped.
        is_wiped = (opaque & (following[..., 3] == 0)).any()
        changed = changes(rgba, canvas)
        box = box_around(np.ones_like(changed) if is_wiped else changed)
        wanted = (changed & opaque)[box.slices]
        drawing = _draw(rgba[box.slices], wanted, has_alpha(picture.pixels), picture.notes)
        yield _write_frame(drawing, box, delay, _CLEAR if is_wiped else _STAY)
        canvas = np.zeros_like(rgba) if is_wiped else rgba
    yield _END


def _split(data: bytes) -> Iterator[_Block]:
    def table_length(flags: int) -> int:
        return 3 * (2 << (flags & _TABLE_BITS)) if flags & _HAS_TABLE else 0

    _, _, _, flags, _, _ = _SCREEN.unpack_from(data)
    at = _SCREEN.size + table_length(flags)
    while (mark := data[at : at + 1]) not in (_END, b""):
        if mark == _PICTURE:
            *_, flags = _PLACE.unpack_from(data, at + 1)
            label, at = mark, at + 1 + _PLACE.size + table_length(flags) + 1
        elif mark == _EXTENSION:
            label, at = data[at + 1 : at + 2], at + 2
        elif mark == b"\0":
            at += 1
            continue
        else:
            return
        start, pieces = at, []
        while at < len(data) and (length := data[at]):
            pieces += [] if label == _PICTURE else [data[at + 1 : at + 1 + length]]
            at += 1 + length
        if at >= len(data):
            raise PictureError("the GIF file is cut short")
        at += 1
        yield _Block(label, pieces, start, at)


def _like(first: np.ndarray, frames: Iterator[Picture]) -> Iterator[Picture]:
    """Pillow gives each frame the fewest channels that it needs, so this evens them out."""
    for frame in frames:
        pixels = as_colour(frame.pixels)
        if has_alpha(first) and not has_alpha(pixels):
            pixels = np.dstack([pixels, np.full(pixels.shape[:2], 255, np.uint8)])
        yield Picture(pixels if has_alpha(first) else pixels[..., :3])


def _to_rgba(picture: Picture) -> np.ndarray:
    """Pixels that are either opaque or all zeros."""
    rgba = np.array(Image.fromarray(picture.pixels).convert("RGBA"))
    alpha = rgba[..., 3]
    if ((alpha > 0) & (alpha < 255)).any():
        picture.notes.append("GIF has no partial transparency, so alpha is rounded")
    is_clear = alpha < 128
    alpha[:], rgba[is_clear] = 255, 0
    return rgba


def _own_palette(picture: Picture) -> _Drawing | None:
    if not (indexed := find_indices(picture)):
        return None
    indices, palette = indexed
    clear = np.flatnonzero(palette[:, 3:] < 255)
    if len(clear) > 1 or palette[clear, 3:].any():
        return None
    return _Drawing(indices, palette[:, :3], int(clear[0]) if len(clear) else None)


def _draw(rgba: np.ndarray, wanted: np.ndarray, with_alpha: bool, notes: list[str]) -> _Drawing:
    """Indices for the `wanted` pixels. The others are left as they are, or drawn as they are."""
    packed = np.ascontiguousarray(rgba).view("<u4")[..., 0]
    colours = np.unique(packed[wanted])
    if len(colours) == _PALETTE_SIZE and rgba[..., 3].all() and np.isin(packed, colours).all():
        wanted = np.ones_like(wanted)
    room = _PALETTE_SIZE - (not wanted.all())
    if len(colours) <= room:
        palette = colours.view(np.uint8).reshape(-1, 4)[:, :3]
        chosen = np.searchsorted(colours, packed[wanted])
    else:
        notes.insert(0, f"GIF has a palette, so the picture is reduced to {room} colours")
        row = Image.fromarray(rgba[wanted][None, :, :3]).quantize(room, Image.Quantize.MEDIANCUT)
        palette = np.array(row.getpalette(), np.uint8).reshape(-1, 3)[:room]
        chosen = np.array(row)[0]
    # Readers take an animation to have alpha if its first frame has a clear index.
    has_clear = len(palette) < _PALETTE_SIZE and (with_alpha or not wanted.all())
    indices = np.full(wanted.shape, len(palette) % _PALETTE_SIZE, np.uint8)
    indices[wanted] = chosen
    if has_clear:
        return _Drawing(indices, np.pad(palette, ((0, 1), (0, 0))), len(palette))
    return _Drawing(indices, palette, None)


def _write_front(picture: Picture, palette: np.ndarray) -> bytes:
    height, width = picture.pixels.shape[:2]
    flags, table = _write_table(palette)
    front = _SCREEN.pack(b"GIF89a", width, height, flags | 0x70, 0, 0) + table  # 8-bit colours
    comment = picture.metadata.get("comment", b"")
    pieces = (comment[at : at + _LONGEST_PIECE] for at in range(0, len(comment), _LONGEST_PIECE))
    return front + (_extension(_COMMENT_LABEL, *pieces) if comment else b"")


def _write_frame(drawing: _Drawing, box: Box, delay: int, disposal: int) -> bytes:
    control = _CONTROL.pack(
        (disposal << 2) | (drawing.clear is not None), delay, drawing.clear or 0
    )
    flags, table = _write_table(drawing.palette) if disposal else (0, b"")
    image = indexed_image(drawing.indices, drawing.palette)
    file = save_image(image, "GIF", optimize=False, interlace=False)
    *_, coded = _split(file)
    codes = file[coded.start - 1 : coded.end]  # from the byte that gives their length
    return _extension(_CONTROL_LABEL, control) + _PICTURE + _PLACE.pack(*box, flags) + table + codes


def _write_table(palette: np.ndarray) -> tuple[int, bytes]:
    bits = max((len(palette) - 1).bit_length(), 1)
    return _HAS_TABLE | (bits - 1), palette.tobytes().ljust(3 * 2**bits, b"\0")


def _extension(label: bytes, *pieces: bytes) -> bytes:
    return _EXTENSION + label + b"".join(bytes([len(it)]) + it for it in pieces) + b"\0"
