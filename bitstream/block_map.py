"""Maps of one flag per block, as run lengths in Exp-Golomb codes."""

from itertools import product

import numpy as np
from bitarray import bitarray
from bitarray.util import ba2int, int2ba

from bitstream.errors import FormatError

_ORDER_BITS = 2


def encode_block_map(flags: np.ndarray) -> bytes:
    """The flags in raster order. No flag set costs no bytes."""
    flat = np.asarray(flags, bool).ravel()
    if not flat.any():
        return b""
    ends = np.append(np.flatnonzero(flat[1:] != flat[:-1]) + 1, len(flat))
    extras = np.diff(ends, prepend=0) - 1
    orders = min(
        product(range(1 << _ORDER_BITS), repeat=2),
        key=lambda pair: sum(_code_length(extras[at::2], pair[at]) for at in (0, 1)),
    )
    bits = bitarray([int(flat[0])])
    for order in orders:
        bits += int2ba(order, _ORDER_BITS)
    for index, extra in enumerate(extras.tolist()):
        order = orders[index % 2]
        code = extra + (1 << order)
        bits += int2ba(code, 2 * code.bit_length() - 1 - order)
    return bits.tobytes()


def decode_block_map(data: bytes, shape: tuple[int, ...]) -> np.ndarray:
    """The flags that `encode_block_map` was given."""
    flags = np.zeros(shape, bool)
    if not data:
        return flags
    bits = bitarray(buffer=data)
    orders = [ba2int(bits[at : at + _ORDER_BITS]) for at in (1, 1 + _ORDER_BITS)]
    position, filled, index = 1 + 2 * _ORDER_BITS, 0, 0
    while filled < flags.size:
        order, first_one = orders[index % 2], bits.find(1, position)
        position = 2 * first_one - position + order + 1
        if first_one < 0 or position > len(bits):
            raise FormatError("a block map is cut short")
        run = ba2int(bits[first_one:position]) - (1 << order) + 1
        if filled + run > flags.size:
            raise FormatError("a block map holds more flags than there are blocks")
        flags.reshape(-1)[filled : filled + run] = bits[0] ^ (index % 2)
        filled, index = filled + run, index + 1
    return flags


def _code_length(extras: np.ndarray, order: int) -> int:
    return int((2 * np.frexp(extras + (1 << order))[1] - 1 - order).sum())
