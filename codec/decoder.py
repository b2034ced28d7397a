"""The decoder: a file's tiles, each from its parts, into its frames."""

import warnings
from collections.abc import Iterator
from numbers import Integral
from typing import BinaryIO, NamedTuple

import numpy as np

from bitstream.errors import FormatError
from codec.format.header import MAX_PIXELS, Box
from codec.format.sections import File, as_stream
from codec.format.tile import decode_tile
from codec.options import check_number
from codec.threads import run_jobs


class RecoveryWarning(UserWarning):
    """Tiles of `frame` were lost and painted over. `lost` holds their (x, y, width, height)."""

    def __init__(
        self, message: str, lost: tuple[tuple[int, int, int, int], ...] = (), frame: int = 0
    ) -> None:
        super().__init__(message)
        self.lost, self.frame = list(lost), frame


def decode(
    data: bytes,
    *,
    frame: int = 0,
    recover: bool = False,
    max_pixels: int | None = MAX_PIXELS,
    threads: int | None = None,
) -> np.ndarray:
    """One frame of a `.lac` file, with the shape and dtype that it was encoded from.

    Damaged or foreign data raises `FormatError`, as does a frame of more than `max_pixels`.
    With `recover`, damaged tiles are inpainted from the whole ones, and a `RecoveryWarning` says
    which. `threads` defaults to every core; the pixels do not depend on it.
    """
    reader = Reader(as_stream(data), recover=recover, max_pixels=max_pixels, threads=threads)
    if not recover:
        reader.check_outline()
    return reader.frame(frame, is_last=True)


def decode_frames(
    data: bytes,
    *,
    recover: bool = False,
    max_pixels: int | None = MAX_PIXELS,
    threads: int | None = None,
) -> Iterator[np.ndarray]:
    """Every frame of a `.lac` file, each decoded when it is asked for. Otherwise as `decode`."""
    reader = Reader(as_stream(data), recover=recover, max_pixels=max_pixels, threads=threads)
    if not recover:
        reader.check_outline()
    return map(reader.frame, range(len(reader.frames)))


class _Decoded(NamedTuple):
    number: int
    samples: np.ndarray  # (H, W, C)
    lost: frozenset[Box]  # also those that are lost from the frames that it leans on


class Reader(File):
    """A file's frames in any order, from no more sections than each needs. For one thread."""

    def __init__(
        self,
        stream: BinaryIO,
        *,
        recover: bool = False,
        max_pixels: int | None = MAX_PIXELS,
        threads: int | None = None,
    ) -> None:
        for name, value in (("max_pixels", max_pixels), ("threads", threads)):
            if value is not None:
                check_number(name, value, Integral, 1, None)
        super().__init__(stream)
        self.recover, self.max_pixels, self.threads = recover, max_pixels, threads
        self._leaned_on = {frame.leans_on for frame in self.frames}
        self._last: _Decoded | None = None

    def frame(self, number: int, is_last: bool = False) -> np.ndarray:
        """A frame's samples. Unless it `is_last` to be asked for, stepping on from it is cheap."""
        self._check_frame(number)
        header, decoded, self._last = self.frames[number].header, self._last, None
        chain: list[int] = []
        earlier: int | None = int(number)
        while earlier is not None and (decoded is None or decoded.number != earlier):
            chain.append(earlier)
            earlier = self._leans_on(earlier)
        decoded = None if earlier is None else decoded
        for link in reversed(chain):
            decoded = self._decode(link, decoded)
        assert decoded is not None
        samples = decoded.samples
        if not is_last and (self.recover or number in self._leaned_on):
            self._last, samples = decoded, samples.copy()
        if decoded.lost:
            from codec.recovery import describe_loss

            lost = sorted(decoded.lost, key=lambda box: (box.y, box.x))
            message = describe_loss(lost, header, number if len(self.frames) > 1 else None)
            warnings.warn(RecoveryWarning(message, tuple(lost), number), stacklevel=2 + is_last)
        return samples.reshape(header.shape)

    def _check_frame(self, number: int) -> None:
        check_number("frame", number, Integral, 0, None)
        if number >= (count := len(self.frames)):
            held = f"frames 0 to {count - 1}" if count > 1 else "only frame 0"
            raise ValueError(f"there is no frame {number}: the file has {held}")
        header = self.frames[number].header
        if self.max_pixels is not None and header.counted_pixels > self.max_pixels:
            size = f"{header.width}x{header.height}"
            size += f" in {header.channels} bands" if header.channels > 4 else ""
            raise FormatError(
                f"the picture is {size}, over the limit of {self.max_pixels:,} pixels (max_pixels)"
            )

    def _leans_on(self, number: int) -> int | None:
        """In recovery, a frame that is wholly lost repeats the one before, if that is like it."""
        frame = self.frames[number]
        if self.recover and number and all(tile is None for tile in self._payloads(number)):
            before = self.frames[number - 1].header
            if (before.shape, before.dtype) == (frame.header.shape, frame.header.dtype):
                return number - 1
        return frame.leans_on

    def _payloads(self, number: int) -> Iterator[bytes | None]:
        for index in range(self.frames[number].header.tile_count):
            try:
                yield self.tile(number, index)
            except FormatError:
                if not self.recover:
                    raise
                yield None

    def _decode(self, number: int, before: _Decoded | None) -> _Decoded:
        """A frame, painted over the one that it leans on."""
        header = self.frames[number].header
        tiles = list(zip(header.boxes(), self._payloads(number), strict=True))
        shape = header.height, header.width, header.channels
        samples = np.zeros(shape, header.dtype) if before is None else before.samples

        def place(tile: tuple[Box, bytes | None]) -> bool:
            box, payload = tile
            if payload is None:
                return False
            try:
                if before is None:
                    samples[box.slices] = decode_tile(payload, header, box)
                elif payload:
                    decode_tile(payload, header, box, samples[box.slices])
            except FormatError:
                if not self.recover:
                    raise
                return False
            return True

        placed = run_jobs(place, tiles, self.threads)
        lost = [box for (box, _), is_whole in zip(tiles, placed, strict=True) if not is_whole]
        if before is not None:
            return _Decoded(number, samples, before.lost.union(lost))
        if lost:
            from codec.recovery import inpaint_lost_tiles

            if len(lost) == len(self.tiles):
                raise FormatError("nothing can be recovered: no tile of the file is whole")
            inpaint_lost_tiles(samples, lost, header)
        return _Decoded(number, samples, frozenset(lost))
