"""The frames of an animated PNG, at any depth."""

import struct
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from codec.files import png_samples
from codec.files.animation import box_around, changes, count_plays, durations_of, fit_loop
from codec.files.metadata import as_fraction, has_layout
from codec.files.palette import TWINS_IN_ANIMATION, has_twins
from codec.files.picture import Frames, Picture, PictureError, full_scale, has_alpha
from codec.files.png_chunks import Chunk, make_chunk
from codec.files.png_samples import Header
from codec.format.header import Box

_ANIMATION = struct.Struct(">II")  # frames and plays
_CONTROL = struct.Struct(">IIIIIHHBB")
_STAY, _CLEAR, _GO_BACK = range(3)
_REPLACE, _OVER = range(2)
_SEQUENCE_LENGTH = 4
_LARGEST_TERM = 65535


class _Frame(NamedTuple):
    box: Box
    duration: float
    disposal: int
    blend: int
    deflated: list[bytes]


def add_frames(
    picture: Picture, header: Header, tables: dict[bytes, bytes], chunks: list[Chunk]
) -> None:
    """Give `picture`, which is the still picture of the file, its frames."""
    frames: list[_Frame] = []
    stated, loop, has_poster = 0, 0, False
    for chunk in chunks:
        if chunk.kind == b"acTL":
            stated, loop = _ANIMATION.unpack(chunk.body)
        elif chunk.kind == b"fcTL":
            frames.append(_read_control(chunk.body, header))
        elif chunk.kind == b"IDAT" and not frames:
            has_poster = True
        elif chunk.kind in (b"IDAT", b"fdAT") and frames:
            frames[-1].deflated.append(chunk.body[_SEQUENCE_LENGTH * (chunk.kind == b"fdAT") :])
    if len(frames) < stated:
        raise PictureError(f"the PNG file has {len(frames)} of its {stated} frames")
    if not frames:
        return
    if has_poster:  # what a viewer without animation shows; it becomes a frame of no duration
        picture.metadata["layout"] = b"poster"
    durations = [0] * has_poster + [frame.duration for frame in frames]
    if len(durations) > 1 and has_twins(picture):
        picture.metadata.pop("palette-twins", None)
        picture.notes.append(TWINS_IN_ANIMATION)
    read = partial(_play, picture.pixels, has_poster, header, tables, frames)
    picture.frames = Frames(len(durations), read, durations, loop)


def write_animation(picture: Picture, palette: dict[str, bytes]) -> Iterator[bytes]:
    """The chunks of all the frames. Each holds the box that differs from the one before."""
    assert picture.frames
    durations = durations_of(picture.frames)
    has_poster = has_layout(picture.metadata, "poster")
    plays = fit_loop(picture, count_plays(picture.frames), 2**31 - 1, "PNG")
    yield make_chunk(b"acTL", _ANIMATION.pack(len(durations) - has_poster, plays))
    sequence, before = count(), None
    for number, (frame, duration) in enumerate(zip(picture.frames, durations, strict=True)):
        box = box_around(changes(frame.pixels, before))
        if number or not has_poster:
            delay = _as_delay(duration, picture.notes)
            place = (next(sequence), box.width, box.height, box.x, box.y)
            yield make_chunk(b"fcTL", _CONTROL.pack(*place, *delay, _STAY, _REPLACE))
            before = frame.pixels
        deflated = png_samples.encode(Picture(frame.pixels[box.slices], palette)).deflated
        if number:
            yield make_chunk(b"fdAT", next(sequence).to_bytes(_SEQUENCE_LENGTH) + deflated)
        else:
            yield make_chunk(b"IDAT", deflated)


def _as_delay(duration: float, notes: list[str]) -> tuple[int, int]:
    """Seconds, as a numerator and a denominator."""
    if duration == round(duration) <= _LARGEST_TERM:
        return round(duration), 1000
    if duration > 1000 * _LARGEST_TERM:
        notes.append(f"PNG shows a frame for at most {_LARGEST_TERM:,} seconds")
    seconds = as_fraction(min(duration / 1000, _LARGEST_TERM), _LARGEST_TERM) or Fraction(0)
    return seconds.numerator, seconds.denominator


def _read_control(body: bytes, header: Header) -> _Frame:
    _, width, height, x, y, numerator, denominator, disposal, blend = _CONTROL.unpack(body)
    if x + width > header.width or y + height > header.height:
        raise PictureError("a frame of the PNG file lies outside the picture")
    duration = 1000 * numerator / (denominator or 100)
    return _Frame(Box(x, y, width, height), duration, disposal, blend, [])


def _play(
    still: np.ndarray,
    has_poster: bool,
    header: Header,
    tables: dict[bytes, bytes],
    frames: list[_Frame],
) -> Iterator[Picture]:
    if has_poster:
        yield Picture(still)
    canvas = np.zeros_like(still)
    for number, frame in enumerate(frames):
        size = header._replace(width=frame.box.width, height=frame.box.height)
        drawn = png_samples.decode(size, tables, b"".join(frame.deflated)).pixels
        area = canvas[frame.box.slices]
        under = area.copy()
        is_blended = number > 0 and frame.blend == _OVER and has_alpha(drawn)
        area[:] = _over(drawn, under) if is_blended else drawn
        yield Picture(canvas.copy())
        if frame.disposal != _STAY:
            area[:] = under if frame.disposal == _GO_BACK else 0


def _over(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    white = full_scale(top)
    upper = top[..., -1:] / white
    lower = bottom[..., -1:] / white * (1 - upper)
    alpha = upper + lower
    colour = (top[..., :-1] * upper + bottom[..., :-1] * lower) / np.where(alpha > 0, alpha, 1)
    return np.where(upper > 0, np.dstack([colour, alpha * white]).round(), bottom)
