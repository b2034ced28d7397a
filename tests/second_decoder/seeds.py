"""The `seeds` part: smooth surfaces between the walls."""

from math import isqrt

import numpy as np

from tests.second_decoder.cells import L, build_levels, refinement
from tests.second_decoder.geometry_model import GeometryModel
from tests.second_decoder.integers import LIMIT, clamp, require
from tests.second_decoder.streams import RangeDecoder


def bits(x):
    return max(int(x), 0).bit_length()


def signed(x, unit):
    return bits(abs(x) // unit) * (-1 if x < 0 else 1)


def evaluate(model, slots, k, u, v):
    features = [25 * slot + 12 + min(max(x, -12), 12) for slot, x in slots.items()]
    model.evaluate(features, [k, 16 * k + u, 16 * k + v, 256 * k + 16 * u + v])


def number(model):
    if not model.decision(0):
        return 0
    negative, w = model.decision(1), 0
    while w < 24 and model.decision(min(2 + w, 14)):
        w += 1
    size = 2**w + model.coder.raw(w)
    return -size if negative else size


def paint_geometry(part, walls, planes):
    require(part, "no seeds")
    scale, finest = part[0] // 8, part[0] % 8 + 1
    model = GeometryModel("seeds-1", RangeDecoder(part[1:]))
    levels = build_levels(walls)
    roots = read_roots(model, levels, scale, planes)
    values, echo, activity = (
        np.zeros((count, len(levels[-1].area)), np.int64) for count in (planes, planes, 1)
    )
    for n, level in reversed(list(enumerate(levels))):
        if level is not levels[-1]:
            refine = refinement(n, level, levels[n + 1])
            values = refine(values)
            if n >= finest:
                echo, activity = refine(echo), refine(activity)
        for cell, root in roots[n].items():
            values[:, cell] = root
        if n >= finest:
            seeds, steps = read_seeds(model, n, level, scale, values, echo, activity[0])
            values = clamp(values + seeds * steps, L)
            echo = 256 * clamp(seeds, 4)
            activity = activity // 4 + abs(echo).sum(axis=0)
    return clamp(values, LIMIT).reshape(planes, *walls.shape[1:])


def read_roots(model, levels, scale, planes):
    """For each level, the values of its roots by cell."""
    order = sorted(
        (-level.area[cell], n, cell)
        for n, level in enumerate(levels)
        for cell in np.flatnonzero(level.parent < 0)
    )
    roots = [{} for _ in levels]
    palette, fresh, run, jump = [], [0] * planes, 0, 0
    for _, n, cell in order:
        size = bits(levels[n].area[cell])
        shift = max(scale + 7 - size, 0) // 2
        slots = {14: size - 12, 16: run - 12, 15: bits(jump >> shift) - 4 if palette else -12}
        pick = -1
        if palette:
            evaluate(model, {0: -1, **slots}, -1, run, min(size, 15))
            if model.decision(15):
                pick = abs(number(model))
        if pick >= 0:
            require(pick < len(palette), "an empty place of the palette")
            roots[n][cell] = palette.pop(pick)
        else:
            for c in range(planes):
                evaluate(model, {0: -2 - min(c, 1), **slots}, -2 - c, 0, 0)
                x = number(model)
                fresh[c] = min(max((fresh[c] >> shift) + x << shift, -L), L)
                if c == 0:
                    jump = jump + (abs(x) << shift) >> 1
            roots[n][cell] = tuple(fresh)
        run = (4 * run + min(pick + 1, 3)) % 16
        palette.insert(0 if pick in (0, 1) else 1, roots[n][cell])
        del palette[64:]
    return roots


def read_seeds(model, n, level, scale, values, echo, activity):
    seeds, steps = np.zeros_like(values), np.zeros_like(level.area)
    density = 0
    for cell in np.flatnonzero((level.parent >= 0) & (level.children >= 2) & (level.area >= 2**n)):
        area = int(level.area[cell])
        steps[cell] = step = max(isqrt(2 ** (scale + 6) // area), 1)
        contact = level.contact[cell]
        linked, contact = level.linked[cell][contact > 0], contact[contact > 0]
        further = level.linked[linked][level.contact[linked] > 0]
        earlier = 0
        for c in range(len(values)):
            rise = contact * (values[c, linked] - values[c, cell])
            near, far = seeds[c, linked], seeds[c, further]
            slots = (
                *(min(c, 1), n, 8 * area >> 2 * n, 2 * contact.sum() >> n),
                *(bits(activity[cell]), signed(echo[c, cell], 16)),
                *(signed(16 * rise.sum(), step << n), bits(16 * abs(rise).sum() // (step << n))),
                *(signed(near.sum(), 1), np.count_nonzero(near)),
                *(signed(far.sum(), 1), np.count_nonzero(far)),
                *(signed(earlier, 1), bits(density >> 4)),
            )
            busy = min(bits(activity[cell]), 4) + 5 * (earlier != 0)
            evaluate(model, dict(enumerate(slots)), c, n, busy)
            seeds[c, cell] = seed = number(model)
            earlier = seed or earlier
        density += 65536 * (earlier != 0) - density >> 7
    return seeds, steps
