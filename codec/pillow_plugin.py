"""Importing this module teaches Pillow, and so imageio and scikit-image, the format `LACUNA`."""

import inspect
import warnings
from typing import IO, Any, BinaryIO, cast

import numpy as np
from PIL import Image, ImageFile

import codec
from bitstream.container import SIGNATURE
from codec.files.metadata import from_pillow, to_pillow
from codec.files.picture import Picture
from codec.files.pillow_images import from_cmyk, to_pixels
from codec.files.samples import prefer_16_bits, rescale
from codec.format.sections import read_header

__all__ = ["LacunaImageFile"]

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_DEEP_GREY = "I;16"


class LacunaImageFile(ImageFile.ImageFile):
    format = "LACUNA"
    format_description = "Lacuna"

    metadata: dict[str, bytes]
    """All that the file carries; `info` has the part that Pillow has names for."""

    def _open(self) -> None:
        assert self.fp is not None
        start = self.fp.tell()
        try:
            header, self.metadata = read_header(cast(BinaryIO, self.fp))
        except codec.FormatError as error:
            raise OSError(str(error)) from error
        self._size = header.width, header.height
        deep_grey = header.channels == 1 and np.dtype(header.dtype) == np.uint16
        self._mode = _DEEP_GREY if deep_grey else _MODES[header.channels]
        self.info.update(to_pillow(self.metadata).items())
        self.tile = [ImageFile._Tile("lacuna", (0, 0, *self.size), start)]


class _Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd is not None
        try:
            # Pillow has already held the size against its own limit.
            pixels = codec.decode(self.fd.read(), max_pixels=self.state.xsize * self.state.ysize)
        except codec.FormatError as error:
            raise OSError(str(error)) from error
        if pixels.dtype == np.uint16 and self.mode != _DEEP_GREY:
            message = f"Pillow has no 16-bit {self.mode}; use codec.decode to get all the bits"
            warnings.warn(message, stacklevel=1)
            pixels = rescale(pixels, 65535, 255)
        self.set_as_raw(pixels.astype(pixels.dtype.newbyteorder("<"), copy=False).tobytes())
        return -1, 0


def _save(image: Image.Image, stream: IO[bytes], _name: str | bytes) -> None:
    given = image.encoderinfo
    options = {
        name: given[name] for name in inspect.signature(codec.encode).parameters if name in given
    }
    picture = _to_picture(image, from_pillow(image.info | given))
    if picture.losses and (options.get("lossless") or options.get("max_error") is not None):
        raise ValueError(f"samples would be lost: {'; '.join(picture.losses)}")
    for loss in picture.losses:
        warnings.warn(loss, stacklevel=3)
    options["metadata"] = picture.metadata | dict(options.get("metadata") or {})
    stream.write(codec.encode(picture.pixels, **options))


def _to_picture(image: Image.Image, metadata: dict[str, bytes]) -> Picture:
    if image.mode == "CMYK":
        return from_cmyk(np.asarray(image), metadata)
    if image.mode == "F" or image.mode.startswith("I"):
        return prefer_16_bits(Picture(np.asarray(image), metadata))
    return Picture(to_pixels(image), metadata)


Image.register_open(
    LacunaImageFile.format, LacunaImageFile, lambda start: start.startswith(SIGNATURE)
)
Image.register_decoder("lacuna", _Decoder)
Image.register_save(LacunaImageFile.format, _save)
Image.register_extension(LacunaImageFile.format, ".lac")
Image.register_mime(LacunaImageFile.format, "image/x-lacuna")
