"""GIF. Pillow codes the pictures; the blocks around them are ours, so that no frame is merged."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from PIL import Image

from codec.files.animation import box_around, changes, fit_loop, whole_ticks
from codec.files.gif_blocks import (
    CLEAR,
    CONTROL,
    CONTROL_LABEL,
    END,
    EXTENSION,
    GO_BACK,
    HAS_TABLE,
    PALETTE_SIZE,
    PICTURE,
    PLACE,
    SCREEN,
    STAY,
    Block,
    Patch,
    list_patches,
    play,
    read_patch,
    split,
)
from codec.files.palette import TWINS_IN_ANIMATION, find_indices, has_twins, look_up
from codec.files.picture import Frames, Picture, PictureError, count_channels, has_alpha
from codec.files.pillow_images import indexed_image, save_image
from codec.files.source import Source
from codec.format.header import Box

_COMMENT_LABEL, _APPLICATION_LABEL = b"\xfe", b"\xff"
_LOOP_NAMES, _ICC_NAME, _XMP_NAME = (b"NETSCAPE2.0", b"ANIMEXTS1.0"), b"ICCRGBG1012", b"XMP DataXMP"
_XMP_TRAILER = b"\1" + bytes(range(255, -1, -1)) + b"\0"
_TICK = 10  # milliseconds
_LONGEST_PIECE = 255


class _Drawing(NamedTuple):
    indices: np.ndarray
    palette: np.ndarray
    clear: int | None
    """The index that draws nothing."""


def read(source: Source) -> Picture:
    data = source.data
    _, width, height, _, _, aspect = SCREEN.unpack_from(data)
    blocks = list(split(data))
    if not (patches := list(list_patches(data, blocks))):
        raise PictureError("the GIF file is cut short or holds no picture")
    source.claim(0, blocks[-1].end + data.startswith(END, blocks[-1].end))
    # The screen grows to hold the first picture, and cuts the later ones.
    first = patches[0].box
    width, height = max(width, first.x + first.width), max(height, first.y + first.height)
    source.check_size(width, height)
    for _, _, across, down in (patch.box for patch in patches):
        source.check_size(max(across, 1), max(down, 1))
    if any(it.box.x + it.box.width > width or it.box.y + it.box.height > height for it in patches):
        source.lose("the parts of frames that lie outside the picture")
    metadata, loop = _read_extensions(blocks, source)
    if aspect not in (0, 49):  # a pixel is (aspect + 15) / 64 times as wide as it is high
        metadata["aspect"] = b"64 %d" % (aspect + 15)
    channels = 4 if _shows_through(data, patches, width, height) else 3

    def read_frames() -> Iterator[Picture]:
        return (Picture(rgba[..., :channels].copy()) for rgba in play(data, patches, width, height))

    if [patch.box for patch in patches] == [Box(0, 0, width, height)]:
        indices, palette = read_patch(data, patches[0])
        picture = look_up(indices, palette[:, :channels])
    else:
        picture = next(read_frames())
        _keep_shared_palette(picture, patches, source)
    picture.metadata |= metadata
    picture.frames = Frames(len(patches), read_frames, [_TICK * it.delay for it in patches], loop)
    return picture


def write(picture: Picture) -> bytes:
    rgba = _to_rgba(picture)
    drawing = _own_palette(picture) or _draw(rgba, rgba[..., 3] > 0, False, picture.notes)
    height, width = rgba.shape[:2]
    frame = _write_frame(drawing, Box(0, 0, width, height), 0, 0, has_table=False)
    return _write_front(picture, drawing.palette) + frame + END


def write_frames(picture: Picture) -> Iterator[bytes]:
    """Each frame draws only what changes, so together they may show more than 256 colours."""
    assert picture.frames
    own, shared = _own_palette(picture), {"palette": picture.metadata.get("palette", b"")}
    yield _write_front(picture, own.palette if own else np.zeros((2, 3), np.uint8))
    loop = picture.frames.loop if picture.frames.durations else picture.frames.loop or 0
    if loop is not None:
        count = fit_loop(picture, loop, 65535, "GIF").to_bytes(2, "little")
        yield _extension(_APPLICATION_LABEL, _LOOP_NAMES[0], b"\1" + count)
    delays = whole_ticks(picture, _TICK, 65535, "GIF")
    looped = ((frame, _to_rgba(frame)) for frame in chain(picture.frames, [picture]))
    canvas = None
    for ((frame, rgba), (_, following)), delay in zip(pairwise(looped), delays, strict=True):
        opaque = rgba[..., 3] > 0
        # Nothing can be drawn that makes a pixel clear again: the frame before must be wiped.
        is_wiped = (opaque & (following[..., 3] == 0)).any()
        changed = changes(rgba, canvas)
        box = box_around(np.ones_like(changed) if is_wiped else changed)
        wanted = (changed & opaque)[box.slices]
        indexed = own and _own_palette(Picture(frame.pixels[box.slices], shared))
        drawing = indexed or _draw(rgba[box.slices], wanted, has_alpha(frame.pixels), picture.notes)
        yield _write_frame(drawing, box, delay, CLEAR if is_wiped else STAY, has_table=not indexed)
        canvas = np.zeros_like(rgba) if is_wiped else rgba
    yield END


def _keep_shared_palette(picture: Picture, patches: list[Patch], source: Source) -> None:
    """Indices mean the same all through a file only if every patch has the same table."""
    channels = count_channels(picture.pixels)
    if len({(patch.table, patch.clear if channels == 4 else None) for patch in patches}) > 1:
        return source.leave("the frames' own palettes")
    _, palette = read_patch(source.data, patches[0])
    picture.metadata["palette"] = palette[:, :channels].tobytes()
    if has_twins(picture):  # as most tables have, in the entries that pad them
        drawn = (np.setdiff1d(read_patch(source.data, it)[0], [it.clear or 0]) for it in patches)
        if (
            "palette-twins"
            in look_up(np.hstack([[0], *drawn])[None], palette[:, :channels]).metadata
        ):
            picture.notes.append(TWINS_IN_ANIMATION)


def _read_extensions(blocks: list[Block], source: Source) -> tuple[dict[str, bytes], int | None]:
    """The metadata and the loop count."""
    metadata, comments, loop = {}, [], None
    for label, pieces, start, end in blocks:
        name, *rest = pieces or [b""]
        if label == _COMMENT_LABEL:
            comments.append(b"".join(pieces))
        elif label in (PICTURE, CONTROL_LABEL):
            continue
        elif name in _LOOP_NAMES:
            loop = next((int.from_bytes(it[1:3], "little") for it in rest if it[0] == 1), loop)
        elif name == _ICC_NAME:
            metadata["icc"] = b"".join(rest)
        elif name == _XMP_NAME:  # plain text, which a trailer makes look like pieces
            metadata["xmp"] = source.data[start + 1 + len(name) : end].removesuffix(_XMP_TRAILER)
        elif label == _APPLICATION_LABEL:
            source.leave(f"the {name.decode('latin-1').strip()} block")
        else:
            source.leave("a block of text to draw")
    return metadata | {"comment": b"\n".join(comments)}, loop


def _shows_through(data: bytes, patches: list[Patch], width: int, height: int) -> bool:
    """Whether the frames have alpha. Most use a clear index only to leave pixels as they were."""
    if patches[0].clear is not None:
        return True
    covers = patches[0].box == Box(0, 0, width, height)
    if covers and not any(patch.disposal in (CLEAR, GO_BACK) for patch in patches[:-1]):
        return False
    return not all(rgba[..., 3].all() for rgba in play(data, patches, width, height))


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
    if len(colours) == PALETTE_SIZE and rgba[..., 3].all() and np.isin(packed, colours).all():
        wanted = np.ones_like(wanted)
    room = PALETTE_SIZE - (not wanted.all())
    if len(colours) <= room:
        palette = colours.view(np.uint8).reshape(-1, 4)[:, :3]
        chosen = np.searchsorted(colours, packed[wanted])
    else:
        notes.insert(0, f"GIF has a palette, so the picture is reduced to {room} colours")
        row = Image.fromarray(rgba[wanted][None, :, :3]).quantize(room, Image.Quantize.MEDIANCUT)
        palette = np.array(row.getpalette(), np.uint8).reshape(-1, 3)[:room]
        chosen = np.array(row)[0]
    # Readers take an animation to have alpha if its first frame has a clear index.
    has_clear = len(palette) < PALETTE_SIZE and (with_alpha or not wanted.all())
    indices = np.full(wanted.shape, len(palette) % PALETTE_SIZE, np.uint8)
    indices[wanted] = chosen
    if has_clear:
        return _Drawing(indices, np.pad(palette, ((0, 1), (0, 0))), len(palette))
    return _Drawing(indices, palette, None)


def _write_front(picture: Picture, palette: np.ndarray) -> bytes:
    height, width = picture.pixels.shape[:2]
    flags, table = _write_table(palette)
    front = SCREEN.pack(b"GIF89a", width, height, flags | 0x70, 0, 0) + table  # 8-bit colours
    comment = picture.metadata.get("comment", b"")
    pieces = (comment[at : at + _LONGEST_PIECE] for at in range(0, len(comment), _LONGEST_PIECE))
    return front + (_extension(_COMMENT_LABEL, *pieces) if comment else b"")


def _write_frame(drawing: _Drawing, box: Box, delay: int, disposal: int, has_table: bool) -> bytes:
    control = CONTROL.pack((disposal << 2) | (drawing.clear is not None), delay, drawing.clear or 0)
    flags, table = _write_table(drawing.palette) if has_table else (0, b"")
    image = indexed_image(drawing.indices, drawing.palette)
    file = save_image(image, "GIF", optimize=False, interlace=False)
    *_, coded = split(file)
    codes = file[coded.start - 1 : coded.end]  # from the byte that gives their length
    return _extension(CONTROL_LABEL, control) + PICTURE + PLACE.pack(*box, flags) + table + codes


def _write_table(palette: np.ndarray) -> tuple[int, bytes]:
    bits = max((len(palette) - 1).bit_length(), 1)
    return HAS_TABLE | (bits - 1), palette.tobytes().ljust(3 * 2**bits, b"\0")


def _extension(label: bytes, *pieces: bytes) -> bytes:
    return EXTENSION + label + b"".join(bytes([len(it)]) + it for it in pieces) + b"\0"
