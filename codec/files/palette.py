"""Indexed pictures: colours in memory, and the same indices again in a written file."""

import zlib
from collections.abc import Mapping

import numpy as np

from codec.files.picture import Picture, count_channels

TWINS_IN_ANIMATION = "palette entries of one colour are not told apart in an animation"


def look_up(indices: np.ndarray, palette: np.ndarray) -> Picture:
    """The picture that `indices` make of `palette`, whose rows are RGB or RGBA."""
    missing = max(int(indices.max()) + 1 - len(palette), 0)
    black = np.zeros((missing, palette.shape[1]), palette.dtype)
    black[:, 3:] = np.iinfo(palette.dtype).max
    palette = np.concatenate([palette, black])
    stored = palette.astype(palette.dtype.newbyteorder(">")).tobytes()
    picture = Picture(palette.take(indices, axis=0), {"palette": stored})
    # Where two entries have one colour, the colour does not tell which of them a pixel had.
    twins = indices ^ _first_entries(palette, palette).astype(np.uint16).take(indices)
    if twins.any():
        picture.metadata["palette-twins"] = pack_twins(twins)
    return picture


def find_indices(picture: Picture, most: int = 256) -> tuple[np.ndarray, np.ndarray] | None:
    """The indices and the palette; None unless it has every colour in at `most` entries."""
    pixels, stored = picture.pixels, picture.metadata.get("palette", b"")
    channels = count_channels(pixels)
    entries, rest = divmod(len(stored), channels * pixels.itemsize)
    if rest or not 0 < entries <= most or channels not in (3, 4) or pixels.dtype.char not in "BH":
        return None
    palette = np.frombuffer(stored, pixels.dtype.newbyteorder(">")).astype(pixels.dtype)
    palette = palette.reshape(entries, channels)
    indices = _first_entries(pixels, palette) ^ unpack_twins(picture.metadata, pixels.shape)
    if indices.max() >= entries or not np.array_equal(palette.take(indices, axis=0), pixels):
        return None
    return indices.astype(np.uint8 if entries <= 256 else np.uint16), palette


def has_twins(picture: Picture) -> bool:
    """Whether two entries of its palette have one colour."""
    stored, size = picture.metadata.get("palette", b""), picture.pixels[0, 0].nbytes
    return len({stored[at : at + size] for at in range(0, len(stored), size)}) * size < len(stored)


def pack_twins(twins: np.ndarray) -> bytes:
    return zlib.compress(twins.astype(">u2").tobytes())


def unpack_twins(metadata: Mapping[str, bytes], shape: tuple[int, ...]) -> np.ndarray:
    """Each pixel's index, exclusive-or the first index that has its colour."""
    height, width = shape[:2]
    packed = metadata.get("palette-twins", b"")
    try:
        plane = zlib.decompressobj().decompress(packed, 2 * height * width)
        return np.frombuffer(plane, ">u2").reshape(height, width)
    except (zlib.error, ValueError):
        return np.zeros((height, width), np.uint16)


def _first_entries(colours: np.ndarray, palette: np.ndarray) -> np.ndarray:
    """The first entry that has each colour, or any entry if none has."""
    known, entries = np.unique(_as_numbers(palette), return_index=True)
    return entries.take(np.searchsorted(known, _as_numbers(colours)), mode="clip")


def _as_numbers(colours: np.ndarray) -> np.ndarray:
    padded = np.zeros((*colours.shape[:-1], 4), colours.dtype)
    padded[..., : colours.shape[-1]] = colours
    return padded.view(f"u{4 * colours.itemsize}")[..., 0]
