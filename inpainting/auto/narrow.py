"""Fill narrow damage block by block: an estimate, and on it the grain that no estimate has."""

from itertools import product

import numpy as np

from inpainting.arrays import Box, Mask, Picture, bounding_box, widen
from inpainting.auto.grain import krige_with_grain
from inpainting.parallel import as_finished, spans
from inpainting.progress import report, stage
from inpainting.solvers.kriging import Model, krige

# Larger blocks waste less on their margins, and take more memory.
BLOCK = 512
# What a block sees around its damage, and how far it estimates so that no join shows.
CONTEXT, OVERLAP = 64, 16
# A block that sees fewer known pixels looks further.
MIN_KNOWN = 256


def fill_narrow(
    image: Picture, narrow: Mask, unknown: Mask, model: Model, seed: int | None
) -> None:
    """Fill `narrow`, a part of `unknown`, in place. Without a `seed` no grain is added."""
    rows, columns = (spans(length, BLOCK) for length in narrow.shape)
    blocks = [block for block in product(rows, columns) if narrow[block].any()]

    def fill(block: Box) -> None:
        box = _context(block, narrow, unknown)
        owned, wanted = np.zeros((2, *narrow.shape), bool)
        owned[block], wanted[widen(block, OVERLAP, narrow)] = True, True
        owned, wanted = owned[box] & narrow[box], wanted[box] & narrow[box]
        with stage(0, 1 if len(blocks) == 1 else 0):
            if seed is None:
                filled = krige(image[box], np.array(unknown[box]), wanted, model).picture
            else:
                filled = krige_with_grain(image[box], np.array(unknown[box]), wanted, seed)
        image[box][owned] = filled[owned]

    for count, _ in enumerate(as_finished(fill, blocks), 1):
        report(count / len(blocks))


def _context(block: Box, narrow: Mask, unknown: Mask) -> Box:
    rows, columns = (
        slice(outer.start + inner.start, outer.start + inner.stop)
        for outer, inner in zip(block, bounding_box(narrow[block]), strict=True)
    )
    margin = CONTEXT
    while True:
        box = widen((rows, columns), margin, narrow)
        if np.count_nonzero(~unknown[box]) >= MIN_KNOWN or margin > max(narrow.shape):
            return box
        margin *= 2
