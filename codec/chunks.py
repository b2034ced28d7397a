"""The chunks of an array store as `.lac` files, for the zarr and numcodecs plugins.

A chunk's frames are laid one below another in a single picture, so that each learns from the
last. Its dtype, memory order and shape go in the metadata, as in b"<u2 C 2 480 640".

A store whose configuration does not say `bands` may be the first release's, and is given chunks
that the first release reads.
"""

import math
import sys
import traceback
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

import codec
from codec.format.header import MAX_PIXELS, SAMPLE_TYPES
from codec.options import Options, type_advice

_LAYOUT_KEY = "array"
_LOSSY_OPTIONS = ("quality", "size", "psnr", "max_error")
_ZARR_MAKERS = {("zarr.core.array", "init_array"), ("zarr.core.array", "_create")}
_NARROW = 4  # a last axis that is this many times shorter than the two before it holds bands


def complete_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Checked keywords for `encode`: lossless and as bands, unless they ask for something else."""
    known = {field.name for field in fields(Options)}
    if unknown := sorted(options.keys() - known):
        raise ValueError(f"unknown option {unknown[0]!r}; choose from {', '.join(sorted(known))}")
    options = {"bands": options.get("alpha_quality") is None, **options}
    # A store keeps its configuration as JSON, which has no numpy numbers.
    plain = {name: np.asarray(value).item() for name, value in options.items() if value is not None}
    if not plain.keys() & _LOSSY_OPTIONS:
        plain.setdefault("lossless", True)
    Options(**plain).check()
    if not math.isfinite(plain.get("no_data", 0)):  # nor these, which are kept in any case
        del plain["no_data"]
    return plain


def stored_options(configuration: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for a configuration, which only a new store's may add `bands` to.

    zarr gives a codec the same dict whether it makes a store or opens one, so only the caller
    tells. When in doubt the store is taken as old, which every release can read.
    """
    callers = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    is_new = any(
        (it.f_globals.get("__name__"), it.f_code.co_name) in _ZARR_MAKERS for it in callers
    )
    return dict(configuration) if is_new else {"bands": None, **configuration}


def check_dtype(dtype: np.dtype) -> None:
    if dtype.str[1:] not in SAMPLE_TYPES:
        raise ValueError(f"Lacuna cannot hold samples of type {dtype}: {type_advice(dtype)}")


def encode_chunk(
    chunk: np.ndarray, options: Mapping[str, Any], max_pixels: int | None = None
) -> bytes:
    """The chunk's file. It is refused if its reader, which takes `max_pixels`, would refuse it."""
    from codec.encoder import encode_picture
    from codec.encoding.picture import Picture

    check_dtype(chunk.dtype)
    order = "F" if np.isfortran(chunk) else "C"
    layout = " ".join([chunk.dtype.str, order, *map(str, chunk.shape)])
    is_old_type = chunk.dtype.kind != "f" and chunk.itemsize <= 2
    options = {"bands": not is_old_type, **options}
    shape = _picture_shape(chunk.shape, options["bands"])
    if max_pixels is not None and math.prod(shape[:2]) * -(-math.prod(shape[2:]) // 4) > max_pixels:
        raise ValueError(f"a chunk of {chunk.shape} could not be read back: use smaller chunks")
    samples = chunk.astype(chunk.dtype.newbyteorder("="), order="C", copy=False).reshape(shape)
    if is_old_type and chunk.dtype.kind == "i" and not options["bands"]:
        samples = _with_other_sign(samples)
        if "no_data" in options:
            options["no_data"] -= np.iinfo(chunk.dtype).min
    picture = Picture(samples, Options(**options), is_chunk=True)
    return encode_picture(picture, {_LAYOUT_KEY: layout.encode()})


def decode_chunk(
    data: bytes, *, max_pixels: int = MAX_PIXELS, threads: int | None = None
) -> np.ndarray:
    samples = codec.decode(data, max_pixels=max_pixels, threads=threads)
    layout = codec.info(data).metadata.get(_LAYOUT_KEY)
    if layout is None:
        return samples
    try:
        dtype, order, *sides = layout.decode().split()
        if dtype[1:2] == "i" and samples.dtype.kind == "u":
            samples = _with_other_sign(samples)
        if dtype[:1] not in "<>|" or dtype[1:] != samples.dtype.str[1:]:
            raise ValueError(dtype)
        samples = samples.reshape(tuple(map(int, sides)))
    except ValueError as error:
        raise codec.FormatError("the array's stated layout does not fit its picture") from error
    return samples.astype(dtype, order="F" if order == "F" else "C", copy=False)


def _with_other_sign(samples: np.ndarray) -> np.ndarray:
    """Signed integers moved up into the unsigned range, in order, or those moved back."""
    size = samples.itemsize
    moved = samples.view(f"u{size}") ^ (1 << (8 * size - 1))
    return moved if samples.dtype.kind == "i" else moved.view(f"i{size}")


def _picture_shape(shape: tuple[int, ...], bands: bool) -> tuple[int, ...]:
    """A short last axis is channels, if two or more axes come before it."""
    most = max(4, min(shape[-3:-1], default=0) // _NARROW) if bands else 4
    channels = shape[-1:] if len(shape) >= 3 and shape[-1] <= most else ()
    sides = [side for side in shape[: len(shape) - len(channels)] if side != 1] or [1]
    return (math.prod(sides[:-1]), sides[-1], *channels)
