"""Writing the unlikely streams that random bytes seldom are.

A reader runs on a coder that makes each bit up and writes it down. The odds are given here, so
what the streams hold does not depend on the trained tables.
"""

from contextlib import suppress
from copy import copy

from tests.second_decoder.detail import read_recipe
from tests.second_decoder.edges import ChainReader
from tests.second_decoder.integers import Malformed
from tests.second_decoder.matches import candidates
from tests.second_decoder.model import Model
from tests.second_decoder.painting import can_copy
from tests.second_decoder.streams import Fields, RangeDecoder
from tests.second_decoder.syntax import TreeReader
from tests.second_decoder.tree import COPIED, MATCHED, Parameters

USUAL_ODDS = {"SPLIT": 0.65, "KIND": 0.25, "LAST": 0.25, "WIDTH": 0.3, "SIGN": 0.8, "SOURCE": 0.2}


def invent_tree(front, shape, random, odds):
    """A `tree` part that can be painted. `front` holds its parameters, `odds` chances of a 1."""
    inventor = Inventor(Parameters(Fields(front)), shape, random, USUAL_ODDS | odds)
    inventor.read()
    return front + inventor.model.coder.written()


def invent_edges(size, random, chance):
    """An `edges` part, which may hold too many walls."""
    reader = ChainReader(b"", *size)
    reader.model.coder = Scribe(random, {"raw": chance})
    with suppress(Malformed):
        reader.scan()
    return reader.model.coder.written()


def invent_detail(front, shape, random, chance):
    """A `detail` part. `front` holds its numbers; each value grows by one with this chance."""
    scribe = Scribe(random, {"raw": chance})
    read_recipe(front, shape, lambda _: scribe)
    return front + scribe.written()


class Scribe(RangeDecoder):
    def __init__(self, random, odds):
        self.random, self.odds = random, odds
        self.low, self.span, self.length = 0, 2**32, 4
        self.deciding = "raw"

    def bit(self, p):
        bit = int(self.random.random() < self.odds.get(self.deciding, 0.5))
        split = (self.span >> 16) * p
        self.low, self.span = (self.low, split) if bit else (self.low + split, self.span - split)
        while self.span < 2**24:
            self.low, self.span, self.length = self.low << 8, self.span << 8, self.length + 1
        self.deciding = "raw"
        return bit

    def written(self):
        return self.low.to_bytes(self.length)


class InventingModel(Model):
    def decision(self, name, n=0):
        self.coder.deciding = name
        return super().decision(name, n)

    def copy(self):
        twin = copy(self)
        twin.coder, twin.weights, twin.biases = map(copy, (self.coder, self.weights, self.biases))
        return twin


class Inventor(TreeReader):
    def __init__(self, parameters, shape, random, odds):
        super().__init__(parameters, None, shape)
        self.model = InventingModel(parameters.priors, Scribe(random, odds))

    def read_prediction(self, node, left, above):
        while True:
            before = self.model.copy(), self.recent
            leaf = super().read_prediction(node, left, above)
            if self.can_paint(leaf):
                return leaf
            self.model, self.recent = before

    def can_paint(self, leaf):
        if leaf.kind == MATCHED:
            return candidates(leaf, self.tree.owner >= 0, self.parameters.reach)[0].size > 0
        return leaf.kind != COPIED or can_copy(leaf, self.tree.owner >= 0)
