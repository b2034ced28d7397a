"""Importing this module teaches Pillow, and so imageio and scikit-image, the format `LACUNA`."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import IO, TYPE_CHECKING, Any, BinaryIO, cast

from PIL import Image, ImageFile, ImageSequence

import codec
from bitstream.container import SIGNATURE
from bitstream.streams import as_stream
from codec.files.metadata import from_pillow, to_pillow
from codec.files.picture import Picture
from codec.files.pillow_modes import from_any_mode, mode_of, to_image
from codec.files.samples import prefer_16_bits
from codec.format.sections import File

if TYPE_CHECKING:
    from codec.decoder import Reader

__all__ = ["LacunaImageFile"]

_EXTENSION = ".lac"


class LacunaImageFile(ImageFile.ImageFile):
    format = "LACUNA"
    format_description = "Lacuna"

    metadata: dict[str, bytes]
    """All that the file carries; `info` has the part that Pillow has names for."""

    # As they stay in a pickled copy, which is of one frame.
    n_frames, is_animated = 1, False
    _frame, _is_loaded = 0, True
    _preview: "Reader | None" = None
    _thumbnail_size: tuple[float, float] | None = None
    fp = None
    _exclusive_fp, _min_frame = False, 0

    def _open(self) -> None:
        with _as_os_error():
            file = File(self._stream())
            self.metadata = file.metadata()
        self._frames = file.frames
        self._reader: Reader | None = None
        self.n_frames, self.is_animated = len(file.frames), len(file.frames) > 1
        self.info.update(to_pillow(self.metadata).items())
        if file.loop is not None:
            self.info["loop"] = file.loop
        self._turn_to(0)

    def tell(self) -> int:
        return self._frame

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self._turn_to(frame)
            Image._decompression_bomb_check(self.size)

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Turn into the preview that the file carries, if that reaches `size` in either side."""
        from codec.decoder import Reader

        if self._is_loaded or self._frame or self._preview or size is None:
            return None
        with _as_os_error():
            small = (self._reader or Reader(self._stream(), max_pixels=None)).preview_reader()
        width, height = self._thumbnail_size or size
        if small is None or (small.header.width < width and small.header.height < height):
            return None
        self._preview, self._size = small, (small.header.width, small.header.height)
        return self.mode, (0, 0, *self.size)

    def thumbnail(self, size: tuple[float, float], *more: Any, **options: Any) -> None:
        # Pillow asks `draft` for twice the size, which few previews have.
        self._thumbnail_size = size
        try:
            super().thumbnail(size, *more, **options)
        finally:
            self._thumbnail_size = None

    def load(self) -> "Image.core.PixelAccess | None":
        if not self._is_loaded:
            with _as_os_error():
                reader = self._preview or self._read()
                pixels = reader.frame(self._frame, is_last=not self.is_animated)
            self.im, self.readonly, self._is_loaded = to_image(pixels, self.mode).im, 0, True
            if not self.is_animated:
                self._reader = None
                self._let_go()
        return Image.Image.load(self)

    def verify(self) -> None:
        """Check the file's length and every checksum, without decoding."""
        if self._reader or not self._is_loaded:  # Loading a lone frame has checked it.
            with _as_os_error():
                (self._reader or File(self._stream())).check()
        self._let_go()

    def __getstate__(self) -> list[Any]:
        return [*super().__getstate__(), self.metadata]

    def __setstate__(self, state: list[Any]) -> None:
        *inherited, last = state
        has_metadata = isinstance(last, dict)  # The first release pickled none.
        super().__setstate__(inherited if has_metadata else state)
        self.metadata = last if has_metadata else {}

    def _turn_to(self, number: int) -> None:
        header, duration, _ = self._frames[number]
        self._mode, self._size = mode_of(header), (header.width, header.height)
        self._frame, self._is_loaded = number, False
        self._preview = None
        if duration is not None:
            self.info["duration"] = duration

    def _read(self) -> "Reader":
        from codec.decoder import Reader

        if self._reader is None:
            # Pillow holds each size against a limit of its own.
            reader = Reader(as_stream(self._stream().read()), max_pixels=None)
            reader.check_outline()
            self._reader = reader
            self._let_go()
        return self._reader

    def _stream(self) -> BinaryIO:
        if self.fp is None:
            raise ValueError("Operation on closed image")
        self.fp.seek(0)
        return cast(BinaryIO, self.fp)

    def _let_go(self) -> None:
        if self._exclusive_fp and self.fp:
            self.fp.close()
        self.fp = None


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except codec.FormatError as error:
        raise OSError(str(error)) from error


def _save(image: Image.Image, stream: IO[bytes], _name: str | bytes) -> None:
    picture = prefer_16_bits(_to_picture(image, image.encoderinfo))
    picture.metadata.pop("dtype", None)
    stream.write(codec.encode(picture.pixels, **_options(picture, image.encoderinfo)))


def _save_all(image: Image.Image, stream: IO[bytes], name: str | bytes) -> None:
    given = image.encoderinfo
    own_durations: list[float] = []

    def read_frames() -> Iterator[Picture]:
        for each in chain([image], given.get("append_images") or ()):
            position = each.tell()
            for frame in ImageSequence.Iterator(each):
                picture = _to_picture(frame, given)  # first, as loading may set the duration
                own_durations.append(frame.info.get("duration", (own_durations or [0])[-1]))
                yield picture
            each.seek(position)

    pictures = read_frames()
    front = list(islice(pictures, 2))
    if len(front) == 1 and given.get("duration") is None:
        return _save(image, stream, name)
    # The frames' own durations are gathered as those go by.
    durations = given.get("duration", iter(own_durations) if "duration" in image.info else None)
    data = codec.encode_frames(
        (picture.pixels for picture in chain(front, pictures)),
        durations=durations,
        loop=given.get("loop", image.info.get("loop")),
        **_options(front[0], given),
    )
    stream.write(data)


def _to_picture(image: Image.Image, given: dict[str, Any]) -> Picture:
    is_exact = bool(given.get("lossless")) or given.get("max_error") is not None
    picture = from_any_mode(image, from_pillow(image.info | given), is_exact)
    if picture.losses and is_exact:
        raise ValueError(f"samples would be lost: {'; '.join(picture.losses)}")
    for loss in picture.losses:
        warnings.warn(loss, stacklevel=4)
    return picture


def _options(picture: Picture, given: dict[str, Any]) -> dict[str, Any]:
    names = inspect.signature(codec.encode).parameters
    options = {"bands": picture.bands} | {name: given[name] for name in names if name in given}
    return options | {"metadata": picture.metadata | dict(given.get("metadata") or {})}


Image.register_open(
    LacunaImageFile.format, LacunaImageFile, lambda start: start.startswith(SIGNATURE)
)
Image.register_save(LacunaImageFile.format, _save)
Image.register_save_all(LacunaImageFile.format, _save_all)
Image.register_extension(LacunaImageFile.format, _EXTENSION)
Image.register_mime(LacunaImageFile.format, "image/x-lacuna")

# imageio forgets an `extension=` that is not on its own list before it asks Pillow.
with suppress(ImportError):
    from imageio.config import FileExtension, known_extensions

    known_extensions.setdefault(
        _EXTENSION, [FileExtension(extension=_EXTENSION, priority=["pillow"], name="Lacuna")]
    )
