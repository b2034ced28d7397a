"""Find thin lines that lie on top of a picture: scratches on a print, and hair on skin."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage
from skimage.filters import apply_hysteresis_threshold
from skimage.measure import block_reduce

from inpainting.arrays import Floats, Mask
from inpainting.fill import as_picture
from inpainting.solvers.neighbours import dilate

# Lines are sought at each halving of the picture whose longer side is under the first of these,
# down to the first that is under the second. Lengths below are in pixels of such a level.
LARGEST_LEVEL, SMALLEST_LEVEL = 2048, 900
DIRECTIONS = 16
# The window over which the surroundings' own roughness is measured.
CLUTTER_WINDOW = 31
# Relief under this share of the picture's range is taken for noise, however clean the picture.
NOISE = 0.008
# Relief counts up to this many times the clutter, so that one bright dot makes no line.
RELIEF_CAP = 8.0
# Stretches of a line this close to each other count as one.
MAX_GAP = 4
# Added to brightness before its logarithm is taken. Less brings out noise in the dark.
DARKEST = 0.3
# The share of a dermoscopy picture that is taken to be free of hair.
CALM_SHARE = 0.4
# A glint of a bubble stands out by this share of the range, and this many times the clutter.
GLINT, GLINT_RATIO = 0.14, 6.0
# The largest area inside a bubble's rim that is taken to be part of it.
BUBBLE_AREA = 1200


class Kind(NamedTuple):
    """What a line looks like. Lower thresholds find fainter ones, and more of the picture's own."""

    width: int  # it is narrower than this
    straight: float  # the spread of the stretch over which it is nearly straight
    faint: float  # it stands this many times above the clutter all along
    clear: float  # and somewhere this many times
    length: int  # it is at least this long
    fringe: int  # its soft rim, or the halo that sharpening gave it, would tint a fill this far


SCRATCH = Kind(width=7, straight=5.0, faint=1.8, clear=2.6, length=56, fringe=1)
HAIR = Kind(width=15, straight=5.0, faint=0.8, clear=2.0, length=24, fringe=2)


def find_scratches(image: ArrayLike) -> Mask:
    """Find long, thin scratches and creases, light or dark.

    A thin line that belongs to the picture, such as a wire against the sky, is found too.
    """
    return _at_each_level(image, _scratches)


def find_hair(image: ArrayLike) -> Mask:
    """Find dark hair, and the bright rims and glints of air bubbles, in a dermoscopy picture."""
    return _at_each_level(image, lambda grey: _hair(grey) | _bubbles(grey))


def _at_each_level(image: ArrayLike, find: Callable[[Floats], Mask]) -> Mask:
    picture = as_picture(image)
    colours = picture[..., : 3 if picture.shape[2] >= 3 else 1]
    grey = np.nan_to_num(colours.mean(axis=2, dtype=np.float64), posinf=0, neginf=0)
    grey = ((grey - grey.min()) / (np.ptp(grey) or 1)).astype(np.float32)
    found, scale = np.zeros(grey.shape, bool), 1
    while True:
        if max(grey.shape) < LARGEST_LEVEL:
            marks = find(grey)
            found |= marks.repeat(scale, 0).repeat(scale, 1)[: found.shape[0], : found.shape[1]]
        if max(grey.shape) < SMALLEST_LEVEL:
            return found
        even = np.pad(grey, [(0, size % 2) for size in grey.shape], "edge")
        grey, scale = block_reduce(even, 2, np.mean), 2 * scale


def _scratches(grey: Floats) -> Mask:
    light, dark = (_lines(*_relief(sign * grey, SCRATCH.width), SCRATCH) for sign in (1, -1))
    return light | dark


def _hair(grey: Floats) -> Mask:
    # Hair takes a share of the light, so in logarithms it shows as well over a dark lesion.
    relief, clutter = _relief(-np.log(grey + DARKEST) / 2, HAIR.width)
    # Clutter is other hair in a tangle, but real in a lesion: go halfway to that of calm skin.
    calm = np.minimum(clutter, np.quantile(clutter, CALM_SHARE))
    return _lines(relief, np.sqrt(clutter * calm), HAIR)


def _relief(grey: Floats, width: int) -> tuple[Floats, Floats]:
    """How far narrow bright things rise above their surroundings, and the usual such rise there."""
    relief = ndimage.white_tophat(ndimage.gaussian_filter(grey, 0.6), width)
    clutter = ndimage.uniform_filter(relief, CLUTTER_WINDOW)
    # Averaging again with the peaks cut off keeps a line from hiding itself.
    for _ in range(2):
        clutter = ndimage.uniform_filter(np.minimum(relief, 2 * clutter), CLUTTER_WINDOW)
    return relief, clutter + NOISE


def _lines(relief: Floats, clutter: Floats, kind: Kind) -> Mask:
    ratio = relief / clutter
    score = _straightness(np.minimum(ratio, RELIEF_CAP), kind.straight)
    spines = apply_hysteresis_threshold(score, kind.faint, kind.clear)
    labels, _ = ndimage.label(dilate(spines, MAX_GAP // 2))
    spans = [[span.stop - span.start for span in box] for box in ndimage.find_objects(labels)]
    spines &= np.array([False] + [np.hypot(*span) - MAX_GAP >= kind.length for span in spans])[
        labels
    ]
    crest = ndimage.maximum_filter(relief, 5)
    return dilate(dilate(spines, 1) & (relief > crest / 2) & (ratio > kind.faint), kind.fringe)


def _straightness(relief: Floats, spread: float) -> Floats:
    """The mean relief along the best direction, less the mean over all directions."""
    reach = int(2.5 * spread)
    wide = np.pad(relief, reach, "reflect")
    shape = [fft.next_fast_len(size, real=True) for size in wide.shape]
    spectrum, (y, x) = fft.rfft2(wide, shape), np.indices((2 * reach + 1,) * 2) - reach
    best, total = np.zeros_like(relief), np.zeros_like(relief)
    for angle in np.arange(DIRECTIONS) * np.pi / DIRECTIONS:
        along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
        stroke = np.exp(-0.5 * (along / spread) ** 2 - 2 * across**2, dtype=np.float32)
        mean = fft.irfft2(spectrum * fft.rfft2(stroke / stroke.sum(), shape), shape)
        mean = mean[2 * reach : wide.shape[0], 2 * reach : wide.shape[1]]
        best, total = np.maximum(best, mean), total + mean
    return best - total / DIRECTIONS


def _bubbles(grey: Floats) -> Mask:
    # Skin between two hairs is narrow and bright as well, so a glint must also top the median.
    relief, clutter = _relief(grey, HAIR.width)
    relief = np.minimum(relief, grey - ndimage.median_filter(grey, HAIR.width))
    glints = apply_hysteresis_threshold(relief / np.maximum(GLINT, GLINT_RATIO * clutter), 0.5, 1)
    rims = dilate(glints, HAIR.fringe)
    insides, _ = ndimage.label(ndimage.binary_fill_holes(rims) & ~rims)
    return rims | ((insides > 0) & (np.bincount(insides.ravel()) <= BUBBLE_AREA)[insides])
