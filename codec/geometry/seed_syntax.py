"""How roots and seeds are written and read."""

from typing import NamedTuple

import numpy as np

from bitstream.feature_model import Model, code_decision, evaluate
from bitstream.range_coder import Coder, code_raw
from inpainting.exact.cells import Cells
from inpainting.jit import inner, kernel

FRESH = -1  # in place of the earlier root whose value a root takes
HINT_UNIT = 256

_NONZERO, _NEGATIVE, _WIDER, _REUSED, _REUSED_AGAIN = 0, 1, 2, 14, 15
DECISIONS = 16
_WIDEST = 21

# A feature is a number from -_SPREAD to _SPREAD in one of these slots.
_SPREAD = 12
(
    _KIND,
    _DEPTH,
    _FILL,
    _CONTACT,
    _ACTIVITY,
    _ECHO,
    _CURVATURE,
    _SLOPE,
    _NEAR,
    _NEAR_COUNT,
    _FAR,
    _FAR_COUNT,
    _EARLIER_CHANNELS,
    _DENSITY,
    _ROOT_AREA,
    _ROOT_SCALE,
    _ROOT_RUN,
) = range(17)
FEATURES = 17 * (2 * _SPREAD + 1)
_DENSITY_SHIFT = 7


class Roots(NamedTuple):
    """The closed regions, largest first. A reader fills `picks` and `values`."""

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
def code_roots(coder: Coder, model: Model, roots: Roots, limit: int) -> bool:
    """Code each root's value. False if one takes that of a root which is not before it."""
    areas, shifts, picks, values = roots
    latest_fresh = latest_pick = run = jump = 0
    for root in range(len(areas)):
        shift, pick = shifts[root], FRESH
        _set(model, 1, _ROOT_AREA, _magnitude(areas[root]) - _SPREAD)
        _set(model, 2, _ROOT_RUN, run)
        _set(model, 3, _ROOT_SCALE, _magnitude(jump >> shift) - 4 if root else -_SPREAD)
        _set(model, 0, _KIND, -1)
        _decide_with(model, 4, -1, run, 0)
        if root and code_decision(coder, model, _REUSED, int(picks[root] != FRESH)):
            if not code_decision(coder, model, _REUSED_AGAIN, int(picks[root] == latest_pick)):
                latest_pick = code_raw(coder, picks[root], _magnitude(root - 1))
            pick = latest_pick
            if pick >= root:
                return False
        for channel in range(len(values)):
            if pick != FRESH:
                values[channel, root] = values[channel, pick]
                continue
            _set(model, 0, _KIND, -2 - min(channel, 1))
            _decide_with(model, 4, -2 - channel, 0, 0)
            before = values[channel, latest_fresh] >> shift if root else 0
            change = _code_number(coder, model, (values[channel, root] >> shift) - before)
            values[channel, root] = min(max(before + change << shift, -limit), limit)
            if not channel:
                jump = jump + (abs(change) << shift) >> 1
        latest_fresh = root if pick == FRESH else latest_fresh
        run = (run << 1 | (pick != FRESH)) & 7
    return True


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
            _set(model, 0, _KIND, min(channel, 1))
            _set(model, 1, _DEPTH, depth)
            _set(model, 2, _FILL, areas[cell] << 3 >> 2 * depth)
            _set(model, 3, _CONTACT, contact << 1 >> depth)
            _set(model, 4, _ACTIVITY, busy)
            _set(model, 5, _ECHO, _signed_magnitude(echoes[channel, cell], 16))
            _set(model, 6, _CURVATURE, _signed_magnitude(16 * curvature, unit))
            _set(model, 7, _SLOPE, _magnitude(16 * slope // unit))
            _set(model, 8, _NEAR, _signed_magnitude(near, 1))
            _set(model, 9, _NEAR_COUNT, near_count)
            _set(model, 10, _FAR, _signed_magnitude(far, 1))
            _set(model, 11, _FAR_COUNT, far_count)
            _set(model, 12, _EARLIER_CHANNELS, _signed_magnitude(earlier, 1))
            _set(model, 13, _DENSITY, _magnitude(density >> 4))
            _decide_with(model, 14, channel, depth, min(busy, 4) + 5 * (earlier != 0))
            seeds[channel, cell] = _code_number(coder, model, truth[channel, cell])
            earlier = seeds[channel, cell] or earlier
        density += ((earlier != 0) << 16) - density >> _DENSITY_SHIFT


@inner
def _set(model: Model, place: int, slot: int, value: int) -> None:
    model.features[place] = slot * (2 * _SPREAD + 1) + _SPREAD + min(max(value, -_SPREAD), _SPREAD)


@inner
def _decide_with(model: Model, count: int, kind: int, first: int, second: int) -> None:
    evaluate(model, count)
    model.contexts[0], model.contexts[1] = kind, 16 * kind + first
    model.contexts[2], model.contexts[3] = 16 * kind + second, 256 * kind + 16 * first + second


@inner
def _magnitude(value: int) -> int:
    """The number of bits in a value; 0 for a negative one."""
    width = 0
    while value >> width > 0:
        width += 1
    return width


@inner
def _signed_magnitude(value: int, unit: int) -> int:
    return _magnitude(abs(value) // unit) * (1 if value > 0 else -1)


@inner
def _code_number(coder: Coder, model: Model, value: int) -> int:
    if not code_decision(coder, model, _NONZERO, int(value != 0)):
        return 0
    negative, size, width = code_decision(coder, model, _NEGATIVE, int(value < 0)), abs(value), 0
    while width < _WIDEST and code_decision(
        coder, model, min(_WIDER + width, _REUSED - 1), int(size >= 2 << width)
    ):
        width += 1
    size = (1 << width) + code_raw(coder, size, width)
    return -size if negative else size
