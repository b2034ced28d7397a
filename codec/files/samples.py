"""Conversions of samples that can be undone: odd depths, premultiplied alpha, wide integers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from codec.files.picture import Picture, PictureError, full_scale

_WHOLE_TYPE = re.compile(rb"bool|u?int(?:8|16|32|64)")


def rescale(samples: np.ndarray, old_white: int, new_white: int) -> np.ndarray:
    """Map 0..old_white onto 0..new_white. Widening and then narrowing is exact."""
    levels = np.arange(old_white + 1, dtype=np.int64)
    table = (levels * new_white + old_white // 2) // old_white
    return table.astype(np.uint8 if new_white < 256 else np.uint16).take(samples, mode="clip")


def widen(samples: np.ndarray, white: int) -> Picture:
    """Stretch samples of an odd depth to 8 or 16 bits, so that they display as they did."""
    full = 255 if white < 256 else 65535
    if white == full:
        return Picture(samples)
    picture = Picture(rescale(samples, white, full), {"white": b"%d" % white})
    if white > 255:
        picture.notes.append(f"samples from 0 to {white} are stretched to 16 bits")
    return picture


def widen_each(samples: np.ndarray, whites: Sequence[int]) -> Picture:
    """As `widen`, for channels that may differ in depth."""
    full = 255 if max(whites) < 256 else 65535
    if len(set(whites)) == 1:
        return widen(samples.astype(np.min_scalar_type(full), copy=False), whites[0])
    planes = [rescale(samples[..., at], white, full) for at, white in enumerate(whites)]
    notes = ["channels of different depths are stretched to 16 bits"] * (full > 255)
    return Picture(np.dstack(planes), notes=notes)


def stated_white(picture: Picture) -> int:
    """White before `widen`."""
    stated, full = picture.metadata.get("white", b"")[:6], int(full_scale(picture.pixels))
    is_valid = picture.pixels.dtype.kind == "u" and stated.isdigit()
    return int(stated) if is_valid and 0 < int(stated) < full <= 65535 else full


def narrow(picture: Picture) -> tuple[np.ndarray, int]:
    """Samples and their white: as they were before `widen`, if going back loses nothing."""
    pixels, full = picture.pixels, int(full_scale(picture.pixels))
    if (white := stated_white(picture)) < full:
        samples = rescale(pixels, full, white)
        if np.array_equal(rescale(samples, white, full), pixels):
            return samples, white
    return pixels, full


def pack_bits(samples: np.ndarray, bits: int) -> np.ndarray:
    """Rows of bytes that hold each sample in `bits` bits, the highest first."""
    digits = np.unpackbits(samples.astype(">u2", order="C")[..., None].view(np.uint8), axis=-1)
    return np.packbits(digits[..., -bits:].reshape(len(samples), -1), axis=1)


def divide_by_alpha(
    stored: np.ndarray, rounding: Callable[[np.ndarray], np.ndarray] = np.floor
) -> np.ndarray:
    """Plain colours from premultiplied ones."""
    white = full_scale(stored)
    colour, alpha = stored[..., :-1].astype(float), stored[..., -1:]
    np.divide(colour * white, alpha, out=colour, where=alpha > 0)
    if stored.dtype.kind != "f":
        colour = rounding(colour).clip(0, white)
    return np.dstack([colour.astype(stored.dtype), alpha])


def multiply_by_alpha(
    pixels: np.ndarray, rounding: Callable[[np.ndarray], np.ndarray] = np.ceil
) -> np.ndarray:
    """Rounding up undoes exactly a division that rounded down."""
    colour, alpha = pixels[..., :-1].astype(float), pixels[..., -1:]
    colour = colour * alpha / full_scale(pixels)
    if pixels.dtype.kind != "f":
        colour = rounding(colour)
    return np.dstack([colour.astype(pixels.dtype), alpha])


def cast_exactly(pixels: np.ndarray, dtype: np.dtype | str) -> np.ndarray | None:
    """The same values in another type; None if that cannot hold them all."""
    with np.errstate(invalid="ignore", over="ignore"):
        cast = pixels.astype(dtype)
    return cast if np.array_equal(cast, pixels, equal_nan=pixels.dtype.kind == "f") else None


def fit_for_codec(picture: Picture) -> Picture:
    """Take booleans and 64-bit integers as a type that the codec has, if the values allow it."""
    dtype = picture.pixels.dtype
    if dtype.kind in "iuf" and dtype.itemsize <= (8 if dtype.kind == "f" else 4):
        return picture
    if dtype.kind not in "biu":
        raise PictureError(f"{dtype} samples cannot be encoded; store them as bands of floats")
    pixels = cast_exactly(picture.pixels, "uint8" if dtype.kind == "b" else f"{dtype.kind}4")
    if pixels is None:
        raise PictureError(f"these {dtype} samples need over 32 bits; convert them to float64")
    return _stored_as(picture, pixels)


def prefer_16_bits(picture: Picture) -> Picture:
    """Take a lone picture of signed or wide integers as a 16-bit one, if every value allows it.

    Every release reads such a file.
    """
    dtype = picture.pixels.dtype
    if dtype.kind not in "iu" or dtype in (np.uint8, np.uint16) or picture.frames or picture.bands:
        return picture
    pixels = cast_exactly(picture.pixels, "uint16")
    if pixels is None or not 0 <= (picture.no_data or 0) <= full_scale(pixels):
        return picture
    return _stored_as(picture, pixels)


def original_type(picture: Picture) -> np.ndarray:
    """The samples in the type that their source had, if going back loses nothing."""
    if _WHOLE_TYPE.fullmatch(stated := picture.metadata.get("dtype", b"")):
        cast = cast_exactly(picture.pixels, stated.decode())
        return picture.pixels if cast is None else cast
    return picture.pixels


def _stored_as(picture: Picture, pixels: np.ndarray) -> Picture:
    dtype = picture.pixels.dtype
    note = f"{dtype} samples are stored as {pixels.dtype}, with the same values"
    metadata = picture.metadata | {"dtype": dtype.name.encode()}
    return replace(picture, pixels=pixels, metadata=metadata, notes=[*picture.notes, note])
