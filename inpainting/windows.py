"""Cut the work down to windows around the holes, so that it follows their size."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Box, Mask, bounding_box, cells_of, widen

# Holes in the same or touching cells share a window. Larger: fewer windows, with more waste.
CELL = 32
# Known pixels shown around a hole: enough for the widest stencil or analysis block.
NEAR_MARGIN = 32
# The least shown to a method that copies. Larger: more patches to choose from, and slower.
FAR_MARGIN = 96


class Window(NamedTuple):
    box: Box
    owned: Mask  # the hole pixels in the box that this window answers for


def windows_around(hole: Mask, copies: bool, unknown: Mask | None = None) -> list[Window]:
    """Windows that between them own each hole pixel once. None holds only `unknown` pixels."""
    cells = cells_of(hole, CELL)
    labels, _ = ndimage.label(cells, np.ones((3, 3)))
    boxes = []
    for spans in ndimage.find_objects(labels):
        down, across = (slice(span.start * CELL, span.stop * CELL) for span in spans)
        extent = max(down.stop - down.start, across.stop - across.start)
        margin = max(FAR_MARGIN, extent) if copies else NEAR_MARGIN
        while unknown is not None and unknown[widen((down, across), margin, hole)].all():
            margin *= 2
        boxes.append(widen((down, across), margin, hole))

    joint = widen(bounding_box(hole), FAR_MARGIN if copies else NEAR_MARGIN, hole)
    if len(boxes) > 1 and sum(hole[box].size for box in boxes) >= hole[joint].size:
        down, across = (
            slice(min(span.start for span in spans), max(span.stop for span in spans))
            for spans in zip(*boxes, strict=True)
        )
        return [Window((down, across), hole[down, across])]
    return [
        Window(box, hole[box] & _spread(labels == label, box)) for label, box in enumerate(boxes, 1)
    ]


def _spread(cells: Mask, box: Box) -> Mask:
    rows, columns = (np.arange(span.start, span.stop) // CELL for span in box)
    return cells[:, columns][rows]
