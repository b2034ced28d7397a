"""Reading a picture file of any format, known by its content."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from bitstream.errors import FormatError
from codec.files import xmp
from codec.files.editing import alone
from codec.files.formats import LACUNA, READABLE, Format
from codec.files.orientation import upright
from codec.files.picture import Frames, Picture, PictureError
from codec.files.source import Content, Source, not_kept
from codec.format.header import MAX_PIXELS


def read_picture(
    path: str | os.PathLike[str], *, max_pixels: int = MAX_PIXELS, all_frames: bool = False
) -> Picture:
    """The picture in a file, at full depth and turned the way it is displayed.

    Of several it gives the first, and with `all_frames` also the others, in its `frames`.
    """
    content = content_of(Path(path))
    if all_frames:
        return read_whole(Source(content, max_pixels))
    return parse_picture(content, max_pixels=max_pixels)


def content_of(path: Path) -> Content:
    """A pipe can be read only once, so it is read now."""
    return path if path.is_file() else path.read_bytes()


def parse_picture(content: Content, *, max_pixels: int = MAX_PIXELS) -> Picture:
    """The first picture of a file that may already be in memory."""
    picture = read_whole(Source(content, max_pixels))
    if picture.frames is None:
        return picture
    picture.losses.append(picture.frames.all_but_first)
    return alone(picture, picture)


def read_whole(source: Source) -> Picture:
    """All that a file holds. What is not kept is named in the losses and the notes."""
    picture = _read(source)
    picture.losses += not_kept(source.lost)
    picture.notes += not_kept(source.left)
    return picture


def read_frame(source: Source, number: int) -> Picture:
    """One picture of a file. The others were not asked for, so they are no loss."""
    first = picture = _read(source)
    count = first.frames.count if first.frames else 1
    if number >= count:
        raise PictureError(f"there is no frame {number}: the last is {count - 1}")
    if first.frames:
        picture = alone(next(islice(first.frames, number, None)), first)
    picture.notes += not_kept(source.lost + source.left)
    return picture


def _read(source: Source) -> Picture:
    if (file_format := source.format) is None:
        names = ", ".join(dict.fromkeys(each.name for each in READABLE))
        unknown = f"not a picture in a known format ({names})"
        raise PictureError(unknown if source.size else "the file is empty")
    source.is_lossy = file_format.lossy  # A reader may know better.
    with _explained(file_format):
        stored: Picture = file_format.load().read(source)
        source.close_account()
    return finished(stored, file_format)


def finished(stored: Picture, file_format: Format) -> Picture:
    """What a reader gave, with each frame upright and under metadata that is true of it.

    An animation of one frame becomes a still picture.
    """
    picture = _finish(stored, file_format)
    if (frames := stored.frames) and frames.count == 1:
        picture.notes += not_kept(["the duration of the only frame"] * any(frames.durations or ()))
    elif frames:
        read = partial(_finish_frames, frames, stored.metadata, file_format)
        picture.frames = replace(frames, read=read)
    return picture


def _finish_frames(
    frames: Frames, shared: dict[str, bytes], file_format: Format
) -> Iterator[Picture]:
    count = 0
    with _explained(file_format):
        for frame in frames:
            count += 1
            own = frame if frames.paged else replace(frame, metadata=shared)
            yield _finish(own, file_format)
    if count != frames.count:
        raise PictureError(f"the file has {count} of the {frames.count} frames that it states")


def _finish(stored: Picture, file_format: Format) -> Picture:
    metadata = {key: value for key, value in stored.metadata.items() if value}
    if "xmp" in metadata and file_format is not LACUNA:
        metadata["xmp"] = xmp.without(metadata["xmp"], xmp.ATTACHMENTS)
    return upright(Picture(stored.pixels, metadata, list(stored.losses), stored.notes))


@contextmanager
def _explained(file_format: Format) -> Iterator[None]:
    try:
        yield
    except (PictureError, FormatError, MemoryError):
        raise
    except Exception as error:  # Each library has exceptions of its own for a bad file.
        cause = str(error) or type(error).__name__
        raise PictureError(f"damaged or unsupported {file_format.name} file: {cause}") from error
