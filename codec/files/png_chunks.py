"""PNG's chunks, which also carry colour and text from one format to another."""

import struct
import zlib
from collections.abc import Container, Iterator
from typing import NamedTuple

SIGNATURE = b"\x89PNG\r\n\x1a\n"
FRAMING = 12  # a chunk's length, kind and checksum
_MAX_INFLATED = 64 << 20


class Chunk(NamedTuple):
    kind: bytes
    body: bytes
    checksum: int | None = None
    """As a file states it."""

    @property
    def is_sound(self) -> bool:
        return self.checksum == zlib.crc32(self.body, zlib.crc32(self.kind))

    def packed(self) -> bytes:
        return make_chunk(self.kind, self.body)


def make_chunk(kind: bytes, body: bytes) -> bytes:
    checksum = zlib.crc32(body, zlib.crc32(kind))
    return b"".join([len(body).to_bytes(4), kind, body, checksum.to_bytes(4)])


def split(data: bytes, start: int = 0) -> Iterator[Chunk]:
    """Each whole chunk, up to the one that ends a file."""
    kind = b""
    while start + FRAMING <= len(data) and kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", data, start)
        end = start + length + FRAMING
        if end <= len(data):
            yield Chunk(kind, data[start + 8 : end - 4], int.from_bytes(data[end - 4 : end]))
        start = end


def only(chunks: bytes, kinds: Container[bytes]) -> bytes:
    return b"".join(chunk.packed() for chunk in split(chunks) if chunk.kind in kinds)


def bodies(chunks: bytes) -> dict[bytes, bytes]:
    return {chunk.kind: chunk.body for chunk in split(chunks)}


def read_text(chunk: Chunk) -> tuple[bytes, bytes]:
    """The keyword and the text. Raises `ValueError` for a damaged chunk, or one of no text."""
    keyword, rest = chunk.body.split(b"\0", 1)
    if chunk.kind == b"tEXt":
        return keyword, rest
    if chunk.kind == b"zTXt":
        return keyword, inflate(rest[1:])
    if chunk.kind != b"iTXt":
        raise ValueError("no text")
    _language, _translation, text = rest[2:].split(b"\0", 2)
    return keyword, inflate(text) if rest[0] else text


def inflate(deflated: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        inflated = inflater.decompress(deflated, _MAX_INFLATED)
    except zlib.error as error:
        raise ValueError("damaged") from error
    if not inflater.eof:
        raise ValueError("cut short or too large")
    return inflated
