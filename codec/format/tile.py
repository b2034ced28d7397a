"""One tile, from its parts to its samples. Each stage is imported when a file needs it."""

import numpy as np

from bitstream.errors import FormatError
from codec.format.header import Box, Header
from codec.format.no_data import NO_DATA, apply_no_data
from codec.format.parts import Parts, unpack_parts


def decode_tile(
    payload: bytes, header: Header, box: Box, before: np.ndarray | None = None
) -> np.ndarray:
    """A tile's (H, W, C) samples, from its section.

    If its frame leans on another, `before` holds that one's tile, and is changed in place.
    """
    if before is not None:
        from codec.format.changes import apply_changes

        return apply_changes(payload, header, before)
    if header.is_layered:
        from codec.format.layers.decoder import decode_layers

        return decode_layers(payload, header, np.ones((box.height, box.width), bool))
    parts, size = unpack_parts(payload), (box.height, box.width)
    tile = np.zeros((*size, header.channels), header.dtype)
    colour = tile[..., : header.colours]
    marks = np.zeros((*size, 1), np.uint8)
    if "no_data" in parts:
        marks = _decode_exact(parts, "no_data", marks)
    if "tree" in parts:
        from codec.format.lossy_tile import decode_lossy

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
    from codec.format.pixels.decoder import decode_pixels

    if name not in parts:
        raise FormatError(f"a tile lacks its {name}")
    return decode_pixels(parts[name], like.shape, like.dtype, where)
