"""Numbers of up to 16 bits, each in one step, by a fixed table for each context (static rANS).

A number is a *token* and some raw bits. As in `range_coder`, one call writes or reads. A writer
only takes notes: the tables follow from those, and the stream is made from the last number back.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import intrinsic

from bitstream.primitive import primitive, widen
from bitstream.records import Record, field

TOKENS = 60
NUMBER_BITS = 16
SHARE_BITS = 12
WHOLE = 1 << SHARE_BITS  # the shares of a context's tokens together

_WORD_BITS = 32
_LOWEST_BITS = 26  # a state lies between 2 ** this and a word more
_STATE_BITS = _LOWEST_BITS + _WORD_BITS
STATE_WORDS = 4  # two states take turns, so that a processor works on two numbers at once

# Tokens 0 to 7 are those numbers. After them, four share each octave.
_RAW_BITS = np.maximum(np.arange(TOKENS) // 4 - 1, 0)
_BASES = (np.arange(TOKENS) - 4 * _RAW_BITS) << _RAW_BITS


class Token(Record):
    """One token of one context."""

    start: int = field("u2")  # of its share
    share: int = field("u2")
    base: int = field("u2")  # its first number
    raw_bits: int = field("u2")


class NumberState(Record):
    """Where a coder stands."""

    now: int = field("i8")  # a reader's state for the next number
    later: int = field("i8")  # and for the one after
    position: int = field("i8")  # of the next word


class NumberCoder(NamedTuple):
    """A reader's stream and tables, or a writer's notes."""

    state: NumberState
    words: np.ndarray  # a note is a context above a number
    tokens: np.ndarray  # `TOKENS` for each context
    owners: np.ndarray  # `WHOLE` for each context: the token whose share a place lies in
    role: tuple[bool, ...]  # empty in a writer: part of the type, so each is compiled for alone


def shares_of(weights: np.ndarray) -> np.ndarray:
    """The shares of (contexts, `TOKENS`), which go with the squares of their `weights`."""
    squares, used = weights**2, weights > 0
    free = WHOLE - used.sum(axis=1, keepdims=True)
    shares = squares * free // np.maximum(squares.sum(axis=1, keepdims=True), 1) + used
    shares[np.arange(len(shares)), weights.argmax(axis=1)] += WHOLE - shares.sum(axis=1)
    return shares


def tokens_of(shares: np.ndarray) -> np.ndarray:
    """A flat array of `Token`."""
    tokens = np.empty(shares.shape, Token.dtype)
    tokens["start"], tokens["share"] = shares.cumsum(axis=1) - shares, shares
    tokens["base"], tokens["raw_bits"] = _BASES, _RAW_BITS
    return tokens.ravel()


def number_writer(capacity: int) -> NumberCoder:
    """A coder for `capacity` numbers. Pages that it never reaches cost no memory."""
    notes = np.empty(capacity + STATE_WORDS, np.uint32)
    return NumberCoder(
        NumberState.new(), notes, np.zeros(0, Token.dtype), np.zeros(0, np.uint8), ()
    )


def number_reader(data: bytes, weights: np.ndarray) -> NumberCoder:
    """A coder that reads `data`, and zeros past its end."""
    padding = bytes(4 * (STATE_WORDS + 1) + -len(data) % 4)
    words = np.frombuffer(data + padding, "<u4").astype(np.uint32)
    state = NumberState.new()
    state["now"], state["later"] = (
        int.from_bytes(data[at : at + 8], "little") % (1 << _STATE_BITS) for at in (0, 8)
    )
    state["position"] = STATE_WORDS
    shares, owners = shares_of(weights), np.zeros((len(weights), WHOLE), np.uint8)
    used = np.flatnonzero(shares[:, 0] < WHOLE)
    in_order = np.tile(np.arange(TOKENS, dtype=np.uint8), len(used))
    owners[used] = in_order.repeat(shares[used].ravel()).reshape(-1, WHOLE)
    return NumberCoder(state, words, tokens_of(shares), owners.ravel(), (True,))


@primitive
def is_reading(coder: NumberCoder) -> bool:
    """Known to the compiler, so it costs nothing."""
    return len(coder.role) > 0


@primitive
def bit_length(value: int) -> int:
    """The number of bits in `value`, which is not negative."""
    return 64 - leading_zeros(value)  # type: ignore[call-arg]


@primitive
def _take(coder: NumberCoder, context: int, state: int, position: int) -> tuple[int, int, int]:
    """A number, and the state and position after it."""
    place = state & (WHOLE - 1)
    token = coder.tokens[context * TOKENS + coder.owners[context * WHOLE + place]]
    state = token.share * (state >> SHARE_BITS) + place - token.start
    number, state = token.base + (state & ((1 << token.raw_bits) - 1)), state >> token.raw_bits
    if state < (1 << _LOWEST_BITS):
        state = (state << _WORD_BITS) | coder.words[min(position, len(coder.words) - 1)]
        position += 1
    return number, state, position


@primitive
def code_number(coder: NumberCoder, context: int, number: int) -> int:
    """Code one number."""
    state = coder.state
    if is_reading(coder):
        number, after, state.position = _take(coder, context, state.now, state.position)
        state.now, state.later = state.later, after
    else:
        coder.words[state.position] = (context << NUMBER_BITS) | number
        state.position += 1
    return number


@primitive
def code_numbers(coder: NumberCoder, contexts: np.ndarray, numbers: np.ndarray) -> None:
    """Code those of `numbers` whose context is not negative, in place."""
    state = coder.state
    now, later, position = state.now, state.later, state.position
    for i in range(len(numbers)):
        context = widen(contexts[i])
        if context >= 0 and is_reading(coder):
            numbers[i], after, position = _take(coder, context, now, position)
            now, later = later, after
        elif context >= 0:
            coder.words[position] = (context << NUMBER_BITS) | numbers[i]
            position += 1
    state.now, state.later, state.position = now, later, position


@primitive
def count_tokens(notes: np.ndarray, counts: np.ndarray) -> None:
    """Count each context's tokens. A note becomes its place in `counts`, above its raw bits."""
    for i in range(len(notes)):
        context, number = notes[i] >> NUMBER_BITS, notes[i] & ((1 << NUMBER_BITS) - 1)
        raw_bits = bit_length(number | 4) - 3
        token = context * TOKENS + 4 * raw_bits + (number >> raw_bits)
        counts[token] += 1
        notes[i] = (token << NUMBER_BITS) | (number & ((1 << raw_bits) - 1))


@cache
def reciprocals() -> np.ndarray:
    """For each share, a factor and a shift that divide a state by it."""
    shifts = [max(share - 1, 0).bit_length() for share in range(WHOLE + 1)]
    factors = [-(-(1 << (61 + shift)) // max(share, 1)) for share, shift in enumerate(shifts)]
    return np.stack([factors, shifts], axis=1)


@intrinsic
def _upper_product(typing: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(arg, wide) for arg in args))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.int64(types.int64, types.int64), emit


@primitive
def write_numbers(words: np.ndarray, tokens: np.ndarray, reciprocals: np.ndarray) -> int:
    """Turn counted notes, and room for the states, into a stream at the end. Returns its start."""
    now = later = widen(1 << _LOWEST_BITS)
    position = len(words)
    for i in range(len(words) - STATE_WORDS - 1, -1, -1):
        token, raw = tokens[words[i] >> NUMBER_BITS], words[i] & ((1 << NUMBER_BITS) - 1)
        state, share = later, widen(token.share)
        is_full = (state >> (_STATE_BITS - SHARE_BITS - token.raw_bits)) >= share
        words[position - 1] = state
        position, state = position - is_full, state >> (_WORD_BITS * is_full)
        state = (state << token.raw_bits) | raw
        factor, shift = reciprocals[2 * share], reciprocals[2 * share + 1]
        quotient = _upper_product(state << 3, factor) >> shift  # type: ignore[call-arg]
        now, later = state + token.start + quotient * (WHOLE - share), now
    for state in (later, now):
        words[position - 2], words[position - 1] = state, state >> _WORD_BITS
        position -= 2
    return position
