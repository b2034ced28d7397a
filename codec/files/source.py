"""A file that is being read, and the account of every byte in it.

A reader says of each part that it keeps it, leaves it or loses it. Whatever it says nothing of is
reported too, so a part that no reader knows cannot vanish in silence.
"""

import io
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from codec.files.formats import SIGNATURE_LENGTH, Format, format_of_content
from codec.files.picture import PictureError

Content = bytes | Path
"""A file in memory or on disk. From disk, a stack is read a frame at a time."""

GAIN_MAP = "the HDR gain map"
_GAIN_MAP_WORDS = re.compile(rb"hdrgm:|hdrgainmap|urn:iso:std:iso:ts:21496", re.IGNORECASE)
_PADDING = b"\0\xff\x1a \t\r\n"
_TEXT = re.compile(rb"[ -~]{6}")
_PIECE = 1 << 16


class Source:
    def __init__(self, content: Content, max_pixels: int, *, bands: bool = False) -> None:
        self.content, self.max_pixels = content, max_pixels
        self.bands = bands
        """The caller asks for bands, where the file does not say what its axes are."""
        self.size = size_of(content)
        self.slack = 0
        """How many bytes of stale numbers the format's writers may leave between two parts."""
        self.is_lossy = False
        """Its samples went through a lossy coder, so a flat colour may have shifted."""
        self.left: list[str] = []
        self.lost: list[str] = []
        self._spans: list[tuple[int, int]] = []

    @cached_property
    def data(self) -> bytes:
        """The whole file."""
        return load(self.content)

    @cached_property
    def format(self) -> Format | None:
        return format_of_content(self.read(0, SIGNATURE_LENGTH))

    def open(self) -> BinaryIO:
        content = self.content
        return content.open("rb") if isinstance(content, Path) else io.BytesIO(content)

    def read(self, start: int, length: int) -> bytes:
        with self.open() as stream:
            stream.seek(min(start, self.size))
            return stream.read(max(min(length, self.size - start), 0))

    def check_size(self, width: int, height: int, channels: int = 1) -> None:
        """Refuse a picture over the limit, in which every four bands count as a picture."""
        if min(width, height, channels) < 1:
            raise PictureError(f"the picture is empty ({width}x{height})")
        if width * height * -(-channels // 4) > self.max_pixels:
            size = f"{width}x{height}" + (f" in {channels} bands" if channels > 4 else "")
            raise PictureError(
                f"{size} is over the limit of {self.max_pixels:,} pixels; raise --max-pixels"
            )

    def claim(self, start: int, length: int) -> None:
        """These bytes are known: they are kept, only lay out the file, or have been named."""
        self._spans.append((start, start + length))

    def leave(self, name: str) -> None:
        """Name a part that is not kept, and is no picture of its own."""
        self.left.append(name)

    def lose(self, name: str) -> None:
        """Name samples that are not kept, which an exact file may not do without."""
        self.lost.append(name)

    def unclaimed(self) -> Iterator[tuple[int, int]]:
        """The start and length of each run of bytes that is more than padding."""
        reached = 0
        for start, end in [*sorted(self._spans), (self.size, self.size)]:
            length = min(start, self.size) - reached
            if length > 0 and not self._is_padding(reached, length):
                yield reached, length
            reached = max(reached, end)

    def close_account(self) -> None:
        """Name all that the reader has not claimed."""
        unknown = 0
        for start, length in self.unclaimed():
            front = self.read(start, min(length, _PIECE)).lstrip(b"\0\t\r\n ")
            if file_format := format_of_content(front):
                if is_gain_map(front):
                    self.leave(GAIN_MAP)
                else:
                    self.lose(f"a further {file_format.name} picture of {length:,} bytes")
            elif b"ftyp" in front[:SIGNATURE_LENGTH]:
                self.leave(f"a video of {length:,} bytes after the picture")
            else:
                unknown += length
        if unknown:
            self.leave(f"{unknown:,} bytes that are no part of the picture")
        self.claim(0, self.size)

    def _is_padding(self, start: int, length: int) -> bool:
        if self.slack and length < _PIECE:
            gap = self.read(start, length)
            if length - gap.count(0) <= self.slack and not _TEXT.search(gap):
                return True
        end = start + length
        pieces = (self.read(at, min(_PIECE, end - at)) for at in range(start, end, _PIECE))
        return not any(piece.strip(_PADDING) for piece in pieces)


def load(content: Content) -> bytes:
    return content.read_bytes() if isinstance(content, Path) else content


def size_of(content: Content) -> int:
    return content.stat().st_size if isinstance(content, Path) else len(content)


def is_gain_map(description: bytes) -> bool:
    """Whether a second picture only says how to show the first on an HDR screen."""
    return bool(_GAIN_MAP_WORDS.search(description))


def not_kept(names: list[str]) -> list[str]:
    """One line for all of `names`, or none."""
    return [f"not kept: {', '.join(dict.fromkeys(names))}"] if names else []
