"""The decoder: a file's tiles, each from its parts, into one picture."""

import warnings
from numbers import Integral

import numpy as np

from bitstream.errors import FormatError
from codec.header import MAX_PIXELS, Box, Header, as_stream, open_file, read_tiles
from codec.no_data import NO_DATA, apply_no_data
from codec.options import check_number
from codec.parts import Parts, unpack_parts
from codec.progress import run_jobs


class RecoveryWarning(UserWarning):
    """Tiles were lost and have been inpainted. `lost` holds each one's (x, y, width, height)."""

    def __init__(self, message: str, lost: tuple[tuple[int, int, int, int], ...] = ()) -> None:
        super().__init__(message)
        self.lost = list(lost)


def decode(
    data: bytes,
    *,
    recover: bool = False,
    max_pixels: int | None = MAX_PIXELS,
    threads: int | None = None,
) -> np.ndarray:
    """The picture in a `.lac` file, with the shape and dtype that it was encoded from.

    Damaged or foreign data raises `FormatError`, as does a picture of more than `max_pixels`.
    With `recover`, damaged tiles are inpainted from the whole ones, and a `RecoveryWarning` says
    which. `threads` defaults to every core; the pixels do not depend on it.
    """
    for name, value in (("max_pixels", max_pixels), ("threads", threads)):
        if value is not None:
            check_number(name, value, Integral, 1, None)
    stream = as_stream(data)
    header, entries = open_file(stream)
    if max_pixels is not None and header.width * header.height > max_pixels:
        size = f"{header.width}x{header.height}"
        raise FormatError(
            f"the picture is {size}, over the limit of {max_pixels:,} pixels (max_pixels)"
        )
    payloads = list(read_tiles(stream, entries, recover))
    picture = np.zeros((header.height, header.width, header.channels), header.dtype)

    def place(tile: tuple[Box, bytes | None]) -> bool:
        box, payload = tile
        try:
            picture[box.slices] = decode_tile(unpack_parts(payload or b""), header, box)
        except FormatError:
            if not recover:
                raise
            return False
        return True

    boxes = header.boxes()
    placed = run_jobs(place, list(zip(boxes, payloads, strict=True)), threads)
    if lost := [box for box, is_whole in zip(boxes, placed, strict=True) if not is_whole]:
        from codec.recovery import describe_loss, inpaint_lost_tiles

        picture = inpaint_lost_tiles(picture, lost, header)
        warnings.warn(RecoveryWarning(describe_loss(lost, header), tuple(lost)), stacklevel=2)
    return picture.reshape(header.shape)


def decode_tile(parts: Parts, header: Header, box: Box) -> np.ndarray:
    """A tile's (H, W, C) samples."""
    size = box.height, box.width
    tile = np.zeros((*size, header.channels), header.dtype)
    colour = tile[..., : header.colours]
    marks = np.zeros((*size, 1), np.uint8)
    if "no_data" in parts:
        marks = _decode_exact(parts, "no_data", marks)
    if "tree" in parts:
        from codec.painting import decode_lossy

        colour[...] = decode_lossy(parts, header, box)
    else:
        where = marks[..., 0] != NO_DATA if "no_data" in parts else None
        coded = colour if "alpha" in parts else tile
        coded[...] = _decode_exact(parts, "pixels", coded, where)
    if header.channels > header.colours and ("alpha" in parts or "tree" in parts):
        tile[..., -1:] = _decode_exact(parts, "alpha", tile[..., -1:])
    if header.max_error != 0:
        apply_no_data(colour, marks, header)
    return tile


def _decode_exact(
    parts: Parts, name: str, like: np.ndarray, where: np.ndarray | None = None
) -> np.ndarray:
    from codec.pixels.decoder import decode_pixels

    if name not in parts:
        raise FormatError(f"a tile lacks its {name}")
    return decode_pixels(parts[name], like.shape, like.dtype, where)
