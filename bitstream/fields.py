"""Whole numbers and byte strings in headers: seven bits a byte, lowest first."""

import struct
from typing import BinaryIO

from bitstream.errors import FormatError

_LONGEST_NUMBER = 8  # bytes
_READ_CHUNK = 1 << 24


def pack_numbers(*numbers: int) -> bytes:
    """Each number in as few bytes as it needs."""
    packed = bytearray()
    for number in numbers:
        while number > 127:
            packed.append((number & 127) | 128)
            number >>= 7
        packed.append(number)
    return bytes(packed)


def pack_string(data: bytes) -> bytes:
    """`data` behind its length."""
    return pack_numbers(len(data)) + data


def pack_integer(integer: int) -> bytes:
    """A signed 64-bit integer as a string, in as few bytes as it needs, highest first."""
    length = (max(integer, ~integer).bit_length() + 8) // 8 if integer else 0
    return pack_string(integer.to_bytes(length, "big", signed=True))


def pack_real(real: float) -> bytes:
    """A double as a string, highest byte first, without the zero bytes at its end."""
    return pack_string(struct.pack(">d", real).rstrip(b"\0"))


class FieldReader:
    """Reads fields from a stream. Errors name `subject`, such as "the header"."""

    def __init__(self, stream: BinaryIO, subject: str) -> None:
        self.stream, self.subject = stream, subject

    def take(self, count: int) -> bytes:
        """Exactly `count` bytes."""
        chunks = []
        while count:  # in chunks, so that a false length allocates nothing
            chunks.append(self.stream.read(min(count, _READ_CHUNK)))
            if not chunks[-1]:
                raise FormatError(f"{self.subject} is cut short")
            count -= len(chunks[-1])
        return b"".join(chunks)

    def number(self, name: str, lowest: int = 0, highest: int = 1 << 56) -> int:
        """A number that must lie from `lowest` to `highest`."""
        number = 0
        for place in range(_LONGEST_NUMBER):
            (byte,) = self.take(1)
            number |= (byte & 127) << (7 * place)
            if place and not byte:  # a shorter form exists, and checksums would tell them apart
                break
            if byte < 128:
                if not lowest <= number <= highest:
                    limits = f"{lowest} to {highest}"
                    raise FormatError(f"{self.subject} gives {name} as {number}, not {limits}")
                return number
        raise FormatError(f"{self.subject} gives {name} as an overlong number")

    def string(self, name: str) -> bytes:
        """Bytes behind their length."""
        return self.take(self.number(f"the length of {name}"))

    def integer(self, name: str) -> int:
        """What `pack_integer` wrote."""
        return int.from_bytes(self._short_string(name), "big", signed=True)

    def real(self, name: str) -> float:
        """What `pack_real` wrote."""
        return struct.unpack(">d", self._short_string(name).ljust(8, b"\0"))[0]

    def _short_string(self, name: str) -> bytes:
        return self.take(self.number(f"the length of {name}", highest=8))
