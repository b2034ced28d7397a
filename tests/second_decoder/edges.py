"""The `edges` part: walls, as links between the corners of pixels."""

from itertools import product

import numpy as np

from tests.second_decoder.geometry_model import GeometryModel
from tests.second_decoder.integers import require
from tests.second_decoder.streams import RangeDecoder

EAST, SOUTH, WEST, NORTH = range(4)
STEPS = ((0, 1), (1, 0), (0, -1), (-1, 0))
ABSENT, UNDECIDED, PRESENT = range(3)


def read_walls(part, height, width):
    """For each pixel, whether a wall is to its right, and whether one is below it."""
    walls = np.zeros((2, height, width), bool)
    if part:
        links = ChainReader(part, height, width).scan()
        for y, x in product(range(height), range(width)):
            walls[:, y, x] = links[y, x + 1][SOUTH] == PRESENT, links[y + 1, x][EAST] == PRESENT
    return walls


def moved(corner, direction, steps=1):
    dy, dx = STEPS[direction % 4]
    return corner[0] + steps * dy, corner[1] + steps * dx


def ways(heading):
    return heading, (heading + 3) % 4, (heading + 1) % 4


class ChainReader:
    def __init__(self, part, height, width):
        self.model = GeometryModel("chains-1", RangeDecoder(part))
        self.blocks = list(product(range(height // 8), range(width // 8)))
        self.allowed = height * width // 2 + 256
        self.visited = np.zeros((height // 8 + 2, width // 8 + 2), np.int64)  # with the rim
        self.starts = np.zeros_like(self.visited)
        self.links = {at: [ABSENT] * 4 for at in product(range(height + 1), range(width + 1))}
        for y, x in product(range(height), range(width)):
            if y > 0:
                self.set((y, x), EAST, UNDECIDED)
            if x > 0:
                self.set((y, x), SOUTH, UNDECIDED)

    def set(self, corner, direction, state):
        self.links[corner][direction] = state
        self.links[moved(corner, direction)][(direction + 2) % 4] = state

    def scan(self):
        for row, column in self.blocks:
            another = None
            for place in range(64):
                corner = 8 * row + place // 8, 8 * column + place % 8
                if UNDECIDED not in self.links[corner]:
                    continue
                if another is None:
                    another = self.has_another_start(row, column, place)
                if another and self.is_start(corner, place):
                    self.starts[row + 1, column + 1] += 1
                    self.walk(corner)
                    another = None
                for direction, state in enumerate(self.links[corner]):
                    if state == UNDECIDED:
                        self.set(corner, direction, ABSENT)
        return self.links

    def has_another_start(self, row, column, place):
        states = (self.visited + 2 * self.starts)[row : row + 3, column : column + 3].ravel()
        features = [463 + 6 * n + min(state, 5) for n, state in enumerate(states)]
        features += [399 + place, 517 + (row == 0) + 2 * (column == 0)]
        self.model.evaluate(features, [min(states[4], i) for i in range(4)])
        return self.model.decision(7)

    def is_start(self, corner, place):
        self.model.evaluate([399 + place, *self.view(corner, EAST)], [place] * 4)
        return self.model.decision(8)

    def view(self, corner, heading):
        for i, j in product(range(9), repeat=2):
            links = self.links.get(moved(moved(corner, heading, i - 3), heading + 1, j - 4), [])
            present, undecided = PRESENT in links, UNDECIDED in links
            if present or not undecided:
                yield 129 + 3 * (9 * i + j) + present + undecided

    def walk(self, corner):
        heading, trail, stack = EAST, [], []
        while True:
            self.visited[corner[0] // 8 + 1, corner[1] // 8 + 1] = 1
            found = self.read_exits(corner, heading, trail)
            if found:
                heading = found[0]
                stack += [(corner, direction) for direction in found[1:]]
            elif stack:
                corner, heading = stack.pop()
                trail = self.trace_back(corner, heading)
            else:
                return
            corner, trail = moved(corner, heading), [heading, *trail[:30]]

    def read_exits(self, corner, heading, trail):
        """The directions in which new links leave the corner."""
        states = [self.links[corner][direction] for direction in ways(heading)]
        if UNDECIDED not in states:
            return []
        exits = 9 * states[0] + 3 * states[1] + states[2]
        features = [4 * n + (t - heading) % 4 for n, t in enumerate(trail)]
        features += [124 + heading, 372 + exits, *self.view(corner, heading)]
        history = 4 ** len(trail) + sum(t * 4**n for n, t in enumerate(trail))
        self.model.evaluate(features, [27 * (history % 4**m) + exits for m in (0, 4, 9, 20)])
        node, found = 0, []
        for direction in ways(heading):
            if self.links[corner][direction] == UNDECIDED:
                present = self.model.decision(node)
                self.set(corner, direction, PRESENT if present else ABSENT)
                found += [direction] * present
            node = 2 * node + 1 + (self.links[corner][direction] == PRESENT)
        self.allowed -= len(found)
        require(self.allowed >= 0, "too many walls")
        return found

    def trace_back(self, corner, direction):
        trail = []
        while len(trail) < 31:
            arriving = [t for t in ways(direction) if self.links[corner][(t + 2) % 4] == PRESENT]
            if not arriving:
                break
            direction = arriving[0]
            corner = moved(corner, direction, -1)
            trail.append(direction)
        return trail
