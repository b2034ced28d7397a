"""Between pictures and Pillow's images, for the formats that Pillow reads in full."""

import io
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from PIL import Image, ImageFile, ImageSequence

from codec.files.metadata import from_pillow, to_pillow
from codec.files.palette import look_up
from codec.files.picture import Picture
from codec.files.source import Source


def from_file(image: ImageFile.ImageFile, source: Source) -> Picture:
    source.check_size(*image.size)
    image.load()
    return from_image(image, from_pillow(image.info))


def from_image(image: Image.Image, metadata: dict[str, bytes]) -> Picture:
    if image.mode == "CMYK":
        return from_cmyk(np.array(image), metadata)
    if image.mode != "P":
        return Picture(to_pixels(image), metadata)
    indices = np.array(image)
    entries = max(len(image.getpalette() or ()) // 3, int(indices.max()) + 1)
    # Pillow knows the several ways in which a palette may be transparent.
    each_entry = image.crop((0, 0, entries, 1))
    each_entry.frombytes(bytes(range(entries)))
    picture = look_up(indices, to_pixels(each_entry)[0])
    picture.metadata |= metadata
    return picture


def to_pixels(image: Image.Image) -> np.ndarray:
    """Grey or RGB samples, with palettes looked up and colour keys turned into alpha."""
    grey = Image.getmodebase(image.mode) == "L" and image.mode not in ("P", "PA")
    mode = ("L" if grey else "RGB") + "A" * image.has_transparency_data
    return np.array(image if image.mode == mode else image.convert(mode))


def play(open_image: Callable[[], ImageFile.ImageFile], source: Source) -> Iterator[Picture]:
    """Each frame of an animation, as it is shown."""
    for frame in ImageSequence.Iterator(open_image()):
        source.check_size(*frame.size)
        yield Picture(to_pixels(frame))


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


def indexed_image(indices: np.ndarray, colours: np.ndarray) -> Image.Image:
    image = Image.fromarray(indices)
    image.putpalette(colours[:, :3].tobytes())
    return image


def save(picture: Picture, pillow_format: str, **options: Any) -> bytes:
    options = to_pillow(picture.metadata) | options
    return save_image(Image.fromarray(picture.pixels), pillow_format, **options)


def save_image(image: Image.Image, pillow_format: str, **options: Any) -> bytes:
    stream = io.BytesIO()
    image.save(stream, pillow_format, **options)
    return stream.getvalue()
