"""A range coder for speed: one of 16 symbols in one step, and raw bits in a stream of their own.

As in `range_coder`, one call writes or reads: a reader ignores the value that it is given.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from bitstream import lanes
from bitstream.primitive import primitive, widen
from bitstream.records import Record, field

_WORD_BITS = 32
_WORD = (1 << _WORD_BITS) - 1
_REFILL_BELOW = 1 << 30  # so that a span fits 62 bits

_SYMBOLS = 16
_SHARE_BITS = 15
_WHOLE = (1 << _SHARE_BITS) - 1  # the shares of all symbols together
_FIRST_STARTS = [_WHOLE - _WHOLE * 4**symbol // 5**symbol for symbol in range(_SYMBOLS)]

# A symbol stands for the numbers from its base on, and raw bits say which.
_BASES = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 24, 32, 48, 64, 128], np.uint8)
_RAW_BITS = np.array([0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 3, 3, 4, 4, 6, 16], np.uint8)
_LAST_BASE = int(_BASES[-1])
_SYMBOL_OF = (np.searchsorted(_BASES, np.arange(_LAST_BASE + 1), "right") - 1).astype(np.uint8)

# For each symbol, the starts that leave every other symbol a share of 1.
_TARGETS = (np.arange(_SYMBOLS) + (_WHOLE - _SYMBOLS) * (1 - np.tri(_SYMBOLS))).astype(np.int16)


class SymbolState(Record):
    """Where a coder stands."""

    low: int = field("i8")  # a writer's: what it has added since the last word
    span: int = field("i8")
    position: int = field("i8")  # of the next word
    raw_position: int = field("i8")  # in bits


class SymbolCoder(NamedTuple):
    """A coder's state and its two streams, as words."""

    state: SymbolState
    words: np.ndarray
    raw: np.ndarray
    role: tuple[bool, ...]  # empty in a writer: part of the type, so each is compiled for alone


class Shares(Record):
    """How likely each symbol is in one context."""

    starts: np.ndarray = field("i2", _SYMBOLS + 1)  # the last is the end of the last symbol
    seen: int = field("i2")


def new_shares(contexts: int) -> np.ndarray:
    """An array of `Shares` that have learnt nothing."""
    shares = np.zeros(contexts, Shares.dtype)
    shares["starts"] = [*_FIRST_STARTS, _WHOLE]
    return shares


def symbol_writer(capacity: int) -> SymbolCoder:
    """A coder for `capacity` words in each stream. Pages that it never reaches cost no memory."""
    state = SymbolState.new()
    state["span"] = 1 << _WORD_BITS
    words, raw = np.empty((2, capacity), np.uint32)
    raw[0] = 0  # every other word is set before it is added to
    return SymbolCoder(state, words, raw, ())


def symbol_reader(coded: bytes, raw: bytes) -> SymbolCoder:
    """A coder that reads the two streams, and zeros past their ends."""

    def words(data: bytes, order: str) -> np.ndarray:
        return np.frombuffer(data + bytes(8 + -len(data) % 4), order + "u4").astype(np.uint32)

    state = SymbolState.new()
    coder = SymbolCoder(state, words(coded, ">"), words(raw, "<"), (True,))
    state["low"], state["span"], state["position"] = coder.words[0], 1 << _WORD_BITS, 1
    return coder


def finish_symbols(coder: SymbolCoder) -> tuple[bytes, bytes]:
    """The coded stream and the raw one."""
    low, span, last = (int(coder.state[name]) for name in ("low", "span", "position"))
    raw_words = int(coder.state["raw_position"]) // _WORD_BITS + 1
    if max(last, raw_words) >= len(coder.words):
        raise OverflowError("the symbol coder's buffer is too small")
    roundest = 1 << (span.bit_length() - 1)
    carry, words = -(-low // roundest) * roundest, coder.words[: last + 1]
    words[last] = 0
    while carry:
        carry, words[last] = divmod(carry + int(words[last]), 1 << _WORD_BITS)
        last -= 1
    coded, raw = words.astype(">u4"), coder.raw[:raw_words].astype("<u4")
    return coded.tobytes().rstrip(b"\0"), raw.tobytes().rstrip(b"\0")


@primitive
def is_reading(coder: SymbolCoder) -> bool:
    """Known to the compiler, so it costs nothing."""
    return len(coder.role) > 0


@primitive
def bit_length(value: int) -> int:
    """The number of bits in `value`, which is not negative."""
    return 64 - leading_zeros(value)  # type: ignore[call-arg]


@primitive
def _narrow(coder: SymbolCoder, start: int, span: int) -> None:
    state, words = coder.state, coder.words
    low = state.low - start if is_reading(coder) else state.low + start
    if span < _REFILL_BELOW:
        at = min(state.position, len(words) - 1)
        if is_reading(coder):  # only a damaged stream puts `low` outside the span
            low = (min(low, span - 1) << _WORD_BITS) | words[at]
        else:
            words[at] = 0
            while low and at >= 0:
                low += words[at]
                words[at], low, at = low & _WORD, low >> _WORD_BITS, at - 1
        state.position += 1
        span <<= _WORD_BITS
    state.low, state.span = low, span


@primitive
def code_flag(coder: SymbolCoder, flag: int, probability: int) -> int:
    """Code one decision. `probability` is that of a 1, from 1 to 65535."""
    state = coder.state
    split = (state.span >> 16) * probability
    if state.low < split if is_reading(coder) else flag != 0:
        _narrow(coder, 0, split)
        return 1
    _narrow(coder, split, state.span - split)
    return 0


@primitive
def _code_symbol(coder: SymbolCoder, shares: Shares, symbol: int, slowest: int) -> int:
    state, starts = coder.state, lanes.load(shares.starts, 0, _SYMBOLS)
    unit = state.span >> _SHARE_BITS
    if is_reading(coder):
        place = min(widen(np.uint64(state.low) // np.uint64(unit)), _WHOLE)
        symbol = lanes.count_up_to(starts, place) - 1
    start, end = shares.starts[symbol], shares.starts[symbol + 1]
    _narrow(coder, unit * start, unit * (end - start))

    rate = bit_length(shares.seen + 4)
    shares.seen += rate < slowest
    halves = (lanes.load(_TARGETS, (symbol, 0), _SYMBOLS) - starts) >> (rate - 1)
    lanes.store(shares.starts, 0, starts + ((halves + 1) >> 1))
    return symbol


@primitive
def _code_raw(coder: SymbolCoder, value: int, width: int) -> int:
    state, raw = coder.state, coder.raw
    at, used = min(state.raw_position >> 5, len(raw) - 2), state.raw_position & 31
    state.raw_position += width
    if is_reading(coder):
        pair = widen(raw[at]) | (widen(raw[at + 1]) << _WORD_BITS)
        return (pair >> used) & ((1 << width) - 1)
    raw[at] |= (value << used) & _WORD
    raw[at + 1] = (value << used) >> _WORD_BITS
    return value


@primitive
def code_number(
    coder: SymbolCoder, shares: Shares, number: int, shift: int, width: int, slowest: int
) -> int:
    """Code a number of up to `width` bits, at most 16, whose low `shift` bits are as good as noise.

    In the end, each number moves `shares` by 2 ** -`slowest` of the way toward itself.
    """
    symbol = 0 if is_reading(coder) else _SYMBOL_OF[min(number >> shift, _LAST_BASE)]
    symbol = _code_symbol(coder, shares, symbol, slowest)
    base = widen(_BASES[symbol]) << shift
    rest = _code_raw(coder, number - base, min(widen(_RAW_BITS[symbol]) + shift, width))
    return (base + rest) & ((1 << width) - 1)


@primitive
def code_signed(
    coder: SymbolCoder, shares: Shares, value: int, shift: int, width: int, slowest: int
) -> int:
    """Code `value` modulo 2 ** `width`, in the order 0, -1, 1, -2. Returns the one nearest 0."""
    half = (1 << width) >> 1
    value = ((value + half) & ((1 << width) - 1)) - half
    number = code_number(coder, shares, (value << 1) ^ (value >> 63), shift, width, slowest)
    return (number >> 1) ^ -(number & 1)
