"""Decisions by one counter each. A fine context's counter starts where its coarse one stands."""

import numpy as np

from bitstream.number_coder import is_reading
from bitstream.primitive import inlined, widen
from bitstream.range_coder import CERTAIN, PROBABILITY_BITS, code_foreseen
from codec.format.pixels.quick.scene import COARSE_BITS, FINE_BITS, Counter, Graphic
from codec.format.pixels.quick.streams import Streams

# Hashes are unsigned: the compiler takes it that a signed product never wraps, and folds it away.
SCRAMBLE = np.uint64(0x2545F4914F6CDD1D)

_USED = 128  # is set in every check

_MOST_SEEN = 31  # larger forgets slower
_HEAD_START = 2  # the decisions that a fine counter's first chance is worth
_YOUNG = 6  # a fine counter that has seen fewer also teaches its coarse one
_RATES = 2 * CERTAIN // (2 * np.arange(_MOST_SEEN + 1) + 3)


@inlined
def _teach(counter: Counter, flag: bool) -> None:
    chance, seen = widen(counter.chance), widen(counter.seen)
    if flag:
        counter.chance = chance + (((CERTAIN - 1 - chance) * _RATES[seen]) >> PROBABILITY_BITS)
    else:
        counter.chance = chance - ((chance * _RATES[seen]) >> PROBABILITY_BITS)
    counter.seen = seen + (seen < _MOST_SEEN)


@inlined
def decide(streams: Streams, state: Graphic, coarse: int, detail: int, flag: bool) -> bool:
    """Code `flag`. The fine context is `coarse` and `detail` together."""
    key = widen(np.uint64((detail << COARSE_BITS) + coarse) * SCRAMBLE) >> (64 - FINE_BITS - 8)
    counter, check = state.fine[(key >> 8) & ((1 << FINE_BITS) - 1)], (key | _USED) & 255
    if counter.check != check:
        counter.chance = state.coarse[coarse].chance
        counter.seen, counter.check = _HEAD_START, check
    is_young = counter.seen < _YOUNG
    flag = code_foreseen(
        streams.decisions, is_reading(streams.numbers), flag, widen(counter.chance)
    )
    _teach(counter, flag)
    if is_young:
        _teach(state.coarse[coarse], flag)
    return flag
