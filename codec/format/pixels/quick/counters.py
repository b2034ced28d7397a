"""Decisions by one counter each. A fine context's counter starts where its coarse one stands."""

import numpy as np

from bitstream.primitive import primitive, widen
from bitstream.records import Record, field
from bitstream.symbol_coder import SymbolCoder, code_flag

SCRAMBLE = 0x2545F4914F6CDD1D

_COARSE_BITS, _FINE_BITS = 13, 15

# A counter is the chance of a 1, above a check of its context, above the decisions it has seen.
_CHANCE_BITS, _CHECK_BITS, _SEEN_BITS = 18, 7, 7
_CHANCE_PLACE = _CHECK_BITS + _SEEN_BITS
_SEEN = (1 << _SEEN_BITS) - 1
_CHECK = ((1 << _CHECK_BITS) - 1) << _SEEN_BITS
_MOST_SEEN = 63  # larger forgets slower
_HEAD_START = 2  # the decisions that a fine counter's first chance is worth
_YOUNG = 8  # a fine counter that has seen fewer also teaches its coarse one
_RATES = (1 << 17) // (2 * np.arange(_MOST_SEEN + 1) + 3)


class Counters(Record):
    fine: np.ndarray = field("u4", 1 << _FINE_BITS)
    coarse: np.ndarray = field("u4", 1 << _COARSE_BITS)


def new_counters() -> Counters:
    counters = Counters.new()
    counters["coarse"] = 1 << (_CHANCE_PLACE + _CHANCE_BITS - 1)
    return counters


@primitive
def _taught(counter: int, flag: int) -> int:
    chance, seen = counter >> _CHANCE_PLACE, counter & _SEEN
    change = ((flag * ((1 << _CHANCE_BITS) - 1) - chance) * _RATES[seen]) >> 16
    return counter + (change << _CHANCE_PLACE) + (seen < _MOST_SEEN)


@primitive
def decide(coder: SymbolCoder, counters: Counters, coarse: int, detail: int, flag: bool) -> bool:
    """Code `flag`. The fine context is `coarse` and `detail` together."""
    key = (((detail << _COARSE_BITS) + coarse) * SCRAMBLE) >> (64 - _FINE_BITS - _CHANCE_PLACE)
    slot = (key >> _CHANCE_PLACE) & ((1 << _FINE_BITS) - 1)
    check = (key & _CHECK) | (1 << _SEEN_BITS)  # never that of an unused slot
    counter = widen(counters.fine[slot])
    if (counter & _CHECK) != check:
        counter = (counters.coarse[coarse] & ~_SEEN) | check | _HEAD_START
    bit = code_flag(coder, widen(flag), (counter >> 16) | 1)
    counters.fine[slot] = _taught(counter, bit)
    if (counter & _SEEN) < _YOUNG:
        counters.coarse[coarse] = _taught(counters.coarse[coarse], bit)
    return bit == 1
