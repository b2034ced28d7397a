"""The chunks of an array store as `.lac` files, for the zarr and numcodecs plugins.

A chunk's frames are laid one below another in a single picture, so that each learns from the
last. Its dtype, memory order and shape go in the metadata, as in b"<u2 C 2 480 640".
"""

import inspect
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

import codec
from codec.format.header import MAX_PIXELS
from codec.options import Options

_LAYOUT_KEY = "array"
_LOSSY_OPTIONS = ("quality", "size", "psnr", "max_error")
_DTYPES = ("|u1", "|i1", "<u2", ">u2", "<i2", ">i2")


def complete_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Checked keywords for `encode`: lossless, unless they ask for something else."""
    known = {field.name for field in fields(Options)}
    if unknown := sorted(options.keys() - known):
        raise ValueError(f"unknown option {unknown[0]!r}; choose from {', '.join(sorted(known))}")
    # A store keeps its configuration as JSON, which has no numpy numbers.
    plain = {name: np.asarray(value).item() for name, value in options.items() if value is not None}
    if not plain.keys() & _LOSSY_OPTIONS:
        plain.setdefault("lossless", True)
    parameters = inspect.signature(codec.encode).parameters
    every = {name: plain.get(name, parameters[name].default) for name in known}
    # What `no_data` may be depends on the dtype, which is not known yet.
    replace(Options(**every), no_data=None).check(np.dtype(np.uint16))
    return plain


def check_dtype(dtype: np.dtype) -> None:
    if dtype.str not in _DTYPES:
        raise ValueError(f"Lacuna holds 8- and 16-bit integers, not {dtype}; scale to uint16 first")


def encode_chunk(chunk: np.ndarray, options: Mapping[str, Any]) -> bytes:
    check_dtype(chunk.dtype)
    order = "F" if np.isfortran(chunk) else "C"
    layout = " ".join([chunk.dtype.str, order, *map(str, chunk.shape)])
    lowest = np.iinfo(chunk.dtype).min
    if options.get("no_data") is not None:
        options = {**options, "no_data": options["no_data"] - lowest}
    # Wrapping around moves signed values up into the unsigned range, in order.
    samples = chunk.astype(f"u{chunk.itemsize}", order="C")
    samples += -lowest
    picture = samples.reshape(_picture_shape(chunk.shape))
    return codec.encode(picture, metadata={_LAYOUT_KEY: layout.encode()}, **options)


def decode_chunk(
    data: bytes, *, max_pixels: int = MAX_PIXELS, threads: int | None = None
) -> np.ndarray:
    samples = codec.decode(data, max_pixels=max_pixels, threads=threads)
    layout = codec.info(data).metadata.get(_LAYOUT_KEY)
    if layout is None:
        return samples
    try:
        dtype, order, *sides = layout.decode().split()
        if dtype not in _DTYPES or np.dtype(dtype).itemsize != samples.itemsize:
            raise ValueError(dtype)
        samples = samples.reshape(tuple(map(int, sides)))
    except ValueError as error:
        raise codec.FormatError("the array's stated layout does not fit its picture") from error
    samples -= -np.iinfo(dtype).min
    return samples.astype(dtype, order="F" if order == "F" else "C", copy=False)


def _picture_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A last axis of up to four is channels, if two or more axes come before it."""
    channels = shape[-1:] if len(shape) >= 3 and shape[-1] <= 4 else ()
    sides = [side for side in shape[: len(shape) - len(channels)] if side != 1] or [1]
    return (math.prod(sides[:-1]), sides[-1], *channels)
