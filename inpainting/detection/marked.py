"""Find an area painted over in one colour."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from inpainting.arrays import Mask
from inpainting.fill import as_picture

# How far from a named colour a pixel may be, as a share of the picture's range. It forgives
# rounding and mild compression; more would catch natural colours too.
COLOR_TOLERANCE = 0.02
# Only the most common flat colours are weighed as the marker.
CANDIDATES = 8
# Paint differs from what it borders by at least this share of the range; a clipped sky does not.
MIN_CONTRAST = 0.04

_SQUARE = np.ones((3, 3), bool)


def find_marked(
    image: ArrayLike, color: ArrayLike | None = None, *, tolerance: float | None = None
) -> Mask:
    """Find the pixels of `color`, in the picture's own units, or else of the likeliest marker.

    A pixel may be `tolerance` from the colour in each channel; by default, 2% of the range.
    With no colour, this is the zero-variance rule: a marked area is flat over 3×3 pixels. Skies
    and shadows can be flat too, so of the flat colours the one with the sharpest outline wins.
    """
    picture = as_picture(image)
    finite = picture[np.isfinite(picture)]
    extent = float(finite.max()) - float(finite.min()) if finite.size else 0.0
    if color is not None:
        if tolerance is not None and not tolerance >= 0:
            raise ValueError(f"tolerance must be a number from 0, not {tolerance!r}")
        return _near(picture, color, COLOR_TOLERANCE * extent if tolerance is None else tolerance)

    flat = _flat_centres(picture)
    colors, counts = np.unique(picture[flat], axis=0, return_counts=True)
    best, best_score = np.zeros(flat.shape, bool), 0.0
    for candidate in colors[np.argsort(-counts, kind="stable")[:CANDIDATES]]:
        same = (picture == candidate).all(axis=2)
        # Spreading from the flat centres recovers the rim, and strokes too thin to be flat.
        area = ndimage.binary_propagation(flat & same, _SQUARE, same)
        outline = ndimage.binary_dilation(area, _SQUARE) & ~area
        if not outline.any():
            continue
        steps = np.abs(picture[outline] - candidate.astype(float)).max(axis=1)
        contrast = np.quantile(np.nan_to_num(steps), 0.25) / extent
        # A drawing's background shares its outline with the paint, but has the picture's border.
        inside = 1 - np.concatenate([area[0], area[-1], area[:, 0], area[:, -1]]).mean()
        score = contrast * inside * np.sqrt(np.count_nonzero(outline))
        if contrast >= MIN_CONTRAST and score > best_score:
            # Where the colour is all but unique to the paint, its stray dots are paint too.
            best, best_score = same if area.sum() > same.sum() / 2 else area, score
    return best


def _near(picture: NDArray[Any], color: ArrayLike, tolerance: float) -> Mask:
    values, channels = np.ravel(color), picture.shape[2]
    with_alpha = channels in (2, 4) and len(values) == channels - 1
    if values.dtype.kind not in "uif" or not (len(values) in (1, channels) or with_alpha):
        raise ValueError(f"color must be one number for each of {channels} channels, not {color!r}")
    compared = picture[..., :-1] if with_alpha else picture
    return (np.abs(compared - values.astype(float)) <= tolerance).all(axis=2)


def _flat_centres(picture: NDArray[Any]) -> Mask:
    highest = ndimage.maximum_filter(picture.astype(float), (3, 3, 1))
    lowest = ndimage.minimum_filter(picture.astype(float), (3, 3, 1))
    return (highest == lowest).all(axis=2)
