"""GIF."""

import io

import numpy as np
from PIL import GifImagePlugin, Image

from codec.files.metadata import to_pillow
from codec.files.picture import Picture, has_alpha
from codec.files.pillow_images import from_image, to_pixels

_PALETTE_SIZE = 256


def read(data: bytes, max_pixels: int) -> Picture:
    image = GifImagePlugin.GifImageFile(io.BytesIO(data))
    picture = from_image(image, max_pixels)
    picture.note_frames(image.n_frames)
    return picture


def write(picture: Picture) -> bytes:
    source = Image.fromarray(picture.pixels)
    alpha = np.array(source.convert("RGBA"))[..., 3]
    clear = alpha < 128
    colours = _PALETTE_SIZE - bool(clear.any())
    # Median cut is exact when the colours fit.
    indexed = source.convert("RGB").quantize(colours, Image.Quantize.MEDIANCUT)
    options = to_pillow(picture.metadata)
    if clear.any():
        palette = indexed.getpalette() or []
        indexed.putpalette(palette + [0] * (3 * _PALETTE_SIZE - len(palette)))
        indexed.paste(colours, mask=Image.fromarray(clear))
        options["transparency"] = colours
    if (to_pixels(indexed) != np.array(source.convert("RGB")))[~clear].any():
        picture.notes.append(f"GIF has a palette, so the picture is reduced to {colours} colours")
    if has_alpha(picture.pixels) and not np.isin(alpha, (0, 255)).all():
        picture.notes.append("GIF has no partial transparency, so alpha is rounded")
    stream = io.BytesIO()
    indexed.save(stream, "GIF", **options)
    return stream.getvalue()
