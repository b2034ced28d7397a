"""The pyramid on which seeds lie, and the diffusion that carries them down to the pixels.

From one level to the next finer, each cell takes its parent's value and then does one step of
diffusion, which walls stop. Next to a wall that step would flatten a slope, so the parent's slope
is added back there. Away from walls the result is a smooth quadratic spline.
"""

from typing import NamedTuple

import numpy as np

from inpainting.exact.cells import NO_PARENT, Cells, link_pixels, merge_cells
from inpainting.jit import kernel

WEIGHT_BITS = 12
VALUE_LIMIT = 1 << 26  # coarse cells may overshoot by far what any pixel holds

_CENTRE_BITS = 4
_SLOPE_UNITS = 64  # slopes are fitted with a parent's square this wide
_SLOPE_DAMPING = 2048  # higher trusts a slope less where the neighbours are few or in a line


class Level(NamedTuple):
    """Cells, and the sparse rows of weights that make each from cells of the next coarser level."""

    cells: Cells
    parents: np.ndarray
    areas: np.ndarray
    starts: np.ndarray
    sources: np.ndarray
    weights: np.ndarray


def build_pyramid(walls: np.ndarray) -> list[Level]:
    """The levels from the pixels up. A cell without a parent is a whole closed region: a root."""
    cells = link_pixels(np.ones(walls.shape, bool), np.ascontiguousarray(walls))
    areas, sums = np.ones(walls.size, np.int64), cells.squares.astype(np.int64) << _CENTRE_BITS
    centres = sums
    levels: list[Level] = []
    while len(areas):
        merged, parents = merge_cells(cells)
        merged_areas = np.zeros(len(merged.squares), np.int64)
        merged_sums = np.zeros((len(merged_areas), 2), np.int64)
        room = _add_up(parents, areas, sums, merged.starts, merged_areas, merged_sums)
        room += len(areas) + len(cells.neighbours)
        starts = np.zeros(len(areas) + 1, np.int32)
        level = Level(cells, parents, areas, starts, *np.empty((2, room), np.int32))
        merged_centres = merged_sums // merged_areas[:, None]
        _weigh(level, len(levels), centres, merged, merged_areas, merged_centres)
        used = starts[-1]
        levels.append(level._replace(sources=level.sources[:used], weights=level.weights[:used]))
        cells, areas, sums, centres = merged, merged_areas, merged_sums, merged_centres
    return levels


def refine(level: Level, coarse: np.ndarray) -> np.ndarray:
    """The level's values, `(channels, cells)`, from those of the next coarser. Roots get zero."""
    fine = np.empty((len(coarse), len(level.areas)), np.int32)
    _refine(level.starts, level.sources, level.weights, coarse, fine)
    return fine


@kernel
def _add_up(
    parents: np.ndarray,
    areas: np.ndarray,
    sums: np.ndarray,
    merged_starts: np.ndarray,
    merged_areas: np.ndarray,
    merged_sums: np.ndarray,
) -> int:
    """Also returns how many weights the slopes could need."""
    room = 0
    for cell in range(len(parents)):
        parent = parents[cell]
        if parent != NO_PARENT:
            merged_areas[parent] += areas[cell]
            merged_sums[parent, 0] += sums[cell, 0]
            merged_sums[parent, 1] += sums[cell, 1]
            room += int(np.int64(merged_starts[parent + 1] - merged_starts[parent]))
    return room


@kernel
def _weigh(
    level: Level,
    depth: int,
    centres: np.ndarray,
    merged: Cells,
    merged_areas: np.ndarray,
    merged_centres: np.ndarray,
) -> None:
    (_, link_starts, neighbours, contacts), parents, _, starts, sources, weights = level
    _, merged_starts, merged_neighbours, merged_contacts = merged
    to_units = depth + 1 + _CENTRE_BITS
    used = 0
    for cell in range(len(parents)):
        parent, own = parents[cell], used
        if parent == NO_PARENT:
            starts[cell + 1] = used
            continue
        sources[own], weights[own] = parent, 1 << WEIGHT_BITS
        used += 1
        y, x = merged_centres[parent, 0], merged_centres[parent, 1]
        drift_y, drift_x = (
            (centres[cell, 0] - y) << WEIGHT_BITS,
            (centres[cell, 1] - x) << WEIGHT_BITS,
        )
        widest = outer = pull = 0
        for link in range(link_starts[cell], link_starts[cell + 1]):
            other, widest = parents[neighbours[link]], max(widest, contacts[link])
            if other != parent:
                outer += contacts[link]
                pull += contacts[link] * merged_areas[other]
        pull += max(4 * widest - outer, widest) * merged_areas[parent]
        for link in range(link_starts[cell], link_starts[cell + 1]):
            other = parents[neighbours[link]]
            if other != parent:
                weight = ((contacts[link] * merged_areas[other]) << WEIGHT_BITS) // pull
                sources[used], weights[used] = other, weight
                weights[own] -= weight
                used += 1
                drift_y -= weight * (merged_centres[other, 0] - y)
                drift_x -= weight * (merged_centres[other, 1] - x)
        drift_y = (drift_y * _SLOPE_UNITS) >> (to_units + WEIGHT_BITS)
        drift_x = (drift_x * _SLOPE_UNITS) >> (to_units + WEIGHT_BITS)
        if drift_y or drift_x:
            # The first round sums the normal equations of a plane, and the second applies them.
            yy, xy, xx = _SLOPE_DAMPING, 0, _SLOPE_DAMPING
            for applying in range(2):
                for link in range(merged_starts[parent], merged_starts[parent + 1]):
                    other, share = merged_neighbours[link], (merged_contacts[link] << 3) >> depth
                    dy = ((merged_centres[other, 0] - y) * _SLOPE_UNITS) >> to_units
                    dx = ((merged_centres[other, 1] - x) * _SLOPE_UNITS) >> to_units
                    if applying:
                        lever = (dy * xx - dx * xy) * drift_y + (dx * yy - dy * xy) * drift_x
                        weight = ((share * lever) << WEIGHT_BITS) // (yy * xx - xy * xy)
                        sources[used], weights[used] = other, weight
                        weights[own] -= weight
                        used += 1
                    else:
                        yy, xy, xx = (
                            yy + share * dy * dy,
                            xy + share * dy * dx,
                            xx + share * dx * dx,
                        )
        starts[cell + 1] = used


@kernel
def _refine(
    starts: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    coarse: np.ndarray,
    fine: np.ndarray,
) -> None:
    for channel in range(len(fine)):
        for cell in range(fine.shape[1]):
            total = 1 << (WEIGHT_BITS - 1)
            for i in range(starts[cell], starts[cell + 1]):
                total += weights[i] * coarse[channel, sources[i]]
            fine[channel, cell] = min(max(total >> WEIGHT_BITS, -VALUE_LIMIT), VALUE_LIMIT)
