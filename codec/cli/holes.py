"""Which samples `lacuna restore` fills, and which it must not borrow from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from codec.files import Picture, PictureError
from codec.files.masks import dilate
from codec.files.picture import ALPHA, PREMULTIPLIED_ALPHA, count_channels, full_scale


@dataclass(frozen=True)
class Finder:
    kind: str
    """Where the hole comes from: "file", "alpha", "nan", "no-data", or a kind of `--detect`."""
    color: str | None
    tolerance: float | None
    invert: bool
    dilate: int


def find_hole(picture: Picture, finder: Finder, mask: np.ndarray | None, lossy: bool) -> np.ndarray:
    """`(H, W, 1)`, or `(H, W, C)` where each band has a hole of its own."""
    found = np.atleast_3d(_found(picture, finder, lossy) if mask is None else mask)
    planes = np.moveaxis(found ^ finder.invert, 2, 0)
    return np.dstack([dilate(plane, finder.dilate) for plane in planes])


def find_absent(picture: Picture) -> np.ndarray:
    """The samples that hold no value: no-data, NaN, and the colour of transparent pixels."""
    absent = _not_finite(picture) | _no_data(picture)
    if (alpha := alpha_channel(picture)) is not None:
        is_colour = np.arange(len(picture.roles)) < alpha
        absent = absent | ((picture.pixels[..., alpha, None] == 0) & is_colour)
    return absent


def as_numbers(picture: Picture) -> np.ndarray:
    """The samples as `(H, W, C)`, with booleans as 0 and 1."""
    pixels = np.atleast_3d(picture.pixels)
    return pixels.view(np.uint8) if pixels.dtype == bool else pixels


def alpha_channel(picture: Picture) -> int | None:
    roles = enumerate(picture.roles)
    return next((index for index, role in roles if role in (ALPHA, PREMULTIPLIED_ALPHA)), None)


def _found(picture: Picture, finder: Finder, lossy: bool) -> np.ndarray:
    pixels, alpha = as_numbers(picture), alpha_channel(picture)
    if finder.kind == "alpha":
        if alpha is None:
            raise PictureError("the picture has no alpha channel to take the hole from")
        return pixels[..., alpha] < full_scale(pixels)
    if finder.kind == "nan":
        return _not_finite(picture)
    if finder.kind == "no-data":
        if picture.no_data is None and pixels.dtype.kind != "f":
            raise PictureError("the file declares no no-data value; name one with --color")
        return _no_data(picture) | _not_finite(picture)
    from inpainting import detection

    colours = pixels[..., :alpha]
    if finder.color is not None:
        tolerance = finder.tolerance if finder.tolerance is not None or lossy else 0
        color = _parse_color(finder.color, colours)
        return detection.find_marked(colours, color, tolerance=tolerance)
    absent = find_absent(picture)[..., :alpha].any(axis=2)
    if absent.any() and not absent.all():  # or the rim of what is absent would be found
        from inpainting import inpaint

        colours = inpaint(colours, absent, "harmonic")
    detect = {
        "scratches": detection.find_scratches,
        "hair": detection.find_hair,
        "marked": detection.find_marked,
    }
    return detect[finder.kind](colours) & ~absent


def _not_finite(picture: Picture) -> np.ndarray:
    pixels = np.atleast_3d(picture.pixels)
    if pixels.dtype.kind != "f":
        return np.zeros((*pixels.shape[:2], 1), bool)
    broken = ~np.isfinite(pixels)
    return broken if picture.bands else broken.any(axis=2, keepdims=True)


def _no_data(picture: Picture) -> np.ndarray:
    """Bands lack data one by one. A colour is no-data only if all its channels are."""
    pixels = np.atleast_3d(picture.pixels)
    if picture.no_data is None:
        return np.zeros((*pixels.shape[:2], 1), bool)
    equal = pixels == picture.no_data
    if picture.bands:
        return equal
    return equal[..., : alpha_channel(picture)].all(axis=2, keepdims=True)


def _parse_color(text: str, colours: np.ndarray) -> ArrayLike:
    """Numbers are in the picture's own units; names and hex codes are scaled to them."""
    from PIL import ImageColor

    try:
        value = np.array([float(number) for number in text.split(",")])
    except ValueError:
        try:
            levels = ImageColor.getcolor(text, "L" if count_channels(colours) == 1 else "RGB")
        except ValueError:
            raise ValueError(f"--color {text} is not a name, a hex code or R,G,B") from None
        value = np.atleast_1d(levels) * full_scale(colours) / 255
    with np.errstate(over="ignore"):  # 0.1 means the float32 that is nearest to it
        return value.astype(colours.dtype) if colours.dtype.kind == "f" else value
