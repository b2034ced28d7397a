"""Criminisi, Pérez and Toyama, "Region filling and object removal by exemplar-based inpainting"."""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, Picture, bounding_box
from inpainting.jit import inner, kernel
from inpainting.options import Count, PatchSize, Strokes
from inpainting.patches.partial_fill import PartialFill
from inpainting.patches.search import Target
from inpainting.patches.sources import usable_pixels
from inpainting.progress import report

# Added to the data term, so that confidence still orders a front that no isophote meets.
DATA_FLOOR = 1e-3
OFF_FRONT = -1.0


def criminisi(
    image: Picture,
    hole: Mask,
    *,
    patch_size: PatchSize = 9,
    search_radius: Count = 80,
    source: Strokes = None,
) -> Picture:
    """Copy patches onto the hole's front, first where a strong edge meets well-known pixels."""
    partial = PartialFill(image, hole, usable_pixels(hole, source), patch_size, search_radius)
    fill_by_priority(partial)
    return partial.result()


def fill_by_priority(partial: PartialFill) -> None:
    """Fill what is still missing."""
    total = remaining = np.count_nonzero(partial.missing)
    if not total:
        return
    confidence = partial.trust.copy()
    priority = np.full(confidence.shape, OFF_FRONT)
    row_best = priority[:, 0].copy()
    rows, columns = bounding_box(partial.missing)
    changed = np.array([rows.start, columns.start, rows.stop, columns.stop])
    reach = 2 * partial.half + 2
    while remaining:
        _prioritise(partial.target, partial.missing, confidence, changed, priority)
        touched = slice(max(changed[0], 0), changed[2])
        row_best[touched] = priority[touched, columns].max(axis=1)
        y = int(row_best.argmax())
        x = int(priority[y].argmax())
        new = partial.paste(y, x, partial.match(y, x)[0])
        around = confidence[partial.patch(y, x)]
        around[new] = around.mean()
        changed = np.array([y - reach, x - reach, y + reach, x + reach])
        remaining -= np.count_nonzero(new)
        report(1 - remaining / total)


@inner
def _strongest_gradient(target: Target, y: int, x: int) -> tuple[float, float]:
    """The steepest gradient of any channel in the patch, among 2×2 cells that are all known."""
    picture, trust, half = target.picture, target.trust, len(target.window) // 2
    best = best_y = best_x = 0.0
    for v in range(y - half, y + half):
        for u in range(x - half, x + half):
            if trust[v, u] * trust[v + 1, u] * trust[v, u + 1] * trust[v + 1, u + 1] > 0:
                for c in range(picture.shape[2]):
                    falling = picture[v + 1, u + 1, c] - picture[v, u, c]
                    rising = picture[v, u + 1, c] - picture[v + 1, u, c]
                    if falling**2 + rising**2 > best:
                        best = falling**2 + rising**2
                        best_y, best_x = (falling - rising) / 2, (falling + rising) / 2
    return best_y, best_x


@kernel
def _prioritise(
    target: Target, missing: Mask, confidence: Floats, box: Indices, priority: Floats
) -> None:
    half = len(target.window) // 2
    for y in range(max(box[0], 0), min(box[2], missing.shape[0])):
        for x in range(max(box[1], 0), min(box[3], missing.shape[1])):
            priority[y, x] = OFF_FRONT
            if not missing[y, x]:
                continue
            known = normal_y = normal_x = 0.0
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    weight = target.trust[y + dy, x + dx] * (2 - abs(dy * dx))
                    known += weight
                    normal_y += weight * dy
                    normal_x += weight * dx
            if known == 0:
                continue
            total = 0.0
            for v in range(y - half, y + half + 1):
                for u in range(x - half, x + half + 1):
                    total += confidence[v, u]
            slope_y, slope_x = _strongest_gradient(target, y, x)
            data = abs(slope_x * normal_y - slope_y * normal_x) / max(
                np.hypot(normal_y, normal_x), 1
            )
            priority[y, x] = total * (data + DATA_FLOOR)
