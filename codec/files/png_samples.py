"""The samples of one PNG picture or frame. libpng codes them, as Pillow cuts 16-bit colour."""

import contextlib
import io
import logging
import struct
import zlib
from typing import NamedTuple

import imagecodecs
import numpy as np

from codec.files.palette import find_indices, look_up
from codec.files.picture import Picture, PictureError
from codec.files.png_chunks import SIGNATURE, make_chunk, split
from codec.files.samples import pack_bits
from codec.files.source import Source

_HEADER = struct.Struct(">IIBBxxB")
_GREY, INDEXED = 0, 3
_CHANNELS = {_GREY: 1, 2: 3, INDEXED: 1, 4: 2, 6: 4}  # by colour type
_PIECE = 1 << 14  # which inflates to at most a thousand times as much
# Higher levels take twice as long and gain little on photos.
_DEFLATE_LEVEL = 4

# libpng remarks on every interlaced file, which it reads correctly.
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())


class Header(NamedTuple):
    width: int
    height: int
    depth: int
    colour_type: int
    interlaced: int = 0

    @classmethod
    def unpack(cls, body: bytes) -> "Header":
        return cls(*_HEADER.unpack(body))

    def packed(self) -> bytes:
        return make_chunk(b"IHDR", _HEADER.pack(*self))


class Coded(NamedTuple):
    header: Header
    tables: bytes
    """The whole chunks of the palette, if there is one."""
    deflated: bytes


def decode(header: Header, tables: dict[bytes, bytes], deflated: bytes) -> Picture:
    """`tables` has the bodies of the PLTE and tRNS chunks."""
    if header.colour_type != INDEXED:
        key = make_chunk(b"tRNS", tables[b"tRNS"]) if b"tRNS" in tables else b""
        return Picture(_inflate_samples(header, key, deflated))
    if b"PLTE" not in tables:
        raise PictureError("the PNG file lacks its palette")
    # libpng gives no indices, but it gives the same bits as grey, stretched to a byte.
    grey = _inflate_samples(header._replace(colour_type=_GREY), b"", deflated)
    palette = np.frombuffer(tables[b"PLTE"], np.uint8).reshape(-1, 3)
    if alpha := tables.get(b"tRNS", b"")[: len(palette)]:
        opacity = np.frombuffer(alpha.ljust(len(palette), b"\xff"), np.uint8)
        palette = np.column_stack([palette, opacity])
    return look_up(grey // (255 // (2**header.depth - 1)), palette)


def name_the_rest(header: Header, deflated: bytes, source: Source) -> None:
    """libpng stops after the last row, whatever the stream goes on with."""
    row = 1 + -(-header.width * header.depth * _CHANNELS[header.colour_type] // 8)
    # Each pass of an interlaced picture has rows of its own, with a filter and some padding.
    room = header.height * row + header.interlaced * (3 * header.height + 14)
    inflater, stream = zlib.decompressobj(), io.BytesIO(deflated)
    with contextlib.suppress(zlib.error):  # libpng has judged the damage that matters
        while room >= 0 and not inflater.eof and (piece := stream.read(_PIECE)):
            room -= len(inflater.decompress(piece))
    if room <= -row:
        source.lose("rows beyond the stated height")
    elif inflater.eof and (rest := (inflater.unused_data + stream.read()).strip(b"\0")):
        source.leave(f"{len(rest):,} bytes after the samples")


def encode(picture: Picture) -> Coded:
    if picture.pixels.dtype == np.uint8 and (indexed := find_indices(picture)):
        return _encode_indices(*indexed)
    file = bytes(imagecodecs.png_encode(np.ascontiguousarray(picture.pixels), _DEFLATE_LEVEL))
    header, *rest = split(file, len(SIGNATURE))
    deflated = b"".join(chunk.body for chunk in rest if chunk.kind == b"IDAT")
    return Coded(Header.unpack(header.body), b"", deflated)


def _encode_indices(indices: np.ndarray, palette: np.ndarray) -> Coded:
    height, width = indices.shape
    depth = next(bits for bits in (1, 2, 4, 8) if len(palette) <= 2**bits)
    tables = make_chunk(b"PLTE", palette[:, :3].tobytes())
    if alpha := palette[:, 3:].tobytes():
        tables += make_chunk(b"tRNS", alpha.rstrip(b"\xff") or b"\xff")
    rows = indices if depth == 8 else pack_bits(indices, depth)
    unfiltered = np.pad(rows, ((0, 0), (1, 0)))  # each row starts with the number of its filter
    return Coded(Header(width, height, depth, INDEXED), tables, zlib.compress(unfiltered.tobytes()))


def _inflate_samples(header: Header, key: bytes, deflated: bytes) -> np.ndarray:
    samples = (make_chunk(b"IDAT", deflated), make_chunk(b"IEND", b""))
    return imagecodecs.png_decode(b"".join([SIGNATURE, header.packed(), key, *samples]))
