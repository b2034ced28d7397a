"""BMP."""

import io
import struct

import imagecodecs
from PIL import BmpImagePlugin

from codec.files.picture import Picture, has_alpha
from codec.files.pillow_images import from_image, save

_FILE_HEADER_LENGTH = 14
_V5_HEADER_LENGTH = 124
_RESOLUTION = slice(38, 46)


def read(data: bytes, max_pixels: int) -> Picture:
    picture = from_image(BmpImagePlugin.BmpImageFile(io.BytesIO(data)), max_pixels)
    header = data[_FILE_HEADER_LENGTH:]
    if header[0] == _V5_HEADER_LENGTH and header[56:60] == b"DEBM":  # an embedded profile
        start, length = struct.unpack_from("<II", header, 112)
        picture.metadata["icc"] = header[start : start + length]
    return picture


def write(picture: Picture) -> bytes:
    if not has_alpha(picture.pixels):
        return save(picture, "BMP")
    # Pillow writes a header that has no alpha mask, so readers would take the picture as opaque.
    rgba = picture.pixels[..., [0, 0, 0, 1]] if picture.pixels.shape[2] == 2 else picture.pixels
    data = bytearray(imagecodecs.bmp_encode(rgba))
    data[_RESOLUTION] = save(Picture(rgba[:1, :1], picture.metadata), "BMP")[_RESOLUTION]
    return bytes(data)
