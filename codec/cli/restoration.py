"""What `lacuna restore` does to one picture."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from codec.cli.conversion import Product, Work
from codec.cli.messages import counted
from codec.files import Picture, PictureError
from codec.files.masks import dilate, marked_pixels, transparent_pixels
from codec.files.metadata import stripped
from codec.files.picture import count_channels, full_scale, has_alpha
from codec.files.reading import parse_picture
from codec.files.writing import serialise_picture
from inpainting import inpaint


@dataclass(frozen=True)
class Restoration:
    hole: str
    """Where the hole comes from: "file", "alpha", "nan", "marked", "scratches" or "hair"."""
    color: str | None
    invert: bool
    dilate: int
    method: str
    options: dict[str, Any]
    strip: bool
    max_pixels: int


def restore_picture(settings: Restoration, work: Work) -> Product:
    picture = parse_picture(work.inputs["picture"], max_pixels=settings.max_pixels)
    pixels, notes = picture.pixels, picture.losses + picture.notes
    strokes = {
        role: _parse_mask(role, data, pixels, settings.max_pixels)
        for role, data in work.inputs.items()
        if role != "picture"
    }
    hole = strokes.pop("mask") if settings.hole == "file" else _find_hole(pixels, settings)
    hole = dilate(hole ^ settings.invert, settings.dilate)
    count = int(np.count_nonzero(hole))
    notes += _doubts(count / hole.size, settings)

    options = settings.options | strokes
    filled = inpaint(pixels, hole, settings.method, progress=work.report_progress, **options)
    if settings.hole == "alpha" and not settings.invert:
        filled[hole, -1] = full_scale(pixels)

    metadata = stripped(picture.metadata) if settings.strip else picture.metadata
    pictures = {"picture": Picture(filled, metadata), "mask": Picture(hole * np.uint8(255))}
    outputs = {}
    for role, file_format in work.formats.items():
        outputs[role], lost = serialise_picture(pictures[role], file_format)
        notes += lost
    summary = f"{counted(count, 'pixel')} ({count / hole.size:.1%}) filled by {settings.method}"
    return Product(outputs, notes, summary, {"filled": count, "method": settings.method})


def _parse_mask(role: str, data: bytes, pixels: np.ndarray, max_pixels: int) -> np.ndarray:
    try:
        mask = marked_pixels(parse_picture(data, max_pixels=max_pixels).pixels)
    except ValueError as error:
        raise PictureError(f"--{role}: {error}") from error
    if mask.shape != pixels.shape[:2]:
        raise PictureError(
            f"--{role} is {mask.shape[1]}x{mask.shape[0]}"
            f" but the picture is {pixels.shape[1]}x{pixels.shape[0]} as displayed"
        )
    return mask


def _find_hole(pixels: np.ndarray, settings: Restoration) -> np.ndarray:
    if settings.hole == "alpha":
        return transparent_pixels(pixels)
    if settings.hole == "nan":
        return ~np.isfinite(np.atleast_3d(pixels)).all(axis=2)
    from inpainting import detection

    colours = pixels[..., :-1] if has_alpha(pixels) else pixels
    if settings.hole == "scratches":
        return detection.find_scratches(colours)
    if settings.hole == "hair":
        return detection.find_hair(colours)
    color = None if settings.color is None else _parse_color(settings.color, colours)
    return detection.find_marked(colours, color)


def _parse_color(text: str, colours: np.ndarray) -> ArrayLike:
    """Numbers are in the picture's own units; names and hex codes are scaled to them."""
    from PIL import ImageColor

    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        pass
    try:
        value = ImageColor.getcolor(text, "L" if count_channels(colours) == 1 else "RGB")
    except ValueError:
        raise ValueError(f"--color {text} is not a name, a hex code or R,G,B") from None
    return np.atleast_1d(value) * (full_scale(colours) / 255)


def _doubts(share: float, settings: Restoration) -> list[str]:
    if share == 0:
        cause = "the mask has nothing white" if settings.hole == "file" else "no hole was found"
        return [f"{'the hole is empty' if settings.invert else cause}, so nothing is filled"]
    if share > 0.5 and settings.hole == "file":
        advice = "leave out --invert" if settings.invert else "give --invert"
        return [f"most of the picture ({share:.0%}) is hole; if the mask is backwards, {advice}"]
    return []
