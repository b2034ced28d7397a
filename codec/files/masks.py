"""Pictures that mark pixels: holes, guides, barriers."""

import numpy as np

from codec.files.picture import full_scale, has_alpha

# A mask of more levels than this is soft, and holds no labels.
_MOST_LABELS = 64
# Nor is a level a label if it lies only this near to what is marked, as a smoothed rim does.
_RIM = 2


def marked_pixels(pixels: np.ndarray) -> np.ndarray:
    """True where a mask is brighter than half its brightest value, as seen on black."""
    brightness = _brightness(pixels)
    return brightness > max(brightness.max() / 2, 0)


def unmarked_labels(pixels: np.ndarray) -> list[float]:
    """The levels of a mask of labels that are above its background, but too dark to count."""
    brightness, marked = _brightness(pixels), marked_pixels(pixels)
    left_out = ~marked & (brightness > max(brightness.min(), 0))
    if not left_out.any() or len(np.unique(brightness)) > _MOST_LABELS:
        return []
    is_numbered = pixels.dtype.kind != "f" and brightness.max() <= _MOST_LABELS
    if not is_numbered and dilate(marked, _RIM)[left_out].all():
        return []
    return np.unique(brightness[left_out]).tolist()


def _brightness(pixels: np.ndarray) -> np.ndarray:
    colours = np.atleast_3d(pixels[..., :-1] if has_alpha(pixels) else pixels)
    brightness = np.nan_to_num(colours.max(axis=2).astype(np.float32))
    if has_alpha(pixels):
        brightness *= pixels[..., -1] / np.float32(full_scale(pixels))
    return brightness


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
