"""The list of a file's frames: each one's header and duration, and the frame that it leans on."""

import io
from collections.abc import Sequence
from typing import NamedTuple

from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers, pack_string
from codec.format.header import Header, pack_header, unpack_layered_header

LONGEST_CHAIN = 255  # other frames that must be decoded to have any one
LONGEST_DURATION = 10**12  # milliseconds
MOST_LOOPS = (1 << 31) - 1

# The low bits of a frame's form, and its flags. A key frame is one that stands alone.
_ALONE, _ON_PREVIOUS, _ON_KEY = range(3)
_LEANING, _NEW_HEADER, _NEW_DURATION = 3, 4, 8
_TICKS = 1000  # in a millisecond


class Frame(NamedTuple):
    header: Header
    duration: float | None = None  # in milliseconds; all frames have one, or none has
    leans_on: int | None = None  # the frame before, or the last key frame


def pack_frames(frames: Sequence[Frame], loop: int | None) -> bytes:
    """The payload of the frames' section. The first frame's header has a section of its own."""
    packed = [pack_numbers(len(frames), 0 if loop is None else loop + 1)]
    header, duration = pack_header(frames[0].header), None
    for number, frame in enumerate(frames):
        form = {None: _ALONE, number - 1: _ON_PREVIOUS}.get(frame.leans_on, _ON_KEY)
        news = b""
        if frame.leans_on is None and pack_header(frame.header) != header:
            header = pack_header(frame.header)
            form, news = form | _NEW_HEADER, pack_string(header)
        if frame.duration is not None and frame.duration != duration:
            duration = frame.duration
            form, news = form | _NEW_DURATION, news + pack_numbers(round(duration * _TICKS))
        packed.append(pack_numbers(form) + news)
    return b"".join(packed)


def unpack_frames(payload: bytes, header: Header, most: int) -> tuple[list[Frame], int | None]:
    """Up to `most` frames, of which the first has `header`, and the loop count."""
    fields = FieldReader(io.BytesIO(payload), "the list of frames")
    count = fields.number("their number", 1, most)
    loop = fields.number("the loop count", highest=MOST_LOOPS + 1)
    frames: list[Frame] = []
    duration: float | None = None
    key = chain = 0
    for number in range(count):
        form = fields.number("a frame's form", highest=_NEW_DURATION | _NEW_HEADER | _ON_KEY)
        leaning = form & _LEANING
        is_allowed = leaning <= _ON_KEY and not (leaning and form & _NEW_HEADER)
        if not is_allowed or (not number and form & ~_NEW_DURATION):
            raise FormatError(f"frame {number} has a form that it cannot have")
        if form & _NEW_HEADER:
            header = unpack_layered_header(fields.string("a header"))
        if form & _NEW_DURATION:
            if number and duration is None:
                raise FormatError(f"frame {number} has a duration, but the first has none")
            ticks = fields.number("a duration", highest=LONGEST_DURATION * _TICKS)
            duration = ticks / _TICKS if ticks % _TICKS else ticks // _TICKS
        key = key if leaning else number
        chain = {_ALONE: 0, _ON_PREVIOUS: chain + 1, _ON_KEY: 1}[leaning]
        if chain > LONGEST_CHAIN:
            raise FormatError(f"frame {number} leans on more than {LONGEST_CHAIN} others")
        leans_on = {_ALONE: None, _ON_PREVIOUS: number - 1, _ON_KEY: key}[leaning]
        frames.append(Frame(header, duration, leans_on))
    return frames, loop - 1 if loop else None
