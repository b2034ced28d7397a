"""A binary range coder whose one operation writes, reads or counts a decision.

Syntax is written once, as `bit = code_bit(coder, bit, probability)`. A writer or a counter takes
the bit that it is given; a reader ignores it and returns what the stream holds.
"""

from typing import NamedTuple

import numpy as np

from bitstream.primitive import inlined, primitive
from bitstream.records import Record, field

WRITE, READ, COUNT = 0, 1, 2

PROBABILITY_BITS = 16
CERTAIN = 1 << PROBABILITY_BITS  # probabilities lie strictly between 0 and this
EVEN = CERTAIN // 2

_TOP = 1 << 32
_REFILL_BELOW = 1 << 24
_COST_SHIFT = 4
_COSTS = -np.log2((np.arange(CERTAIN >> _COST_SHIFT) + 0.5) / (CERTAIN >> _COST_SHIFT))


class CoderState(Record):
    """Where a coder stands."""

    mode: int = field("i8")  # WRITE, READ or COUNT
    low: int = field("i8")
    span: int = field("i8")
    position: int = field("i8")  # of the next byte
    bits: float = field("f8")  # the ideal length of all that was written or counted so far


class Coder(NamedTuple):
    """A coder's state, and the bytes that it writes or reads."""

    state: CoderState
    data: np.ndarray


def _new_coder(mode: int, data: np.ndarray) -> Coder:
    state = CoderState.new()
    state["mode"], state["span"] = mode, _TOP
    return Coder(state, data)


def writer(capacity: int) -> Coder:
    """A coder that writes up to `capacity` bytes. Pages that it never reaches cost no memory."""
    return _new_coder(WRITE, np.zeros(capacity + 4, np.uint8))


def counter() -> Coder:
    """A coder that only adds up bits."""
    return _new_coder(COUNT, np.zeros(0, np.uint8))


def reader(data: bytes) -> Coder:
    """A coder that reads `data`, and zeros past its end."""
    coder = _new_coder(READ, np.frombuffer(data, np.uint8).copy())
    coder.state["low"] = int.from_bytes(bytes(data[:4]).ljust(4, b"\0"), "big")
    coder.state["position"] = 4
    return coder


def finish(coder: Coder) -> bytes:
    """The shortest bytes that read back as all that was written."""
    low, span, position = (int(coder.state[name]) for name in ("low", "span", "position"))
    if position + 4 > len(coder.data):
        raise OverflowError("the range coder's buffer is too small")
    roundest = next(
        value for shift in (32, 24, 16) if (value := -(-low >> shift) << shift) < low + span
    )
    number = (int.from_bytes(coder.data[:position].tobytes(), "big") << 32) + roundest
    return number.to_bytes(position + 4, "big").rstrip(b"\0")


@primitive
def code_bit(coder: Coder, bit: int, probability: int) -> int:
    """Code one decision. `probability` is that of a 1, from 1 to `CERTAIN - 1`."""
    state = coder.state
    split = (state.span >> PROBABILITY_BITS) * probability
    if state.mode == READ:
        bit = 1 if state.low < split else 0
        state.low -= 0 if bit else split
    else:
        state.bits += _COSTS[(probability if bit else CERTAIN - probability) >> _COST_SHIFT]
        if state.mode == COUNT:
            return bit
        state.low += 0 if bit else split
    state.span = split if bit else state.span - split
    if state.span < _REFILL_BELOW:
        _shift_bytes(coder)
    return bit


@inlined
def code_foreseen(coder: Coder, is_reading: bool, flag: bool, probability: int) -> bool:
    """`code_bit` for decisions that a processor mostly guesses: it branches, and counts no bits."""
    state = coder.state
    split = (state.span >> PROBABILITY_BITS) * probability
    if state.low < split if is_reading else flag:
        state.span = split
        if split < _REFILL_BELOW:
            _shift_bytes(coder)
        return True
    state.low += -split if is_reading else split
    state.span -= split
    if state.span < _REFILL_BELOW:
        _shift_bytes(coder)
    return False


@primitive
def code_raw(coder: Coder, value: int, width: int) -> int:
    """Code the low `width` bits of `value` at one bit each, highest first."""
    result = 0
    for shift in range(width - 1, -1, -1):
        result |= code_bit(coder, (value >> shift) & 1, EVEN) << shift
    return result


@primitive
def code_exp_golomb(coder: Coder, value: int, longest: int) -> int:
    """Code a number below `2 ** (longest + 1) - 1`; no stream can yield a larger one."""
    width = 0
    while width < longest and code_bit(coder, int(value + 1 >= (2 << width)), EVEN):
        width += 1
    return (1 << width) + code_raw(coder, value + 1, width) - 1


@primitive
def _shift_bytes(coder: Coder) -> None:
    state, data = coder
    while state.span < _REFILL_BELOW:
        inside = state.position < len(data)
        if state.mode == READ:
            state.low = (state.low << 8) | (data[state.position] if inside else 0)
        else:
            if inside:
                carry, place = state.low >> 24, state.position
                while carry and place >= 0:
                    carry += data[place]
                    data[place] = carry & 255
                    carry >>= 8
                    place -= 1
            state.low = (state.low & (_REFILL_BELOW - 1)) << 8
        state.position += 1
        state.span <<= 8
