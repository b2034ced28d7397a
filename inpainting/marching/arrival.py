"""Each hole pixel's distance from the rim: two solvers of the eikonal equation |∇T| = 1."""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, pad
from inpainting.jit import inner, kernel

FAR = 1e9


def march(hole: Mask) -> tuple[Floats, Indices]:
    """Fast marching. Returns the times, and the hole's flat indices in order of arrival."""
    times, pixels = _start(hole)
    order = np.empty_like(pixels)
    # A pixel enters the heap at the start, and once more for each neighbour that is settled.
    heap = np.empty(5 * len(pixels), np.float32), np.empty(5 * len(pixels), np.int64)
    _march(times.ravel(), times.shape[1], pixels, pad(hole, 1, "constant").ravel(), heap, order)
    return _finish(times, order)


def sweep(hole: Mask) -> tuple[Floats, Indices]:
    """Fast sweeping, with the same results as `march`."""
    times, pixels = _start(hole)
    rows, columns = np.divmod(pixels, times.shape[1])
    mirrored = pixels[np.lexsort((-columns, rows))]
    for order in (pixels, pixels[::-1], mirrored, mirrored[::-1]):
        _relax(times.ravel(), times.shape[1], order.copy())
    return _finish(times, pixels[np.argsort(times.ravel()[pixels], kind="stable")])


def _start(hole: Mask) -> tuple[Floats, Indices]:
    """Times with a frame that is never reached, so that no step needs a bounds check."""
    times = np.pad(hole, 1, constant_values=True) * np.float32(FAR)
    return times, np.flatnonzero(pad(hole, 1, "constant"))


def _finish(times: Floats, order: Indices) -> tuple[Floats, Indices]:
    width = times.shape[1]
    return times[1:-1, 1:-1].copy(), order - 2 * (order // width) - width + 1


@inner
def _arrival(times: Floats, width: int, at: int) -> float:
    """The upwind solution at one pixel."""
    vertical, level = min(times[at - width], times[at + width]), min(times[at - 1], times[at + 1])
    gap = abs(vertical - level)
    if gap >= 1:
        return min(vertical, level) + 1.0
    return (vertical + level + np.sqrt(2.0 - gap * gap)) / 2


@kernel
def _relax(times: Floats, width: int, order: Indices) -> None:
    for at in order:
        times[at] = min(times[at], _arrival(times, width, at))


_Heap = tuple[Floats, Indices]


@inner
def _push(heap: _Heap, slot: int, time: float, at: int) -> None:
    """Place an entry at the free `slot`, or as far above it as it belongs."""
    keys, places = heap
    while slot > 0 and keys[(slot - 1) >> 1] > time:
        keys[slot], places[slot] = keys[(slot - 1) >> 1], places[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    keys[slot], places[slot] = time, at


@inner
def _drop_first(heap: _Heap, size: int) -> None:
    """Remove the earliest entry, leaving `size`."""
    keys, places = heap
    slot, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        keys[slot], places[slot] = keys[child], places[child]
        slot, child = child, 2 * child + 1
    _push(heap, slot, keys[size], places[size])


@kernel
def _march(
    times: Floats, width: int, pixels: Indices, waiting: Mask, heap: _Heap, order: Indices
) -> None:
    size = settled = 0
    # The rim needs no heap: its times follow from known pixels alone.
    for at in pixels:
        if min(times[at - width], times[at - 1], times[at + 1], times[at + width]) == 0:
            order[settled], waiting[at] = at, False
            settled += 1
    for index in range(settled):
        heap[0][index] = _arrival(times, width, order[index])
    for index in range(settled):
        times[order[index]] = heap[0][index]

    for index in range(len(pixels)):
        while index == settled:
            at = heap[1][0]
            size -= 1
            _drop_first(heap, size)
            if waiting[at]:
                order[settled], waiting[at] = at, False
                settled += 1
        for step in (-width, -1, 1, width):
            at = order[index] + step
            if waiting[at]:
                time = np.float32(_arrival(times, width, at))
                if time < times[at]:
                    times[at] = time
                    _push(heap, size, times[at], at)
                    size += 1
