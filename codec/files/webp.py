"""WebP, always written losslessly."""

import io

from PIL import WebPImagePlugin

from codec.files.picture import Picture
from codec.files.pillow_images import from_image, save


def read(data: bytes, max_pixels: int) -> Picture:
    image = WebPImagePlugin.WebPImageFile(io.BytesIO(data))
    picture = from_image(image, max_pixels)
    picture.note_frames(image.n_frames)
    return picture


def write(picture: Picture) -> bytes:
    return save(picture, "WEBP", lossless=True, exact=True)
