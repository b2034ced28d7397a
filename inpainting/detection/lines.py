"""Find thin lines that lie on top of a picture: scratches on a print, and hair on skin."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from skimage.filters import apply_hysteresis_threshold

from inpainting.arrays import Floats, Mask
from inpainting.fill import as_picture


def find_scratches(image: ArrayLike) -> Mask:
    """Find bright scratches and creases."""
    return _lines(ndimage.white_tophat(_brightness(image), 7))


def find_hair(image: ArrayLike) -> Mask:
    """Find hair and air bubbles in a dermoscopy picture."""
    return _lines(ndimage.black_tophat(_brightness(image), 9))


def _brightness(image: ArrayLike) -> Floats:
    grey = as_picture(image)[..., :3].mean(axis=2)
    return grey / (np.ptp(grey) or 1)


def _lines(relief: Floats) -> Mask:
    return ndimage.binary_dilation(apply_hysteresis_threshold(relief, 0.08, 0.2))
