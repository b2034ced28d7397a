"""Pictures that mark pixels: holes, guides, barriers."""

import numpy as np

from codec.files.picture import PictureError, full_scale, has_alpha


def marked_pixels(pixels: np.ndarray) -> np.ndarray:
    """True where a mask is brighter than half its brightest value, as seen on black."""
    colours = np.atleast_3d(pixels[..., :-1] if has_alpha(pixels) else pixels)
    brightness = np.nan_to_num(colours.max(axis=2).astype(np.float32))
    if has_alpha(pixels):
        brightness *= pixels[..., -1]
    return brightness > max(brightness.max() / 2, 0)


def transparent_pixels(pixels: np.ndarray) -> np.ndarray:
    """True where a picture is not fully opaque."""
    if not has_alpha(pixels):
        raise PictureError("the picture has no alpha channel to take the hole from")
    return pixels[..., -1] < full_scale(pixels)


def dilate(mask: np.ndarray, radius: int) -> np.ndarray:
    """Add every pixel whose distance from the mask rounds to `radius` or less."""
    if radius == 0 or not mask.any():
        return mask
    from scipy import ndimage

    spans = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    box = tuple(slice(max(span[0] - radius, 0), span[-1] + radius + 1) for span in spans)
    grown = mask.copy()
    grown[box] = ndimage.distance_transform_edt(~mask[box]) < radius + 0.5
    return grown
