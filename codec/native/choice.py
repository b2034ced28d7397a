"""Which decoder takes a tile: the one in C if it is built, unless `LACUNA_DECODER` names one."""

import os

import numpy as np

from codec.format import tile
from codec.format.header import Box, Header
from codec.native.library import Library, UnknownToLibrary, load_library

VARIABLE = "LACUNA_DECODER"


def chosen_library() -> Library | None:
    """None for the decoder in Python."""
    wanted = os.environ.get(VARIABLE, "")
    if wanted not in ("", "native", "python"):
        raise ValueError(f"{VARIABLE} must be native or python, not {wanted!r}")
    if wanted == "python":
        return None
    try:
        return load_library()
    except OSError as error:
        if wanted:
            raise ValueError(f"{VARIABLE} is native, but {error}") from None
        return None


def describe_decoder() -> str:
    library = chosen_library()
    return f"native decoder, {library.vectors}" if library else "python decoder"


def place_tile(payload: bytes, header: Header, box: Box, target: np.ndarray, leans: bool) -> None:
    """Decode a tile into `target`, which holds zeros or, if the tile `leans`, the frame before.

    After an error `target` is as it was.
    """
    library = chosen_library()
    if library is not None and (payload or not leans):
        try:
            return library.place_tile(payload, header, target, leans)
        except UnknownToLibrary:  # it may have been built from older sources than these
            if os.environ.get(VARIABLE):
                raise
    if leans:
        tile.decode_tile(payload, header, box, target)
    else:
        target[...] = tile.decode_tile(payload, header, box)
