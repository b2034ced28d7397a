"""AVIF. Pillow reads its metadata and 8-bit samples; imagecodecs reads deeper ones."""

import io
import re

import imagecodecs
from PIL import AvifImagePlugin

from codec.files.picture import Picture, widen
from codec.files.pillow_images import from_image, save
from codec.files.png import make_chunk

# With full-size chroma this is hard to tell from its source.
_QUALITY = 95

_AV1_CONFIGURATION = re.compile(rb"av1C\x81.(.)", re.DOTALL)
_HIGH_DEPTH, _TWELVE_BIT = 0x40, 0x20
_COLOUR_CODES = re.compile(rb"colrnclx\0(.)\0(.)", re.DOTALL)
# ITU-T H.273 codes that viewers show as sRGB.
_PLAIN_PRIMARIES, _PLAIN_TRANSFERS = b"\x01\x02", b"\x01\x02\x06\x0d"


def read(data: bytes, max_pixels: int) -> Picture:
    image = AvifImagePlugin.AvifImageFile(io.BytesIO(data))
    picture = from_image(image, max_pixels)
    picture.note_frames(image.n_frames)
    boxes = data.partition(b"mdat")[0]
    configuration = _AV1_CONFIGURATION.search(boxes)
    if configuration and (flags := ord(configuration[1])) & _HIGH_DEPTH:
        samples = imagecodecs.avif_decode(data, index=0)
        deep = widen(samples, 4095 if flags & _TWELVE_BIT else 1023)
        picture.pixels = deep.pixels
        picture.metadata |= deep.metadata
        picture.notes += deep.notes
    codes = _COLOUR_CODES.search(boxes)
    if codes and not (codes[1] in _PLAIN_PRIMARIES and codes[2] in _PLAIN_TRANSFERS):
        picture.metadata["png-colour"] = make_chunk(b"cICP", codes[1] + codes[2] + b"\0\1")
    return picture


def write(picture: Picture) -> bytes:
    return save(picture, "AVIF", quality=_QUALITY, subsampling="4:4:4")
