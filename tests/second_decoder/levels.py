"""Reading the levels of one plane of a leaf."""

from functools import cache
from itertools import product

from tests.second_decoder.model import order, place

NEXT_STATE = ((0, 2), (5, 7), (1, 3), (6, 4), (2, 0), (4, 6), (3, 1), (7, 5))
NEAR = ((-1, 0), (0, -1), (-1, -1), (-2, 0), (0, -2))
RING = ((1, -1), (-1, 1), (-2, -1), (-1, -2), (-3, 0), (0, -3), (1, -2), (-2, 1), (-2, -2))
CROSS = ((-1, 0), (1, 0), (0, -1), (0, 1))
HERE = ((0, 0),)


@cache
def scan(w, h):
    return sorted(product(range(w), range(h)), key=lambda at: (at[0] * h + at[1] * w, at[1]))


def level_at(levels, u, v):
    return levels[u, v][0] if (u, v) in levels else 0


def sizes(levels, u, v, distances):
    return [min(abs(level_at(levels, u + du, v + dv)), 63) for du, dv in distances]


def read_levels(model, leaf, plane, coarseness, energy_around):
    w, h, own = leaf.w, leaf.h, leaf.levels[plane]
    first, second = (leaf.levels[n] if n < plane else {} for n in (0, 1))
    others = max(len(first), len(second))
    fixed = (25 * plane + leaf.shape, leaf.class_, leaf.transform_of(plane), coarseness)
    c = int(plane > 0)
    state = zeros = total = 0
    for i, (u, v) in enumerate(scan(w, h)):
        near = sizes(own, u, v, NEAR)
        amounts = (
            *near,
            sum(near) + near[0] + near[1],
            sum(sizes(own, u, v, RING)),
            zeros,
            8 * total // (i + 2),
            sum(sizes(first, u, v, HERE)),
            sum(sizes(first, u, v, CROSS)),
            sum(sizes(second, u, v, HERE + HERE + CROSS)),
            max(others - i, 0),
        )
        position = 10 * place(v) + place(u), 8 * (8 * v // h) + 8 * u // w
        model.observe("level", *fixed, energy_around, *position, state, *map(order, amounts))
        size = read_size(model, c) if model.decision("NONZERO", 2 * c + (state & 1)) else 0
        guides = level_at(first, u, v), level_at(second, u, v)
        own[u, v] = (-size if size and read_negative(model, plane, guides) else size), state
        total += size
        zeros = 0 if size else zeros + 1
        if size and model.decision("LAST", 3 * c + min(size - 1, 2)):
            break
        state = NEXT_STATE[state][size & 1]
    leaf.energy[plane] = max(order(64 * total // (w * h)), 1)


def read_size(model, c):
    size = 1 + model.unary("LARGER", 15 * c, 15)
    if size < 16:
        return size
    t = 2 + model.unary("ESCAPE", 0, 8)
    if t == 10:
        t += min(model.coder.golomb(3), 10)
    return size + 2**t - 4 + model.coder.raw(t)


def read_negative(model, plane, guides):
    g = int(guides[1] != 0)
    guide = guides[g]
    if guide == 0:
        return model.coder.raw(1)
    return model.decision("NEGATIVE", 4 * (plane - 1 + g) + min(abs(guide), 4) - 1) != (guide < 0)
