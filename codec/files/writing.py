"""Writing a picture in a format that may hold less than the picture has."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from codec.files.atomic import write_atomically
from codec.files.editing import alone
from codec.files.formats import ANY, Format, format_of_name, list_suffixes
from codec.files.metadata import DESCRIPTIONS, SAMPLE_KEYS, profile_space
from codec.files.picture import (
    PREMULTIPLIED_ALPHA,
    Frames,
    Picture,
    PictureError,
    count_channels,
    full_scale,
    has_alpha,
    usual_roles,
    without_lone_axis,
)
from codec.files.samples import cast_exactly, divide_by_alpha, rescale
from codec.files.source import Content, Source

_USE_ANOTHER = "use TIFF or NumPy (.tif or .npy)"


def write_picture(path: str | os.PathLike[str], picture: Picture) -> list[str]:
    """Write atomically, in the format of the path's suffix. Returns a line for each loss."""
    file_format = format_of_name(path)
    if file_format is None:
        raise PictureError(f"{os.fspath(path)} does not end in one of {list_suffixes()}")
    notes: list[str] = []
    write_atomically(path, stream_picture(fit_picture(picture, file_format, notes), file_format))
    return list(dict.fromkeys(notes))


def serialise_picture(
    picture: Picture, file_format: Format, *, like: Content | None = None
) -> tuple[bytes, list[str]]:
    """The bytes of a file, and a line for each thing that the format could not keep.

    If `like` is a JPEG or a lossy WebP file, one of its own format is written at its quality.
    """
    notes: list[str] = []
    fitted, model = fit_picture(picture, file_format, notes), Source(like or b"", 0)
    write_like = getattr(file_format.load(), "write_like", None)
    if write_like and model.format is file_format and not fitted.frames:
        data = write_like(fitted, model.data)
    else:
        data = b"".join(stream_picture(fitted, file_format))
    return data, list(dict.fromkeys(notes))


def stream_picture(fitted: Picture, file_format: Format) -> Iterator[bytes]:
    """The file of what `fit_picture` gave, in pieces that are made a frame at a time."""
    writer = file_format.load()
    return writer.write_frames(fitted) if fitted.frames else iter([writer.write(fitted)])


def fit_picture(
    picture: Picture, file_format: Format, notes: list[str], *, exact_numbers: bool = False
) -> Picture:
    """`picture` as the format can hold it. `notes` is complete once its file has been written.

    With `exact_numbers`, floats are refused where they would be rounded to a picture's levels.
    """
    frames, name = picture.frames, file_format.name
    if frames and not (file_format.frames == "any" or (file_format.frames and frames.alike)):
        cause = "frames of one size and kind" if file_format.frames else "one picture"
        advice = "PNG" if frames.durations and frames.alike else "TIFF"
        notes.append(f"{name} holds {cause}, so {frames.all_but_first}; {advice} holds all")
        picture, frames = alone(replace(picture, notes=[]), picture), None
        notes += picture.notes
    fitted = _fit_one(picture, file_format, notes, exact_numbers)
    if frames:
        if frames.durations is not None and not file_format.timed:
            notes.append(f"not kept in {name}: the frames' durations")
        read = partial(_fit_each, frames, picture.metadata, file_format, notes, exact_numbers)
        fitted.frames = replace(frames, read=read)
    if file_format.lossy:
        notes.append(f"{name} is lossy, so samples change slightly")
    return fitted


def _fit_each(
    frames: Frames,
    shared: dict[str, bytes],
    file_format: Format,
    notes: list[str],
    exact_numbers: bool,
) -> Iterator[Picture]:
    for frame in frames:
        own = frame.metadata.items() - shared.items()
        if file_format.frames == "alike" and any(key not in SAMPLE_KEYS for key, _ in own):
            notes.append(f"not kept in {file_format.name}: {DESCRIPTIONS['pages']}")
        yield _fit_one(frame, file_format, notes, exact_numbers)
        notes[:] = dict.fromkeys(notes)


def _fit_one(
    picture: Picture, file_format: Format, notes: list[str], exact_numbers: bool
) -> Picture:
    if max(picture.pixels.shape[:2]) > file_format.max_side:
        raise PictureError(f"{file_format.name} holds at most {file_format.max_side} pixels a side")
    fitted = Picture(picture.pixels, dict(picture.metadata), notes=notes)
    if file_format.dtypes != ANY:
        _fit_bands(fitted, file_format, exact_numbers)
        _fit_alpha(fitted, file_format)
        _fit_depth(fitted, file_format, exact_numbers)
    _fit_metadata(fitted, file_format)
    return fitted


def _fit_bands(picture: Picture, file_format: Format, exact_numbers: bool) -> None:
    channels, name = count_channels(picture.pixels), file_format.name
    is_data = picture.bands or (exact_numbers and picture.pixels.dtype.char not in "BH")
    if picture.roles[-1] == PREMULTIPLIED_ALPHA and has_alpha(picture.pixels):
        picture.pixels = divide_by_alpha(picture.pixels)
    elif is_data and (channels > 4 or (has_alpha(picture.pixels) and not file_format.alpha)):
        raise PictureError(f"{name} cannot hold {channels} channels of data; {_USE_ANOTHER}")
    elif picture.bands:
        roles = ", ".join(usual_roles(channels))
        picture.notes.append(f"{name} has no plain bands, so they are written as {roles}")
    picture.metadata.pop("channels", None)


def _fit_alpha(picture: Picture, file_format: Format) -> None:
    pixels = picture.pixels
    if has_alpha(pixels) and not file_format.alpha:
        white = full_scale(pixels)
        pixels, opacity = pixels[..., :-1], pixels[..., -1:] / np.float32(white)
        if opacity.min() < 1:
            picture.notes.append(f"{file_format.name} has no alpha, so the picture is put on white")
            blend = pixels * opacity + white * (1 - opacity)
            pixels = (blend if pixels.dtype.kind == "f" else blend.round()).astype(pixels.dtype)
    picture.pixels = np.ascontiguousarray(without_lone_axis(pixels))


def _fit_depth(picture: Picture, file_format: Format, exact_numbers: bool) -> None:
    pixels, dtypes = picture.pixels, file_format.dtypes.split()
    if pixels.dtype.name in dtypes:
        return
    deepest, is_float = np.dtype(dtypes[-1]), pixels.dtype.kind == "f"
    fitted: np.ndarray | None = None
    if pixels.dtype in (np.uint8, np.uint16):
        if deepest.kind == "f":
            fitted = (pixels / full_scale(pixels)).astype(deepest)
        else:
            fitted = rescale(pixels, 65535, 255)
    elif not is_float or (deepest.kind == "f" and exact_numbers):
        fitted = cast_exactly(pixels, deepest)
    elif deepest.kind == "f":
        fitted = pixels.astype(deepest)
    elif not exact_numbers and pixels.min() >= 0 and pixels.max() <= 1:
        fitted = (pixels * np.float64(np.iinfo(deepest).max)).round().astype(deepest)
    if fitted is None:
        raise PictureError(
            f"{file_format.name} cannot hold these {pixels.dtype} samples; {_USE_ANOTHER}"
        )
    picture.pixels = fitted
    picture.notes.append(
        f"{pixels.dtype} samples are written as {fitted.dtype} in {file_format.name}"
    )


def _fit_metadata(picture: Picture, file_format: Format) -> None:
    if file_format.metadata == ANY:
        return
    metadata, held = picture.metadata, {*SAMPLE_KEYS, *file_format.metadata.split()}
    # A viewer rejects a profile that is for other samples than the file has.
    is_grey = file_format.grey and "red" not in picture.roles
    space = profile_space(metadata.get("icc", b""))
    if space in (b"CMYK", b"RGB " if is_grey else b"GRAY"):
        held.discard("icc")
    if lost := [key for key in metadata if key not in held]:
        names = ", ".join(DESCRIPTIONS.get(key, repr(key)) for key in lost)
        picture.notes.append(f"not kept in {file_format.name}: {names}")
        picture.metadata = {key: value for key, value in metadata.items() if key in held}
