"""The seeds section, and the picture that it paints between the walls.

Each closed region has a root value. Seeds are sparse corrections on the cells of a pyramid, dense
only where the surface bends.
"""

from typing import NamedTuple

import numpy as np

from bitstream import range_coder
from bitstream.errors import FormatError
from bitstream.feature_model import Model, new_model
from codec.format.geometry.networks import SEEDS, trained_network
from codec.format.geometry.pyramid import VALUE_LIMIT, Level, build_pyramid, refine
from codec.format.geometry.seed_syntax import (
    HINT_UNIT,
    PALETTE_SIZE,
    Field,
    Roots,
    code_roots,
    code_seeds,
)
from inpainting.exact.cells import NO_PARENT

SPARSEST = 8  # the highest that the finest level with seeds can be said to be
SCALE_BIAS = 6  # a seed's squared step times its area is 2 ** (scale + this)
_PAINT_LIMIT = (1 << 19) - 1


class Plan(NamedTuple):
    """All that the section holds. A reader fills the arrays."""

    scale: int
    finest: int  # no level below this one has seeds
    roots: Roots
    seeds: list[np.ndarray]  # by level: (channels, cells)


def paint_geometry(walls: np.ndarray, seeds_bytes: bytes, channels: int) -> np.ndarray:
    """The planes that the geometry layer stands for."""
    return read_seeds(new_model(trained_network(SEEDS)), walls, seeds_bytes, channels)


def read_seeds(model: Model, walls: np.ndarray, data: bytes, channels: int) -> np.ndarray:
    """Paint the layer, reading with any model."""
    if not data:
        raise FormatError("the seeds section is empty")
    levels = build_pyramid(walls)
    scale, finest = divmod(data[0], 8)
    plan = empty_plan(levels, channels, scale, finest + 1)
    return code_plan(range_coder.reader(data[1:]), model, levels, plan).reshape(-1, *walls.shape)


def empty_plan(levels: list[Level], channels: int, scale: int, finest: int) -> Plan:
    """A plan in which all is zero."""
    areas = np.concatenate([level.areas[level.parents == NO_PARENT] for level in levels])
    areas = np.sort(areas)[::-1].copy()
    shifts = np.maximum(scale + SCALE_BIAS - np.frexp(areas)[1].astype(np.int64) + 1, 0) // 2
    roots = Roots(areas, shifts, np.zeros_like(areas), np.zeros((channels, len(areas)), np.int64))
    seeds = [np.zeros((channels, len(level.areas)), np.int32) for level in levels]
    return Plan(scale, finest, roots, seeds)


def root_places(levels: list[Level]) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each level, the cells that are roots, and their ranks by area."""
    cells = [np.flatnonzero(level.parents == NO_PARENT) for level in levels]
    areas = np.concatenate([level.areas[own] for level, own in zip(levels, cells, strict=True)])
    ranks = np.argsort(np.argsort(-areas, kind="stable"))
    return list(zip(cells, np.split(ranks, np.cumsum([len(own) for own in cells])), strict=False))


def seed_steps(levels: list[Level], depth: int, scale: int) -> np.ndarray:
    """What a unit seed adds to each cell of a level; 0 for roots, slivers and copies of a child."""
    level, below = levels[depth], levels[depth - 1]
    children = np.bincount(below.parents + 1)[1:]
    allowed = (level.parents != NO_PARENT) & (children > 1) & (level.areas >= (1 << depth))
    # The root of an integer this small, rounded down, is exact in floats.
    steps = np.sqrt((1 << (scale + SCALE_BIAS)) // level.areas).astype(np.int64)
    return np.maximum(steps, 1) * allowed


def code_plan(
    coder: range_coder.Coder, model: Model, levels: list[Level], plan: Plan
) -> np.ndarray:
    """Write or read a plan, and return what it paints as `(channels, pixels)`."""
    if not code_roots(coder, model, plan.roots, np.zeros(PALETTE_SIZE, np.int64), VALUE_LIMIT):
        raise FormatError("a region takes its value from one that is not yet known")
    channels, places = len(plan.roots.values), root_places(levels)
    values, hints = np.zeros((channels, 0), np.int32), np.zeros((channels + 1, 0), np.int32)
    for depth, level in reversed(list(enumerate(levels))):
        values = refine(level, values)
        cells, ranks = places[depth]
        values[:, cells] = plan.roots.values[:, ranks]
        if depth >= plan.finest:
            hints, steps = refine(level, hints), seed_steps(levels, depth, plan.scale)
            field = Field(depth, level.areas, steps, values, hints[:-1], hints[-1])
            seeds = np.zeros_like(values)
            code_seeds(coder, model, level.cells, field, plan.seeds[depth], seeds)
            values = np.clip(values + seeds * steps, -VALUE_LIMIT, VALUE_LIMIT).astype(np.int32)
            hints[:-1] = np.clip(seeds, -4, 4) * HINT_UNIT
            hints[-1] = hints[-1] // 4 + abs(hints[:-1]).sum(axis=0)
    return np.clip(values, -_PAINT_LIMIT, _PAINT_LIMIT)
