"""The decoder: a file's tiles, each from its parts, into one picture."""

import warnings
from numbers import Integral

import numpy as np

from bitstream.errors import FormatError
from codec.format.header import MAX_PIXELS, Box
from codec.format.sections import as_stream, open_file, read_tiles
from codec.format.tile import decode_tile
from codec.options import check_number
from codec.threads import run_jobs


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
            picture[box.slices] = decode_tile(payload or b"", header, box)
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
