"""Between pictures and Pillow's images, for the formats that Pillow reads in full."""

import io
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from codec.files.metadata import from_pillow, to_pillow
from codec.files.picture import Picture, check_size


def from_image(image: ImageFile.ImageFile, max_pixels: int) -> Picture:
    check_size(*image.size, max_pixels)
    image.load()
    if image.mode == "CMYK":
        return from_cmyk(np.array(image), from_pillow(image.info))
    return Picture(to_pixels(image), from_pillow(image.info))


def to_pixels(image: Image.Image) -> np.ndarray:
    """Grey or RGB samples, with palettes looked up and colour keys turned into alpha."""
    grey = Image.getmodebase(image.mode) == "L" and image.mode not in ("P", "PA")
    mode = ("L" if grey else "RGB") + "A" * image.has_transparency_data
    return np.array(image if image.mode == mode else image.convert(mode))


def from_cmyk(inks: np.ndarray, metadata: dict[str, bytes]) -> Picture:
    """Convert 8-bit inks to sRGB, through the metadata's profile if it has a usable one."""
    from PIL import ImageCms

    image = Image.frombytes("CMYK", (inks.shape[1], inks.shape[0]), inks.tobytes())
    profile = io.BytesIO(metadata.pop("icc", b""))
    try:
        colours = ImageCms.profileToProfile(
            image, profile, ImageCms.createProfile("sRGB"), outputMode="RGB"
        )
        loss = "CMYK is converted to sRGB through its profile"
    except ImageCms.PyCMSError:
        colours, loss = image.convert("RGB"), "CMYK is converted to RGB without a profile"
    return Picture(np.array(colours), metadata, losses=[loss])


def save(picture: Picture, pillow_format: str, **options: Any) -> bytes:
    stream = io.BytesIO()
    image = Image.fromarray(picture.pixels)
    image.save(stream, pillow_format, **to_pillow(picture.metadata), **options)
    return stream.getvalue()
