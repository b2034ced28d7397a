"""Which patches may be copied."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Mask, Picture
from inpainting.solvers.neighbours import erode
from inpainting.solvers.pyramid import rough_fill

# With fewer whole patches than this, a smaller patch serves better than so little choice.
ENOUGH = 32
# Where no patch is whole, this share of the most complete ones stands in.
BEST_SHARE = 0.25
# Stand-ins are no wider than 2 × this + 1, as most of their pixels are guesses.
STAND_IN_HALF = 3


class Sources(NamedTuple):
    half: int  # a patch is 2 × half + 1 pixels a side
    centres: Mask
    picture: Picture  # what to copy from; it has values wherever a source patch reaches


def usable_pixels(hole: Mask, source: Mask | None) -> Mask:
    return ~hole if source is None else source & ~hole


def find_sources(image: Picture, usable: Mask, size: int) -> Sources:
    """Patches of `size`, or smaller if need be, that lie wholly in `usable`."""
    if np.count_nonzero(whole := erode(usable, size // 2)) >= ENOUGH:
        return Sources(size // 2, whole, image)
    room = ndimage.distance_transform_cdt(np.pad(usable, 1))[1:-1, 1:-1]
    counts = np.bincount(room.ravel())[::-1].cumsum()[::-1]
    half = min(size // 2, int(np.count_nonzero(counts >= ENOUGH)) - 2)
    if half >= min(size // 2, 2):
        return Sources(half, room > half, image)
    half = min(size // 2, STAND_IN_HALF)
    share = ndimage.uniform_filter(usable.astype(np.float32), 2 * half + 1, mode="constant")
    centres = usable & (share >= np.quantile(share[usable], 1 - BEST_SHARE, method="lower"))
    return Sources(half, centres, rough_fill(image, ~usable))
