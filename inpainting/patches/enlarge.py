"""Carry a fill up from the size at which it was solved, with the full picture's own detail."""

from typing import NamedTuple

import numpy as np

from inpainting.arrays import Indices, Mask, Picture, bounding_box, cells_of
from inpainting.jit import inner, kernel
from inpainting.parallel import in_parallel, spans
from inpainting.patches.mosaic import KNOWN, Tiles, lay_cells
from inpainting.solvers.blur import gaussian_blur

# A cell's side, in the small picture's pixels. Smaller follows the plan better, with more joins.
CELL = 4
# How much the plan counts in a match. More keeps to it; less keeps fine patterns in step.
PLANNED = 3
# What is coarser than this blur, in the small picture's pixels, is taken from the plan.
TONE_SIGMA = 1.5
ROWS_A_JOB = 32


class Plan(NamedTuple):
    """A fill in a smaller picture."""

    picture: Picture
    offsets: Indices  # (H, W, 2): from each pixel of the hole to its source
    scale: int


def enlarge(image: Picture, hole: Mask, unknown: Mask, usable: Mask, plan: Plan) -> None:
    """Fill `hole` in place, from the sources that the plan chose, each moved to fit exactly."""
    scale, (rows, _) = plan.scale, bounding_box(hole)
    bands = [
        (rows.start + it.start, rows.start + it.stop)
        for it in spans(rows.stop - rows.start, ROWS_A_JOB)
    ]
    in_parallel(lambda band: _spread(plan.picture, scale, hole, *band, image), bands)

    tiles = Tiles(size=CELL * scale, margin=2 * scale, overlap=scale, jitter=scale)
    cells = cells_of(hole, tiles.size)
    within = np.array([(1, 1), (0, 3), (3, 0), (2, 2), (0, 0), (3, 3)]) * CELL // 4
    places = np.minimum(
        CELL * np.argwhere(cells)[:, None] + within, np.array(plan.offsets.shape[:2]) - 1
    )
    proposals = scale * plan.offsets[places[..., 0], places[..., 1]]
    weights = ~unknown * np.uint8(KNOWN)
    weights[hole] = PLANNED
    offsets = lay_cells(image, weights, usable, cells, proposals, tiles)

    tone = gaussian_blur(plan.picture, TONE_SIGMA)
    in_parallel(lambda band: _copy(offsets, tiles, tone, scale, hole, *band, image), bands)


@inner
def _add_sample(small: Picture, scale: int, y: int, x: int, weight: float, pixel: Picture) -> None:
    """Add the small picture's colour at a place in the large one, interpolated."""
    down = min(max((y + 0.5) / scale - 0.5, 0), small.shape[0] - 1)
    along = min(max((x + 0.5) / scale - 0.5, 0), small.shape[1] - 1)
    top, left = int(down), int(along)
    bottom, right = min(top + 1, small.shape[0] - 1), min(left + 1, small.shape[1] - 1)
    for c in range(len(pixel)):
        upper = small[top, left, c] + (along - left) * (small[top, right, c] - small[top, left, c])
        lower = small[bottom, left, c]
        lower += (along - left) * (small[bottom, right, c] - lower)
        pixel[c] += weight * (upper + (down - top) * (lower - upper))


@kernel
def _spread(small: Picture, scale: int, hole: Mask, top: int, bottom: int, image: Picture) -> None:
    for y in range(top, bottom):
        for x in range(hole.shape[1]):
            if hole[y, x]:
                image[y, x] = 0
                _add_sample(small, scale, y, x, 1.0, image[y, x])


@inner
def _share(place: int, cell: int, tiles: Tiles) -> float:
    """A cell's weight along one axis: 1 inside, fading to 0 across its overlap with the next."""
    inside = min(place + 0.5 - cell * tiles.size, (cell + 1) * tiles.size - place - 0.5)
    return min(0.5 + inside / (2 * tiles.overlap), 1.0)


@kernel
def _copy(
    offsets: Indices,
    tiles: Tiles,
    tone: Picture,
    scale: int,
    hole: Mask,
    top: int,
    bottom: int,
    image: Picture,
) -> None:
    """Give each pixel its own tone, and its source's detail. One without a source stays."""
    size, overlap = tiles.size, tiles.overlap
    detail = np.zeros(image.shape[2], np.float32)
    for y in range(top, bottom):
        rows = range(max(y - overlap, 0) // size, min((y + overlap) // size + 1, len(offsets)))
        for x in range(hole.shape[1]):
            if not hole[y, x]:
                continue
            detail[:] = 0
            total = 0.0
            for row in rows:
                for column in range(
                    max(x - overlap, 0) // size, min((x + overlap) // size + 1, offsets.shape[1])
                ):
                    v, u = y + offsets[row, column, 0], x + offsets[row, column, 1]
                    if v != y or u != x:
                        weight = _share(y, row, tiles) * _share(x, column, tiles)
                        total += weight
                        _add_sample(tone, scale, v, u, -weight, detail)
                        for c in range(len(detail)):
                            detail[c] += weight * image[v, u, c]
            if total > 0:
                for c in range(len(detail)):
                    image[y, x, c] = detail[c] / total
                _add_sample(tone, scale, y, x, 1.0, image[y, x])
