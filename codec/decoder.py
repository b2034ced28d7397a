"""The decoder: a file's tiles, each from its parts, into its frames."""

import warnings
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bitstream.errors import FormatError
from bitstream.streams import Source, as_stream, opened
from codec.format.header import MAX_PIXELS, Box, Header
from codec.format.sections import File
from codec.native.choice import place_tile
from codec.options import check_number, checked_region
from codec.reduction import preview_side, reduce
from codec.threads import run_jobs


class RecoveryWarning(UserWarning):
    """Tiles of `frame` were lost and painted over. `lost` holds their (x, y, width, height)."""

    def __init__(
        self, message: str, lost: tuple[tuple[int, int, int, int], ...] = (), frame: int = 0
    ) -> None:
        super().__init__(message)
        self.lost, self.frame = list(lost), frame


def decode(
    data: Source,
    *,
    frame: int = 0,
    region: Sequence[int] | None = None,
    recover: bool = False,
    max_pixels: int | None = MAX_PIXELS,
    threads: int | None = None,
) -> np.ndarray:
    """One frame of a `.lac` file, with the shape and dtype that it was encoded from.

    `data` is the file's bytes, a memory map of it, or its path. With `region`, which is (x, y,
    width, height), only the tiles that this touches are read, checked and decoded.

    Damaged or foreign data raises `FormatError`, as does a frame of more than `max_pixels`.
    With `recover`, damaged tiles are inpainted from the whole ones, and a `RecoveryWarning` says
    which. `threads` defaults to every core; the pixels do not depend on it.
    """
    with opened(data) as stream:
        reader = Reader(stream, recover=recover, max_pixels=max_pixels, threads=threads)
        if not recover and region is None:
            reader.check_outline()
        return reader.frame(frame, is_last=True, region=region)


def decode_frames(
    data: Source,
    *,
    recover: bool = False,
    max_pixels: int | None = MAX_PIXELS,
    threads: int | None = None,
) -> Iterator[np.ndarray]:
    """Every frame of a `.lac` file, each decoded when it is asked for. Otherwise as `decode`."""

    def frames() -> Iterator[Any]:
        with opened(data) as stream:
            reader = Reader(stream, recover=recover, max_pixels=max_pixels, threads=threads)
            if not recover:
                reader.check_outline()
            yield None
            yield from map(reader.frame, range(len(reader.frames)))

    started = frames()
    next(started)  # so that a bad file is refused now, and not at its first frame
    return started


def preview(
    data: Source, *, max_pixels: int | None = MAX_PIXELS, threads: int | None = None
) -> np.ndarray:
    """A small picture of a `.lac` file's first frame, with the same channels and dtype.

    If the file carries a preview, its bytes up to the first tile are enough. Otherwise the frame
    is decoded and reduced.
    """
    with opened(data) as stream:
        return Reader(stream, max_pixels=max_pixels, threads=threads).small_picture()


class _Decoded(NamedTuple):
    number: int
    window: Box  # the tiles that were asked for
    samples: np.ndarray  # (H, W, C), of those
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

    def frame(
        self, number: int, is_last: bool = False, region: Sequence[int] | None = None
    ) -> np.ndarray:
        """A frame's samples. Unless it `is_last` to be asked for, stepping on from it is cheap."""
        header = self._header_of(number)
        wanted = header.whole if region is None else checked_region(region, header)
        window = header.around(wanted)
        decoded = self._decode_chain(int(number), window)
        if decoded.lost and window != header.whole:  # what is lost is painted from all the rest
            decoded = self._decode_chain(int(number), window := header.whole)
        is_leaned_on = self.recover or number in self._leaned_on
        self._last = decoded if is_leaned_on and not is_last else None
        if lost := [box for box in header.boxes(wanted) if box in decoded.lost]:
            from codec.recovery import describe_loss

            message = describe_loss(lost, header, number if len(self.frames) > 1 else None)
            warnings.warn(RecoveryWarning(message, tuple(lost), number), stacklevel=2 + is_last)
        samples = decoded.samples
        if self._last is not None or wanted != window:
            samples = samples[wanted.within(window).slices].copy()
        return samples.reshape(wanted.height, wanted.width, *header.shape[2:])

    def preview_reader(self) -> "Reader | None":
        """The preview that the file carries, opened."""
        if (data := self.preview()) is None:
            return None
        small = Reader(as_stream(data), max_pixels=self.max_pixels, threads=self.threads)
        ours, its = self.header, small.header
        is_alike = (its.shape[2:], its.dtype) == (ours.shape[2:], ours.dtype)
        if not is_alike or its.width > ours.width or its.height > ours.height:
            raise FormatError("the preview is not a smaller picture of the file's own kind")
        return small

    def small_picture(self) -> np.ndarray:
        """The preview that the file carries, or else its first frame reduced."""
        if small := self.preview_reader():
            return small.frame(0, is_last=True)
        return reduce(self.frame(0, is_last=True), self.header, preview_side(self.header))

    def _header_of(self, number: int) -> Header:
        check_number("frame", number, Integral, 0, None)
        if number >= (count := len(self.frames)):
            held = f"frames 0 to {count - 1}" if count > 1 else "only frame 0"
            raise ValueError(f"there is no frame {number}: the file has {held}")
        return self.frames[number].header

    def _check_size(self, header: Header, window: Box) -> None:
        decoded = header._replace(shape=(window.height, window.width, header.channels))
        if self.max_pixels is not None and decoded.counted_pixels > self.max_pixels:
            size = "the picture is" if window == header.whole else "the region's tiles are"
            size += f" {window.width}x{window.height}"
            size += f" in {header.channels} bands" if header.channels > 4 else ""
            raise FormatError(f"{size}, over the limit of {self.max_pixels:,} pixels (max_pixels)")

    def _decode_chain(self, number: int, window: Box) -> _Decoded:
        """The tiles in `window` of a frame, by way of the frames that it leans on."""
        header = self.frames[number].header
        self._check_size(header, window)
        decoded, self._last = self._last, None
        decoded = decoded if decoded and decoded.window == window else None
        chain: list[int] = []
        earlier: int | None = number
        while earlier is not None and (decoded is None or decoded.number != earlier):
            chain.append(earlier)
            earlier = self._leans_on(earlier)
        decoded = None if earlier is None else decoded
        for link in reversed(chain):
            decoded = self._decode(link, window, decoded)
        assert decoded is not None
        return decoded

    def _leans_on(self, number: int) -> int | None:
        """In recovery, a frame that is wholly lost repeats the one before, if that is like it."""
        frame = self.frames[number]
        payloads = (self._payload(number, index) for index in range(frame.header.tile_count))
        if self.recover and number and all(tile is None for tile in payloads):
            before = self.frames[number - 1].header
            if (before.shape, before.dtype) == (frame.header.shape, frame.header.dtype):
                return number - 1
        return frame.leans_on

    def _payload(self, number: int, index: int) -> bytes | None:
        try:
            return self.tile(number, index)
        except FormatError:
            if not self.recover:
                raise
            return None

    def _decode(self, number: int, window: Box, before: _Decoded | None) -> _Decoded:
        """The tiles in `window` of a frame, painted over those of the one that it leans on."""
        header = self.frames[number].header
        tiles = [(box, self._payload(number, header.index_of(box))) for box in header.boxes(window)]
        shape = window.height, window.width, header.channels
        samples = np.zeros(shape, header.dtype) if before is None else before.samples

        def place(tile: tuple[Box, bytes | None]) -> bool:
            box, payload = tile
            if payload is None:
                return False
            target = samples[box.within(window).slices]
            try:
                place_tile(payload, header, box, target, leans=before is not None)
            except FormatError:
                if not self.recover:
                    raise
                return False
            return True

        placed = run_jobs(place, tiles, self.threads)
        lost = [box for (box, _), is_whole in zip(tiles, placed, strict=True) if not is_whole]
        if before is not None:
            return _Decoded(number, window, samples, before.lost.union(lost))
        if lost and window == header.whole:
            from codec.recovery import inpaint_lost_tiles

            if len(lost) == len(self.tiles):
                raise FormatError("nothing can be recovered: no tile of the file is whole")
            inpaint_lost_tiles(samples, lost, header, self.threads)
        return _Decoded(number, window, samples, frozenset(lost))
