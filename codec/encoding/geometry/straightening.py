"""Move each arc to the path of least error plus bits, by a beam search with the chain model.

A new path shadows the old one: for each old step it takes one step or none, and it stays within
`_REACH` of it. Its error is that of the pixels that change sides.
"""

from typing import NamedTuple

import numpy as np

from bitstream.chains import (
    EAST,
    NORTH,
    SOUTH,
    TURNS,
    WEST,
    extend_trail,
    set_link,
    trail_behind,
    weigh_turns,
)
from bitstream.feature_model import Model, new_model
from bitstream.primitive import primitive
from bitstream.records import Record, field
from codec.encoding.geometry.arcs import Arcs, pixels_beside, split_arcs
from codec.format.geometry.networks import CHAINS, trained_network
from inpainting.jit import kernel

_REACH = 2
_SIDE = 2 * _REACH + 1
_CENTRE = _SIDE * _SIDE // 2
_SHIFTS = (1, _SIDE, -1, -_SIDE, 0)  # by heading, the change of offset
_WAIT = 4  # in place of a heading
_SHORTEST = 5  # shorter arcs have nowhere to go
_SHORTEST_LOOP = 18  # a shorter one could turn inside out, and its error would count as gain
_NEARBY = 4  # steps of the old path, before and after, whose corners the new one may use
_SIDE_WINDOW = 4  # steps each way over which the two sides' values are averaged
_BITS_AHEAD = 0.8  # the guess for each step still to come
_BEAM_BITS = 7.0  # paths this far behind the best are given up
_ALIKE_TRAILS = (1 << (2 * 12)) - 1  # of paths that share these steps, one is kept
_FREE, _FRAME = -1, 1 << 30
_NEVER = 1e30


class _Path(Record):
    """One way through the steps so far."""

    offset: int = field("i8")  # from the old path
    trail: int = field("i8")  # its last headings
    parent: int = field("i8")  # the path that it extends
    heading: int = field("i8")
    cost: float = field("f8")


class _Search(NamedTuple):
    links: np.ndarray
    moves: np.ndarray
    places: np.ndarray  # by corner: how far along the arc in hand, or _FREE, or _FRAME
    offsets: np.ndarray  # by offset, the step in the flat arrays
    swaps: np.ndarray  # by pixel: its error on the right of the arc, less that on the left
    costs: np.ndarray  # by old step, offset and new heading: the error that the move adds
    ahead: np.ndarray  # by old step and offset: a guess at the cost to the arc's end
    beam: np.ndarray  # by old step: paths, best first
    turn_bits: np.ndarray


def straighten(
    links: np.ndarray,
    moves: np.ndarray,
    inside: np.ndarray,
    values: np.ndarray,
    sides: np.ndarray,
    weights: np.ndarray,
    width: int,
) -> np.ndarray:
    """Better links. `sides` is what will be painted, roughly; `width` is that of the beam."""
    arcs = split_arcs(links, moves)
    rows = int(np.diff(arcs.bounds).max(initial=0)) + 1
    span = np.arange(-_REACH, _REACH + 1)
    search = _Search(
        links.copy(),
        moves,
        np.where(inside, _FREE, _FRAME),
        (span[:, None] * moves[SOUTH] + span).ravel(),
        np.zeros(len(links)),
        np.empty((rows, _SIDE * _SIDE, len(_SHIFTS))),
        np.empty((rows, _SIDE * _SIDE)),
        np.empty((rows, width + 1), _Path.dtype),
        np.empty(len(TURNS)),
    )
    beside = np.array(pixels_beside(arcs, moves))
    means = np.array([_average_along(arcs, sides[:, pixels]) for pixels in beside])
    _straighten(search, new_model(trained_network(CHAINS)), arcs, beside, means, values, weights)
    return search.links


def _average_along(arcs: Arcs, values: np.ndarray) -> np.ndarray:
    steps, lengths = np.arange(len(arcs.corners)), np.diff(arcs.bounds)
    start = np.maximum(steps - _SIDE_WINDOW, arcs.bounds[:-1].repeat(lengths))
    stop = np.minimum(steps + _SIDE_WINDOW + 1, arcs.bounds[1:].repeat(lengths))
    sums = np.pad(values.cumsum(axis=1, dtype=np.float64), ((0, 0), (1, 0)))
    return (sums[:, stop] - sums[:, start]) / (stop - start)


@kernel
def _straighten(
    search: _Search,
    model: Model,
    arcs: Arcs,
    beside: np.ndarray,
    means: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
) -> None:
    moves, swaps = search.moves, search.swaps
    for arc in range(len(arcs.bounds) - 1):
        start, stop = arcs.bounds[arc], arcs.bounds[arc + 1]
        gap = abs(arcs.corners[start] - arcs.corners[stop - 1]) + _SIDE
        looped = gap // moves[SOUTH] < _SIDE and gap % moves[SOUTH] < 2 * _SIDE
        if stop - start < (_SHORTEST_LOOP if looped else _SHORTEST):
            continue
        for reach in range(_REACH, -1, -1):  # the nearest step has the last word
            for step in range(start, stop):
                forward = moves[arcs.headings[step]]
                across = beside[1, step] - beside[0, step]
                for along in range(-reach, reach + 1):
                    for aside in range(-reach, reach + 2):
                        pixel = beside[0, step] + along * forward + aside * across
                        swap = 0.0
                        for channel in range(len(values)):
                            left, right = means[0, channel, step], means[1, channel, step]
                            swap += (left - right) * (2 * values[channel, pixel] - left - right)
                        swaps[pixel] = swap * weights[pixel]
        _reroute(search, model, arcs.corners[start:stop], arcs.headings[start:stop])


@primitive
def _reroute(search: _Search, model: Model, corners: np.ndarray, headings: np.ndarray) -> None:
    links, moves, places, beam = search.links, search.moves, search.places, search.beam
    count = len(corners)
    end = corners[-1] + moves[headings[-1]]
    end_place = places[end]
    for step in range(count):
        set_link(links, moves, corners[step], headings[step], 0)
        if step:
            places[corners[step]] = step
    places[end] = count
    _price_moves(search, corners, headings, end)
    origin = beam[0, 0]
    origin.offset, origin.cost = _CENTRE, 0.0
    origin.trail = trail_behind(links, moves, corners[0], headings[0])
    alive = 1
    for step in range(count):
        alive = _advance(search, model, step, headings[step], alive)
    for step in range(1, count):
        places[corners[step]] = _FREE
    places[end] = end_place
    path = 0
    for step in range(count - 1, -1, -1):
        heading = headings[step]
        if alive:
            heading, path = beam[step + 1, path].heading, beam[step + 1, path].parent
        if heading != _WAIT:
            end -= moves[heading]
            set_link(links, moves, end, heading, 1)


@primitive
def _price_moves(search: _Search, corners: np.ndarray, headings: np.ndarray, end: int) -> None:
    """Fill `costs`, with the areas summed by Green's theorem, and from them `ahead`."""
    links, moves, places, offsets, swaps, costs, ahead, _, _ = search
    stride = moves[SOUTH]
    for offset in range(len(offsets)):
        ahead[len(corners), offset] = 0.0 if offset == _CENTRE else _NEVER
    for step in range(len(corners) - 1, -1, -1):
        old, old_heading = corners[step], headings[step]
        for offset in range(len(offsets)):
            least = _NEVER
            for heading in range(len(_SHIFTS)):
                costs[step, offset, heading] = _NEVER
                dy = offset // _SIDE - _REACH + (heading == SOUTH) - (heading == NORTH)
                dx = offset % _SIDE - _REACH + (heading == EAST) - (heading == WEST)
                down = dy - (old_heading == SOUTH) + (old_heading == NORTH)
                across = dx - (old_heading == EAST) + (old_heading == WEST)
                if max(abs(down), abs(across)) > _REACH:
                    continue
                rest = ahead[step + 1, _CENTRE + down * _SIDE + across]
                corner = old + dy * stride + dx
                taken = links[corner] != 0 and corner != end
                taken |= places[corner] != _FREE and abs(places[corner] - step - 1) > _NEARBY
                if rest >= _NEVER or (taken and heading != _WAIT):
                    continue
                cost = 0.0
                if heading & 1:
                    row = old + (dy - (heading == SOUTH)) * stride
                    for x in range(min(dx, 0), max(dx, 0)):
                        cost += swaps[row + x] * (1 if (dx > 0) == (heading == SOUTH) else -1)
                if not old_heading & 1:
                    column = old - (old_heading == WEST)
                    for y in range(min(dy, 0), max(dy, 0)):
                        sign = 1 if (dy < 0) == (old_heading == EAST) else -1
                        cost += swaps[column + y * stride] * sign
                costs[step, offset, heading] = cost
                least = min(least, cost + rest + _BITS_AHEAD * (heading != _WAIT))
            ahead[step, offset] = least


@primitive
def _advance(search: _Search, model: Model, step: int, old_heading: int, alive: int) -> int:
    """Extend the `alive` paths by one old step. Returns how many are kept."""
    paths, extended, ahead = search.beam[step], search.beam[step + 1], search.ahead[step + 1]
    kept = 0
    for parent in range(alive):
        path = paths[parent]
        weigh_turns(model, path.trail, search.turn_bits)
        for heading in range(len(_SHIFTS)):
            cost, trail = path.cost + search.costs[step, path.offset, heading], path.trail
            if cost >= _NEVER / 2:
                continue
            if heading != _WAIT:
                for i in range(len(TURNS)):
                    if trail > 1 and ((trail + TURNS[i]) & 3) == heading:
                        cost += search.turn_bits[i]
                trail = extend_trail(trail, heading)
                if _meets_itself(trail, search.moves):
                    continue
            offset = path.offset + _SHIFTS[heading] - _SHIFTS[old_heading]
            score, slot = cost + ahead[offset], kept
            for other in range(kept):
                rival = extended[other]
                if rival.offset == offset and not (rival.trail ^ trail) & _ALIKE_TRAILS:
                    slot = other
            if slot < kept and extended[slot].cost <= cost:
                continue
            kept = min(kept + (slot == kept), len(extended) - 1)
            while slot and extended[slot - 1].cost + ahead[extended[slot - 1].offset] > score:
                extended[slot] = extended[slot - 1]
                slot -= 1
            new = extended[slot]
            new.offset, new.trail, new.parent, new.heading = offset, trail, parent, heading
            new.cost = cost
    limit = extended[0].cost + ahead[extended[0].offset] + _BEAM_BITS if kept else 0.0
    while kept and extended[kept - 1].cost + ahead[extended[kept - 1].offset] > limit:
        kept -= 1
    return kept


@primitive
def _meets_itself(trail: int, moves: np.ndarray) -> bool:
    travelled = 0
    for _ in range(2 * _NEARBY + 2):
        if trail > 1:
            travelled += moves[trail & 3]
            trail >>= 2
            if not travelled:
                return True
    return False
