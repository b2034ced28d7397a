"""Whole numbers of up to 64 bits: planes of digits for the pixel coder, and raw bits below them."""

import io

import numpy as np

from bitstream.errors import FormatError
from bitstream.fields import FieldReader
from codec.format.pixels.decoder import decode_pixels

DIGIT_BITS = 16
LARGEST_DIGIT = (1 << DIGIT_BITS) - 1
MOST_DIGITS = 4
LIST_WIDTH = 4096  # a list is coded as rows of this many values
LONGEST_LIST = 1 << 24

_POWERS_OF_TWO = np.uint64(1) << np.arange(64, dtype=np.uint64)


def decode_numbers(data: bytes, shape: tuple[int, ...], where: np.ndarray) -> np.ndarray:
    """The (H, W, 1 or 3) numbers of the pixels `where`, modulo 2 ** 64; 0 elsewhere."""
    fields = FieldReader(io.BytesIO(data), "a plane of numbers")
    raw_bits, digits = divmod(fields.number("its form", highest=8 * 63 + MOST_DIGITS), 8)
    if digits > MOST_DIGITS:
        raise FormatError(f"a plane of numbers has {digits} digits")
    raw = fields.string("its raw bits") if raw_bits else b""
    streams = [*(fields.string("a digit") for _ in range(digits - 1)), fields.stream.read()]
    numbers = np.zeros(shape, np.int64)
    for stream in streams:
        digit = decode_pixels(stream, shape, np.uint16 if digits else np.uint8, where)
        numbers = (numbers << DIGIT_BITS) | reflected(digit.astype(np.int64), numbers)
    if raw_bits:
        widths = np.full(np.count_nonzero(where) * shape[2], raw_bits)
        numbers[where] = (numbers[where] << raw_bits) | read_bits(raw, widths).reshape(-1, shape[2])
    return numbers


def reflected(digit: np.ndarray, higher: np.ndarray) -> np.ndarray:
    """A digit runs backward where the `higher` ones are odd, so that no slope makes it jump."""
    return np.where(higher & 1, LARGEST_DIGIT - digit, digit)


def decode_list(fields: FieldReader, longest: int) -> np.ndarray:
    """The list of integers with which `fields` ends: its length, a start, and the gaps."""
    length, start = fields.number("a list's length", 1, longest), fields.integer("a list's start")
    where = list_places(length)
    gaps = decode_numbers(fields.stream.read(), (*where.shape, 1), where)
    return np.cumsum(gaps.ravel()[:length]) + start


def list_places(length: int) -> np.ndarray:
    """The pixels that a list takes up."""
    width = min(length, LIST_WIDTH)
    return np.arange(length + -length % width).reshape(-1, width) < length


def read_bits(data: bytes, widths: np.ndarray) -> np.ndarray:
    """A number of each of `widths` bits, lowest bit first."""
    if len(data) != (int(widths.sum()) + 7) // 8:
        raise FormatError("a layer's raw bits are not as many as its samples need")
    words = np.frombuffer(data + bytes(16 - len(data) % 8), "<u8")
    word, shift = bit_places(widths)
    bits = (words[word] >> shift) | ((words[word + 1] << 1) << (63 - shift))
    return (bits & np.append(_POWERS_OF_TWO - 1, ~np.uint64(0))[widths]).view(np.int64)


def bit_places(widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 64-bit word in which each number starts, and its first bit there."""
    starts = np.cumsum(widths) - widths
    return starts >> 6, (starts & 63).astype(np.uint64)


def bit_lengths(numbers: np.ndarray) -> np.ndarray:
    """The bits in each of `numbers`, which are read as unsigned."""
    return np.searchsorted(_POWERS_OF_TWO, numbers.view(np.uint64), "right")
