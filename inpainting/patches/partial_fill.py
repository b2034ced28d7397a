"""The state of a fill that goes patch by patch, or pixel by pixel."""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Box, Floats, Indices, Mask, Picture, bounding_box, pad, pixel_list
from inpainting.patches.search import IDENTITY, Library, Target, match, scratch_for
from inpainting.patches.sources import find_sources
from inpainting.solvers.neighbours import nearest_true


class PartialFill:
    """A picture with a margin wide enough for any patch, and the patches that may fill it.

    `half` can be less than `size` asks for, where the picture has no room for such patches.
    """

    def __init__(
        self,
        image: Picture,
        hole: Mask,
        usable: Mask,
        size: int,
        radius: int,
        regions: Indices | None = None,
    ) -> None:
        sources = find_sources(image, usable, size)
        self.half, self.radius = sources.half, min(radius, max(hole.shape))
        self.margin = margin = self.half + 1
        self.picture = pad(image, margin)
        self.missing = pad(hole, margin, "constant")
        self.trust = pad((~hole).astype(np.float32), margin, "constant")
        self.window = np.ones((2 * self.half + 1,) * 2, np.float32)
        self.target = Target(self.picture, self.trust, self.window)
        self.scratch = scratch_for(self.target, self.radius)

        self.samples = pad(sources.picture, margin)
        centres = pad(sources.centres, margin, "constant")
        rows, columns = bounding_box(centres)
        self.library = Library(
            np.ascontiguousarray(self.samples.transpose(2, 0, 1)),
            pad(np.zeros(hole.shape) if regions is None else regions, margin).astype(np.int32),
            np.where(centres, 0, np.inf).astype(np.float32),
            np.dstack(nearest_true(centres)),
            np.array([rows.start, columns.start, rows.stop - 1, columns.stop - 1]),
        )

    def patch(self, y: int, x: int) -> Box:
        return np.s_[y - self.half : y + self.half + 1, x - self.half : x + self.half + 1]

    def bell(self, sigma: float) -> Floats:
        """A Gaussian over the patch, 1 at its centre."""
        line = np.exp(-0.5 * (np.arange(-self.half, self.half + 1) / sigma) ** 2)
        return np.outer(line, line).astype(np.float32)

    def match(
        self, y: int, x: int, turn: Floats = IDENTITY, tolerance: float = 0.0, luck: float = 0.5
    ) -> tuple[Picture, float]:
        """A source patch that fits at (y, x), and its cost. `turn` is a mirror or quarter turn."""
        v, u, cost = match(
            self.library, self.target, self.scratch, y, x, self.radius, turn, tolerance, luck
        )
        patch = self.samples[self.patch(v, u)]
        if turn is not IDENTITY:
            offsets = np.indices(self.window.shape) - self.half
            patch = patch[*(np.tensordot(turn, offsets, 1).astype(int) + self.half)]
        return patch, cost

    def paste(self, y: int, x: int, patch: Picture) -> Mask:
        """Fill what is missing around (y, x) from `patch`, and return which pixels that was."""
        box = self.patch(y, x)
        new = self.missing[box].copy()
        self.picture[box][new], self.trust[box][new], self.missing[box] = patch[new], 1, False
        return new

    def cropped(self, layer: np.ndarray) -> np.ndarray:
        return layer[self.margin : -self.margin, self.margin : -self.margin].copy()

    def result(self) -> Picture:
        return self.cropped(self.picture)


def spiral_order(hole: Mask) -> Indices:
    """The hole's (y, x), ring by ring inwards; in a ring, those with most known around go first."""
    ring = ndimage.distance_transform_cdt(hole)[hole]
    enclosed = ndimage.uniform_filter(hole.astype(np.float32), 5)[hole]
    return pixel_list(hole)[np.lexsort((enclosed.round(3), ring))]
