"""How roots and seeds are written and read."""

from typing import NamedTuple

import numpy as np

from bitstream.feature_model import Model, code_decision, evaluate
from bitstream.primitive import primitive
from bitstream.range_coder import Coder, code_raw
from inpainting.exact.cells import Cells
from inpainting.jit import kernel

PALETTE_SIZE = 64  # earlier roots whose value a root may take
FRESH = -1  # instead of a place in the palette
HINT_UNIT = 256

_NONZERO, _NEGATIVE, _WIDER, _REUSED = 0, 1, 2, 15
_WIDEST = 24

# A feature is a number within ±_SPREAD in a slot. Seeds fill the first slots, in order.
_SPREAD = 12
_KIND, _SEED_SLOTS = 0, 14
_ROOT_AREA, _ROOT_SCALE, _ROOT_RUN, _SLOTS = range(_SEED_SLOTS, _SEED_SLOTS + 4)
FEATURES = _SLOTS * (2 * _SPREAD + 1)
_DENSITY_SHIFT = 7  # the running share of cells with seeds forgets over about 128 of them


class Roots(NamedTuple):
    """The closed regions, largest first. A reader fills `values`."""

    areas: np.ndarray
    shifts: np.ndarray  # a fresh root's value is a multiple of two to this power
    picks: np.ndarray
    values: np.ndarray  # (channels, roots)


class Field(NamedTuple):
    """One level of the pyramid, with what the coarser ones say about it."""

    depth: int
    areas: np.ndarray
    steps: np.ndarray  # 0 where no seed may lie
    values: np.ndarray  # (channels, cells), before this level's seeds
    echoes: np.ndarray  # (channels, cells): the next coarser level's seeds, diffused
    activity: np.ndarray  # (cells,): the same for the sizes of all coarser seeds


@kernel
def code_roots(coder: Coder, model: Model, roots: Roots, palette: np.ndarray, limit: int) -> bool:
    """Code each root's value. False if one picks a place in the palette that is still empty."""
    areas, shifts, picks, values = roots
    latest_fresh = filled = run = jump = 0
    for root in range(len(areas)):
        shift, pick = shifts[root], FRESH
        model.features[1] = _feature(_ROOT_AREA, _magnitude(areas[root]) - _SPREAD)
        model.features[2] = _feature(_ROOT_RUN, run - _SPREAD)
        model.features[3] = _feature(
            _ROOT_SCALE, _magnitude(jump >> shift) - 4 if root else -_SPREAD
        )
        if root:
            model.features[0] = _feature(_KIND, -1)
            _prepare(model, 4, -1, run, min(_magnitude(areas[root]), 15))
            if code_decision(coder, model, _REUSED, int(picks[root] != FRESH)):
                pick = abs(_code_number(coder, model, picks[root]))
                if pick >= filled:
                    return False
        for channel in range(len(values)):
            if pick != FRESH:
                values[channel, root] = values[channel, palette[pick]]
                continue
            model.features[0] = _feature(_KIND, -2 - min(channel, 1))
            _prepare(model, 4, -2 - channel, 0, 0)
            before = values[channel, latest_fresh] >> shift if root else 0
            change = _code_number(coder, model, (values[channel, root] >> shift) - before)
            values[channel, root] = min(max((before + change) << shift, -limit), limit)
            if not channel:
                jump = (jump + (abs(change) << shift)) >> 1
        latest_fresh = root if pick == FRESH else latest_fresh
        run = ((run << 2) | min(pick + 1, 3)) & 15
        filled = promote(palette, filled, pick, root)
    return True


@primitive
def promote(palette: np.ndarray, filled: int, pick: int, root: int) -> int:
    """Put a root just coded second in the palette, or first if it picked one of the first two.

    Returns how many places are now filled.
    """
    if pick == FRESH:
        filled = min(filled + 1, len(palette))
    vacated = filled - 1 if pick == FRESH else pick
    front = 0 if 0 <= pick < 2 else min(vacated, 1)
    for place in range(vacated, front, -1):
        palette[place] = palette[place - 1]
    palette[front] = root
    return filled


@kernel
def code_seeds(
    coder: Coder, model: Model, cells: Cells, field: Field, truth: np.ndarray, seeds: np.ndarray
) -> None:
    """Code one level into `seeds`, `(channels, cells)`, which starts at zero."""
    _, starts, neighbours, contacts = cells
    depth, areas, steps, values, echoes, activity = field
    density = 0
    for cell in range(len(areas)):
        if not steps[cell]:
            continue
        earlier = 0
        for channel in range(len(seeds)):
            contact = curvature = slope = near = near_count = far = far_count = 0
            for link in range(starts[cell], starts[cell + 1]):
                other = neighbours[link]
                rise = contacts[link] * (values[channel, other] - values[channel, cell])
                contact, curvature, slope = (
                    contact + contacts[link],
                    curvature + rise,
                    slope + abs(rise),
                )
                near += seeds[channel, other]
                near_count += seeds[channel, other] != 0
                for onward in range(starts[other], starts[other + 1]):
                    far += seeds[channel, neighbours[onward]]
                    far_count += seeds[channel, neighbours[onward]] != 0
            unit, busy = steps[cell] << depth, _magnitude(activity[cell])
            observed = (
                min(channel, 1),
                depth,
                (areas[cell] << 3) >> (2 * depth),
                (contact << 1) >> depth,
                busy,
                _signed_magnitude(echoes[channel, cell], 16),
                _signed_magnitude(16 * curvature, unit),
                _magnitude(16 * slope // unit),
                _signed_magnitude(near, 1),
                near_count,
                _signed_magnitude(far, 1),
                far_count,
                _signed_magnitude(earlier, 1),
                _magnitude(density >> 4),
            )
            for slot in range(_SEED_SLOTS):
                model.features[slot] = _feature(slot, observed[slot])
            _prepare(model, _SEED_SLOTS, channel, depth, min(busy, 4) + 5 * (earlier != 0))
            seeds[channel, cell] = _code_number(coder, model, truth[channel, cell])
            earlier = seeds[channel, cell] or earlier
        density += (((earlier != 0) << 16) - density) >> _DENSITY_SHIFT


@primitive
def _feature(slot: int, value: int) -> int:
    return slot * (2 * _SPREAD + 1) + _SPREAD + min(max(value, -_SPREAD), _SPREAD)


@primitive
def _prepare(model: Model, count: int, kind: int, first: int, second: int) -> None:
    evaluate(model, count)
    model.contexts[0], model.contexts[1] = kind, 16 * kind + first
    model.contexts[2], model.contexts[3] = 16 * kind + second, 256 * kind + 16 * first + second


@primitive
def _magnitude(value: int) -> int:
    """The number of bits in a value; 0 for a negative one."""
    width = 0
    while (value >> width) > 0:
        width += 1
    return width


@primitive
def _signed_magnitude(value: int, unit: int) -> int:
    return _magnitude(abs(value) // unit) * (1 if value > 0 else -1)


@primitive
def _code_number(coder: Coder, model: Model, value: int) -> int:
    if not code_decision(coder, model, _NONZERO, int(value != 0)):
        return 0
    negative, size, width = code_decision(coder, model, _NEGATIVE, int(value < 0)), abs(value), 0
    while width < _WIDEST and code_decision(
        coder, model, min(_WIDER + width, _REUSED - 1), int(size >= (2 << width))
    ):
        width += 1
    size = (1 << width) + code_raw(coder, size, width)
    return -size if negative else size
