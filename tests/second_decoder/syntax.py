"""Reading the tree: offsets, nodes and leaves."""

from itertools import product

from tests.second_decoder.integers import log2
from tests.second_decoder.levels import read_levels
from tests.second_decoder.model import Model, order
from tests.second_decoder.streams import Fields, RangeDecoder
from tests.second_decoder.tree import (
    COPIED,
    DIRECTIONAL,
    GEOMETRY,
    MATCHED,
    SEEDED,
    Leaf,
    Parameters,
    Tree,
)

WHOLE, QUARTERS, ROWS, COLUMNS = range(4)
SMALLEST_SIDE = (4, 8, 4, 4, 4, 8, 8)


def read_tree(part, shape):
    fields = Fields(part)
    parameters = Parameters(fields)
    return TreeReader(parameters, RangeDecoder(fields.rest()), shape).read()


def likely_angles(left, above):
    first = next((leaf.mode for leaf in (left, above) if leaf.mode >= 2), 18)
    if above.mode >= 2 and abs(above.mode - first) > 1:
        return first, above.mode
    return first, 50 if abs(first - 50) > abs(first - 18) else 18


class TreeReader:
    def __init__(self, parameters, coder, shape):
        self.parameters = parameters
        self.model = Model(parameters.priors, coder)
        self.tree = Tree(parameters, shape)
        self.recent = [(0, 0)] * 8

    def read(self):
        rows, columns = self.tree.offsets.shape
        for y in range(0, self.tree.height, 64):
            if self.parameters.has_offsets:
                for cell in product(range(y // 32, min(y // 32 + 2, rows)), range(columns)):
                    self.read_offset(*cell)
            for x in range(0, self.tree.width, 64):
                self.read_node(Leaf(x, y, 64, 64), 0, WHOLE)
        return self.tree

    def read_offset(self, row, column):
        offsets = self.tree.offsets
        left = offsets[row, column - 1] if column else offsets[row - 1, 0] if row else 0
        up = offsets[row - 1, column] if row else left
        corner = offsets[row - 1, column - 1] if row and column else up
        expected = sorted([left, up, left + up - corner])[1]
        self.model.observe("offset", abs(left - up), abs(corner - expected), expected + 16)
        offsets[row, column] = min(max(expected + self.model.signed("OFFSET"), -16), 16)

    def neighbours(self, node):
        """`L` and `A`."""
        places = (node.y + node.h // 2, node.x - 1), (node.y - 1, node.x + node.w // 2)
        found = [self.tree.leaves[self.tree.owner[at]] for at in places if min(at) >= 0]
        found = found or [Leaf(0, 0, 16, 16)]
        return found[0], found[-1]

    def read_node(self, node, halvings, parent):
        if node.x >= self.tree.width or node.y >= self.tree.height:
            return
        if node.x + node.w > self.tree.width or node.y + node.h > self.tree.height:
            split = QUARTERS
        else:
            split = self.read_split(node, halvings, parent)
        if split == WHOLE:
            self.tree.add(self.read_leaf(node))
            return
        w = node.w if split == ROWS else node.w // 2
        h = node.h if split == COLUMNS else node.h // 2
        for y, x in product(range(0, node.h, h), range(0, node.w, w)):
            part = Leaf(node.x + x, node.y + y, w, h)
            self.read_node(part, halvings + (split != QUARTERS), split)

    def read_split(self, node, halvings, parent):
        model, most = self.model, self.parameters.most_halvings
        quarters = halvings == 0 and node.w > 4
        halves = parent != WHOLE and halvings < most
        rows, columns = halves and node.h > 4, halves and node.w > 4
        if not (quarters or rows or columns):
            return WHOLE
        left, above = self.neighbours(node)
        second = bool(node.y & node.h if parent == ROWS else node.x & node.w)
        model.observe(
            "split",
            *(node.shape, halvings, most, self.parameters.coarseness),
            *(4 + log2(left.h) - log2(node.h), log2(left.w) - 2),
            *(4 + log2(above.w) - log2(node.w), log2(above.h) - 2),
            *(left.energy[0], above.energy[0], left.class_, above.class_, 2 * parent + second),
        )
        k = log2(max(node.w, node.h)) - 2
        if not model.decision("SPLIT", k):
            return WHOLE
        if quarters and (not (rows or columns) or model.decision("QUARTERED", k)):
            return QUARTERS
        return COLUMNS if columns and (not rows or model.decision("COLUMNS", k)) else ROWS

    def read_leaf(self, node):
        left, above = self.neighbours(node)
        leaf = self.read_prediction(node, left, above)
        if leaf.kind in (DIRECTIONAL, MATCHED, COPIED, GEOMETRY):
            for plane in range(self.tree.planes):
                self.read_residual(leaf, plane, left, above)
        return leaf

    def read_prediction(self, node, left, above):
        model, leaf = self.model, Leaf(node.x, node.y, node.w, node.h)
        first, second = likely_angles(left, above)
        model.observe(
            "prediction",
            *(leaf.shape, self.parameters.coarseness, left.class_, above.class_),
            *(left.energy[0], above.energy[0], left.shape, above.shape),
            *(log2(2 * abs(first - second) + 1), self.parameters.kinds >> 1 & 1),
        )
        for k in range(6, 0, -1):
            allowed = self.parameters.kinds >> k & 1 and min(leaf.w, leaf.h) >= SMALLEST_SIDE[k]
            if allowed and model.decision("KIND", 3 * k + (left.kind == k) + (above.kind == k)):
                leaf.kind = k
                break
        if leaf.kind == SEEDED:
            self.read_seeds(leaf, left, above)
        elif leaf.kind == MATCHED:
            leaf.blends = model.decision("BLENDS")
            leaf.matches = model.unary("MATCHES", 8 * leaf.blends, 7)
        elif leaf.kind == COPIED:
            leaf.vector = self.read_vector(left, above)
        if leaf.kind == DIRECTIONAL or leaf.blends:
            leaf.mode = self.read_direction(leaf.blends, first, second)
        return leaf

    def read_direction(self, b, first, second):
        model = self.model
        if not model.decision("ANGLED", b):
            return model.decision("FLAT", b)
        if model.decision("NEAR", b):
            base = second if model.decision("SECOND", b) else first
            return (base + model.coder.sign(model.unary("DISTANCE", 0, 3)) - 2) % 65 + 2
        mode = 2 + model.binary("ANGLE", 0, 6)
        return mode + (mode >= first)

    def read_seeds(self, leaf, left, above):
        sloping = sum(other.mode for other in (left, above) if other.kind == SEEDED)
        leaf.mode = self.model.decision("SLOPING", sloping)
        for plane, n in product(range(self.tree.planes), range(4)):
            sizes = [[abs(seed) for seed in seeds] for seeds in leaf.seeds]
            amounts = (
                sum(sizes[plane]),
                sum(map(sum, sizes[:plane])),
                sizes[plane - 1][n] if plane else 0,
                left.energy[plane] + abs(left.seeds[plane][0]),
                above.energy[plane] + abs(above.seeds[plane][0]),
                sizes[plane][n - 1] if n else 0,
            )
            coarseness = self.parameters.coarseness
            self.model.observe("seed", 4 * plane + n, leaf.shape, coarseness, *map(order, amounts))
            leaf.seeds[plane][n] = self.model.signed("SEED", 8 * plane)

    def read_vector(self, left, above):
        for n, vector in enumerate([left.vector, above.vector, *self.recent]):
            if vector != (0, 0) and self.model.decision("SOURCE", n):
                break
        else:
            vector = self.read_distance(0), self.read_distance(1)
        displaced = self.recent.index(vector) if vector in self.recent else 7
        self.recent = [vector, *self.recent[:displaced], *self.recent[displaced + 1 :]]
        return vector

    def read_distance(self, axis):
        t = self.model.binary("WIDTH", 15 * axis, 4)
        if t == 0:
            return 0
        distance = 2 ** (t - 1) + self.model.coder.raw(t - 1)
        return -distance if self.model.decision("SIGN", axis) else distance

    def read_residual(self, leaf, plane, left, above):
        model, coarseness = self.model, self.parameters.coarseness
        model.observe(
            "residual",
            *(25 * plane + leaf.shape, leaf.class_, coarseness),
            *(left.energy[plane], above.energy[plane]),
            *(leaf.energy[0] if plane > 0 else 0, leaf.energy[1] if plane > 1 else 0),
            *(5 + other.slope[plane] if plane else other.transform for other in (left, above)),
            *(leaf.slope[1] if plane > 1 else 0, self.parameters.kinds >> 1 & 1),
        )
        if plane > 0 and leaf.levels[0]:
            leaf.slope[plane] = self.read_slope(plane - 1)
        if model.decision("HAS_LEVELS", 3 * leaf.kind + plane):
            if plane == 0:
                leaf.transform = model.unary("TRANSFORM", 5 * (leaf.kind != DIRECTIONAL), 4)
            around = (left.energy[plane] + above.energy[plane] + 1) // 2
            read_levels(model, leaf, plane, coarseness, around)

    def read_slope(self, c):
        if not self.model.decision("HAS_SLOPE", c):
            return 0
        if self.model.decision("BORDER", c):
            return 15
        return 1 + self.model.decision("FALLS", c) + 2 * self.model.unary("SLOPE", 6 * c, 6)
