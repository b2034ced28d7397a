"""Writing a picture in a format that may hold less than the picture has."""

import os

import numpy as np

from codec.files.atomic import write_atomically
from codec.files.formats import Format, format_of_name, list_suffixes
from codec.files.metadata import DESCRIPTIONS, SAMPLE_KEYS
from codec.files.picture import (
    Picture,
    PictureError,
    count_channels,
    full_scale,
    has_alpha,
    rescale,
)


def write_picture(path: str | os.PathLike[str], picture: Picture) -> list[str]:
    """Write atomically, in the format of the path's suffix. Returns a line for each loss."""
    file_format = format_of_name(path)
    if file_format is None:
        raise PictureError(f"{os.fspath(path)} does not end in one of {list_suffixes()}")
    data, notes = serialise_picture(picture, file_format)
    write_atomically(path, data)
    return notes


def serialise_picture(picture: Picture, file_format: Format) -> tuple[bytes, list[str]]:
    """The bytes of a file, and a line for each thing that the format could not keep."""
    if max(picture.pixels.shape[:2]) > file_format.max_side:
        raise PictureError(f"{file_format.name} holds at most {file_format.max_side} pixels a side")
    fitted = Picture(picture.pixels, dict(picture.metadata))
    _fit_channels(fitted, file_format)
    _fit_depth(fitted, file_format)
    _fit_metadata(fitted, file_format)
    if file_format.lossy:
        fitted.notes.append(f"{file_format.name} is lossy, so samples change slightly")
    return file_format.load().write(fitted), fitted.notes


def _fit_channels(picture: Picture, file_format: Format) -> None:
    pixels = picture.pixels
    if count_channels(pixels) > 4 and file_format.dtypes != "*":
        raise PictureError(f"{file_format.name} cannot hold {pixels.shape[2]} channels; use TIFF")
    if has_alpha(pixels) and not file_format.alpha:
        white = full_scale(pixels)
        pixels, opacity = pixels[..., :-1], pixels[..., -1:] / np.float32(white)
        if opacity.min() < 1:
            picture.notes.append(f"{file_format.name} has no alpha, so the picture is put on white")
            blend = pixels * opacity + white * (1 - opacity)
            pixels = (blend if pixels.dtype.kind == "f" else blend.round()).astype(pixels.dtype)
    if pixels.shape[2:] == (1,):
        pixels = pixels[..., 0]
    picture.pixels = np.ascontiguousarray(pixels)


def _fit_depth(picture: Picture, file_format: Format) -> None:
    pixels, dtypes = picture.pixels, file_format.dtypes.split()
    if dtypes == ["*"] or pixels.dtype.name in dtypes:
        return
    if dtypes == ["float32"]:
        picture.pixels = (pixels / full_scale(pixels)).astype(np.float32)
    elif pixels.dtype == np.uint16:
        picture.pixels = rescale(pixels, 65535, 255)
    elif pixels.dtype.kind == "f" and pixels.min() >= 0 and pixels.max() <= 1:
        picture.pixels = (pixels * np.float64(np.iinfo(dtypes[-1]).max)).round().astype(dtypes[-1])
    else:
        raise PictureError(f"{file_format.name} cannot hold these {pixels.dtype} samples; use TIFF")
    picture.notes.append(
        f"{pixels.dtype} samples are written as {picture.pixels.dtype} in {file_format.name}"
    )


def _fit_metadata(picture: Picture, file_format: Format) -> None:
    if file_format.metadata == "*":
        return
    held = {*SAMPLE_KEYS, *file_format.metadata.split()}
    if not file_format.grey and picture.metadata.get("icc", b"")[16:20] == b"GRAY":
        held.remove("icc")
    if lost := [key for key in picture.metadata if key not in held]:
        names = ", ".join(DESCRIPTIONS.get(key, repr(key)) for key in lost)
        picture.notes.append(f"not kept in {file_format.name}: {names}")
        picture.metadata = {key: value for key, value in picture.metadata.items() if key in held}
