"""Cant and Langensiepen, "A multiscale method for automated inpainting"."""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, Picture, pad
from inpainting.jit import inner, kernel
from inpainting.options import Count, Flag, NonNegative, PatchSize, Strokes, Whole
from inpainting.patches.partial_fill import PartialFill, spiral_order
from inpainting.patches.search import Library, Scratch, Target, gather, score
from inpainting.patches.sources import usable_pixels
from inpainting.progress import stage, steps
from inpainting.solvers.pyramid import halve_any, pyramid, seeded_from

# The weight, in a match, of a pixel known only from the level above. Higher keeps the coarse
# layout, but favours blurred sources.
COARSE_TRUST = 0.1
# A level is used only if this many patches fit across it.
MIN_PATCHES_ACROSS = 3
PIXELS_PER_CALL = 1024
# Columns of a candidate.
ROW, COLUMN, TURN, COST = range(4)


def multiscale(
    image: Picture,
    hole: Mask,
    *,
    patch_size: PatchSize = 9,
    scales: Whole = 2,
    candidates: Count = 4,
    region: Count = 4,
    search_radius: Count = 96,
    reflections: Flag = True,
    quarter_turns: Flag = True,
    angle: NonNegative = 10.0,
    source: Strokes = None,
) -> Picture:
    """Fill pixel by pixel, searching widely only after `scales` halvings.

    Each finer level looks within `region` pixels of the best `candidates` of the one above.
    Patches are also tried mirrored, turned by quarters, and tilted by ± `angle` degrees.
    """
    turns = _turns(reflections, quarter_turns, angle)
    while scales and (min(hole.shape) >> scales) < MIN_PATCHES_ACROSS * patch_size:
        scales -= 1
    layers, wanted, usable = pyramid(image, hole, scales + 1), [hole], [usable_pixels(hole, source)]
    for _ in range(scales):
        wanted.append(halve_any(wanted[-1]))
        usable.append(halve_any(usable[-1]))

    filled = image
    inherited: Floats = np.empty(0)  # the candidates of the level above, by pixel
    for level in range(scales, -1, -1):
        layer, gap = layers[level]
        is_top = level == scales
        radius = max(search_radius >> level, 1) if is_top else region
        layer = layer if is_top else seeded_from(filled, layer, gap)
        partial = PartialFill(layer, gap, usable[level], patch_size, radius)
        order = spiral_order(wanted[level])
        if is_top:
            starts = np.zeros((len(order), len(turns), 4))
            starts[..., :TURN], starts[..., TURN] = order[:, None], np.arange(len(turns))
        else:
            partial.trust[pad(gap, partial.margin, "constant")] = COARSE_TRUST
            starts = inherited[*(order // 2).T] * (2, 2, 1, 1)
        with stage((scales - level) / (scales + 1), (scales - level + 1) / (scales + 1)):
            best = _fill_level(partial, order, starts, turns, candidates)
        if level:
            inherited = np.zeros(gap.shape + best.shape[1:])
            inherited[*order.T] = best
        filled = partial.result()
    return filled


def _turns(reflections: bool, quarter_turns: bool, angle: float) -> Floats:
    degrees = [0.0, 90.0, 180.0, 270.0] if quarter_turns else [0.0]
    mirrors = [(1, 1), (1, -1), (-1, 1)][: 1 + reflections * (2 - quarter_turns)]
    poses = [(turn, mirror) for turn in degrees for mirror in mirrors]
    poses += [(tilt, (1, 1)) for tilt in (-angle, angle) if tilt]
    matrices = []
    for turn, mirror in poses:
        cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
        matrices.append(np.array([[cos, -sin], [sin, cos]]) * mirror)
    return np.array(matrices)


def _fill_level(
    partial: PartialFill, order: Indices, starts: Floats, turns: Floats, keep: int
) -> Floats:
    """Fill one level, and return each pixel's best candidates."""
    margin = np.array([partial.margin, partial.margin, 0, 0])
    order, starts = order + partial.margin, (starts + margin).astype(np.int64)
    # A place that no candidate takes keeps the first start, which is at least a valid one.
    best = np.repeat(starts[:, :1], keep, axis=1).astype(np.float64)
    best[..., COST] = np.inf
    shared = (
        partial.library,
        partial.target,
        partial.scratch,
        partial.missing,
        turns,
        partial.radius,
    )
    for first in steps(range(0, len(order), PIXELS_PER_CALL)):
        part = slice(first, first + PIXELS_PER_CALL)
        _fill_pixels(*shared, order[part], starts[part], best[part])
    return best - margin


@inner
def _offer(best: Floats, y: int, x: int, turn: int, cost: float) -> None:
    """Insert a candidate into the list, which is sorted by cost, unless it is there already."""
    for rank in range(len(best)):
        if best[rank, COST] == cost and best[rank, ROW] == y and best[rank, COLUMN] == x:
            return
    rank = len(best) - 1
    while rank > 0 and best[rank - 1, COST] > cost:
        for field in range(4):
            best[rank, field] = best[rank - 1, field]
        rank -= 1
    best[rank, ROW], best[rank, COLUMN], best[rank, TURN], best[rank, COST] = y, x, turn, cost


@kernel
def _fill_pixels(
    library: Library,
    target: Target,
    scratch: Scratch,
    missing: Mask,
    turns: Floats,
    radius: int,
    order: Indices,
    starts: Indices,
    found: Floats,
) -> None:
    (height, width), costs = missing.shape, scratch.costs
    for index in range(len(order)):
        y, x, best = order[index, 0], order[index, 1], found[index]
        count, gathered, region = 0, -1, library.regions[y, x]
        for start in starts[index]:
            if start[TURN] != gathered:
                gathered = start[TURN]
                count = gather(target, y, x, turns[gathered], scratch)
            v, u = min(start[ROW], height - 1), min(start[COLUMN], width - 1)
            top, left, rows, columns = score(library, scratch, count, v, u, radius, region)
            for row in range(rows):
                for column in range(columns):
                    if costs[row, column] < best[-1, COST]:
                        _offer(best, top + row, left + column, start[TURN], costs[row, column])
        if missing[y, x]:
            for c in range(len(library.planes)):
                target.picture[y, x, c] = library.planes[c, int(best[0, ROW]), int(best[0, COLUMN])]
            target.trust[y, x] = 1
