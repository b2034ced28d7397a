"""Homogeneous diffusion that stops at walls, by integer multigrid. Fixed by the format."""

from typing import NamedTuple

import numpy as np

from inpainting.exact.cells import NO_PARENT, STEPS, Cells, can_step, link_pixels, merge_cells
from inpainting.jit import kernel

_LANES = 3  # channels solved together: a sweep waits on memory, so three cost little more than one
_RECIPROCAL_BITS = 40
_OVERSHOOT_QUARTERS = 7  # flat cells undershoot a correction by half; above 8 would diverge
_FEW_CELLS = 32  # a level this small is swept instead of handed further up
_SWEEPS_OF_FEW = 8
_PIXEL_SWEEPS = 4  # rub out the outlines of the cells


class _Level(NamedTuple):
    cells: Cells
    parents: np.ndarray
    anchors: np.ndarray  # how many known pixels each cell touches
    reciprocals: np.ndarray  # of anchors plus contacts; 0 for a cell that touches nothing


def diffuse(planes: np.ndarray, hole: np.ndarray, walls: np.ndarray | None = None) -> np.ndarray:
    """A copy of `planes` in which each hole pixel is the mean of its neighbours within the walls.

    A pocket that the walls cut off from every known pixel is filled as if they were not there.
    With nothing known at all, the result is zero.
    """
    if walls is not None:
        planes, hole = diffuse_within(planes, hole, walls)
        if not hole.any():
            return planes
    return diffuse_within(planes, hole, np.zeros(hole.shape, np.uint8))[0]


def diffuse_within(
    planes: np.ndarray, hole: np.ndarray, walls: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The filled planes, and the pixels that no known pixel reaches. Those are left at zero."""
    filled = np.array(planes, np.int32, order="C")
    hole, walls = np.ascontiguousarray(hole, bool), np.ascontiguousarray(walls, np.uint8)
    pixels = link_pixels(hole, walls)
    levels: list[_Level] = []
    for first in range(0, len(filled), _LANES):
        channels = filled[first : first + _LANES]
        anchors = np.zeros(len(pixels.squares), np.int32)
        loads = np.zeros((len(anchors), _LANES), np.int64)
        _touch_known(channels, hole, walls, pixels.squares, anchors, loads)
        levels = levels or _build_levels(pixels, anchors)
        for plane, values in zip(channels, _solve(levels, loads).T, strict=False):
            plane[hole] = values
    return filled, _unreached(levels, hole)


def _build_levels(cells: Cells, anchors: np.ndarray) -> list[_Level]:
    levels = []
    while True:
        merged, parents = merge_cells(cells)
        level = _Level(cells, parents, anchors, np.empty(len(anchors), np.int64))
        levels.append(level)
        cells, anchors = merged, np.zeros(len(merged.squares), np.int32)
        _weigh(level, anchors)
        if not len(anchors):
            return levels


def _unreached(levels: list[_Level], hole: np.ndarray) -> np.ndarray:
    unreached = np.zeros(hole.shape, bool)
    if not all(level.reciprocals.all() for level in levels):
        adrift = np.zeros(0, bool)
        for level in reversed(levels):
            adrift = np.append(adrift, False)[level.parents] | (level.reciprocals == 0)
        unreached[hole] = adrift
    return unreached


def _solve(levels: list[_Level], loads: np.ndarray, depth: int = 0) -> np.ndarray:
    """Start from the solution of the next level, and improve on it."""
    values = np.zeros(loads.shape, np.int32)
    if len(levels) > 1:
        coarse_loads = np.zeros((len(levels[1].anchors), _LANES), np.int64)
        _add_loads(loads, levels[0].parents, coarse_loads)
        _add_parents(values, _solve(levels[1:], coarse_loads, depth + 1), levels[0].parents, 4)
    if depth:
        _cycle(levels, loads, values)
    else:
        _sweep(levels[0], loads, values, 0, _PIXEL_SWEEPS)
    return values


def _cycle(levels: list[_Level], loads: np.ndarray, values: np.ndarray) -> None:
    """One W-cycle, which narrows to a V where the levels shrink slowly."""
    if len(values) <= _FEW_CELLS or len(levels) == 1:
        _sweep(levels[0], loads, values, 0, _SWEEPS_OF_FEW)
        return
    _sweep(levels[0], loads, values, 0, 1)
    residuals = np.zeros((len(levels[1].anchors), _LANES), np.int64)
    _add_residuals(levels[0], loads, values, residuals)
    correction = np.zeros(residuals.shape, np.int32)
    twice = 3 * len(residuals) <= len(values)
    for _ in range(1 + twice):
        _cycle(levels[1:], residuals, correction)
    _add_parents(values, correction, levels[0].parents, _OVERSHOOT_QUARTERS if twice else 4)
    _sweep(levels[0], loads, values, 1, 2)


@kernel
def _touch_known(
    planes: np.ndarray,
    hole: np.ndarray,
    walls: np.ndarray,
    places: np.ndarray,
    anchors: np.ndarray,
    loads: np.ndarray,
) -> None:
    for cell in range(len(places)):
        y, x = places[cell, 0], places[cell, 1]
        for dy, dx in STEPS:
            if can_step(walls, y, x, dy, dx) and not hole[y + dy, x + dx]:
                anchors[cell] += 1
                for channel in range(len(planes)):
                    loads[cell, channel] += planes[channel, y + dy, x + dx]


@kernel
def _weigh(level: _Level, parent_anchors: np.ndarray) -> None:
    cells, parents, anchors, reciprocals = level
    for cell in range(len(anchors)):
        total = np.int64(anchors[cell])
        for link in range(cells.starts[cell], cells.starts[cell + 1]):
            total += cells.contacts[link]
        reciprocals[cell] = (1 << _RECIPROCAL_BITS) // total if total else 0
        if parents[cell] != NO_PARENT:
            parent_anchors[parents[cell]] += anchors[cell]


@kernel
def _sweep(level: _Level, loads: np.ndarray, values: np.ndarray, start: int, stop: int) -> None:
    """Gauss-Seidel sweeps: even ones run forward and odd ones backward."""
    _, starts, neighbours, contacts = level.cells
    count, half, reciprocals = len(values), 1 << (_RECIPROCAL_BITS - 1), level.reciprocals
    for sweep in range(start, stop):
        for step in range(count):
            cell = np.uint32(count - 1 - step if sweep & 1 else step)
            first, second, third = loads[cell, 0], loads[cell, 1], loads[cell, 2]
            for link in range(starts[cell], starts[cell + 1]):
                other, contact = neighbours[link], np.int64(contacts[link])
                first += contact * values[other, 0]
                second += contact * values[other, 1]
                third += contact * values[other, 2]
            values[cell, 0] = (first * reciprocals[cell] + half) >> _RECIPROCAL_BITS
            values[cell, 1] = (second * reciprocals[cell] + half) >> _RECIPROCAL_BITS
            values[cell, 2] = (third * reciprocals[cell] + half) >> _RECIPROCAL_BITS


@kernel
def _add_residuals(level: _Level, loads: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
    (_, starts, neighbours, contacts), parents, anchors, _ = level
    for cell in range(np.uint32(len(values))):
        if parents[cell] == NO_PARENT:
            continue
        for lane in range(_LANES):
            own = np.int64(values[cell, lane])
            residual = loads[cell, lane] - anchors[cell] * own
            for link in range(starts[cell], starts[cell + 1]):
                residual += contacts[link] * (values[neighbours[link], lane] - own)
            sums[parents[cell], lane] += residual


@kernel
def _add_loads(loads: np.ndarray, parents: np.ndarray, sums: np.ndarray) -> None:
    for cell in range(len(loads)):
        if parents[cell] != NO_PARENT:
            for lane in range(_LANES):
                sums[parents[cell], lane] += loads[cell, lane]


@kernel
def _add_parents(
    values: np.ndarray, coarse: np.ndarray, parents: np.ndarray, quarters: int
) -> None:
    for cell in range(len(values)):
        if parents[cell] != NO_PARENT:
            for lane in range(_LANES):
                values[cell, lane] += (coarse[parents[cell], lane] * quarters + 2) >> 2
