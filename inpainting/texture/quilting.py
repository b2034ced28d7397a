"""Efros and Freeman, "Image quilting for texture synthesis and transfer"."""

from itertools import pairwise

import numpy as np

from inpainting.arrays import Floats, Mask, Picture, bounding_box
from inpainting.options import Count, NonNegative, PatchSize, Strokes, Whole
from inpainting.patches.partial_fill import PartialFill
from inpainting.patches.sources import usable_pixels
from inpainting.progress import steps


def quilting(
    image: Picture,
    hole: Mask,
    *,
    patch_size: PatchSize = 25,
    overlap: Count = 6,
    tolerance: NonNegative = 0.1,
    search_radius: Count = 96,
    source: Strokes = None,
    seed: Whole = 0,
) -> Picture:
    """Lay overlapping blocks in raster order, and join them along cuts of least error.

    Each is drawn from those within 1 + `tolerance` of the best match to all that it covers.
    """
    partial = PartialFill(image, hole, usable_pixels(hole, source), patch_size, search_radius)
    paintable, random = partial.missing.copy(), np.random.default_rng(seed)
    overlap = min(overlap, partial.half)
    stride = len(partial.window) - overlap
    rows, columns = (
        np.minimum(
            np.arange(span.start, span.stop, stride) + partial.half - overlap, size - partial.margin
        ).tolist()
        for span, size in zip(bounding_box(paintable), paintable.shape, strict=True)
    )
    for y in steps(rows):
        for x in columns:
            box = partial.patch(y, x)
            if not partial.missing[box].any():
                continue
            block, _ = partial.match(y, x, tolerance=tolerance, luck=random.random())
            error = ((block - partial.picture[box]) ** 2).sum(axis=2) * partial.trust[box]
            taken = _past_cut(error, overlap) & _past_cut(error.T, overlap).T & paintable[box]
            partial.picture[box][taken] = block[taken]
            partial.paste(y, x, block)
    return partial.result()


def _past_cut(error: Floats, overlap: int) -> Mask:
    """What lies right of the cheapest path down the first `overlap` columns."""
    total = np.pad(error[:, :overlap], ((0, 0), (1, 1)), constant_values=np.inf)
    for above, row in pairwise(total):
        row[1:-1] += np.minimum(np.minimum(above[:-2], above[2:]), above[1:-1])
    path = [int(total[-1].argmin())]
    for row in total[-2::-1]:
        path.append(path[-1] - 1 + int(row[path[-1] - 1 : path[-1] + 2].argmin()))
    return np.arange(error.shape[1]) >= np.array(path[::-1])[:, None] - 1
