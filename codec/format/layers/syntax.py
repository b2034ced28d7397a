"""How a tile's layers are framed."""

import io
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers, pack_string
from codec.format.header import LARGEST_TILE, Header
from codec.format.parts import Parts, pack_parts, unpack_parts

# In the order of their bits.
LAYER_PARTS = ("grid", "listed", "marks", "remainders", "lossy", "codes", "guided")


class Layer(NamedTuple):
    bands: int  # 1 or 3
    parts: Parts


def pack_layers(layers: Iterable[Layer]) -> bytes:
    return b"".join(
        pack_numbers(layer.bands) + pack_string(pack_parts(layer.parts, LAYER_PARTS))
        for layer in layers
    )


def unpack_layers(payload: bytes, channels: int) -> Iterator[Layer]:
    """The layers that hold `channels` bands between them."""
    fields = FieldReader(io.BytesIO(payload), "a tile")
    while channels:
        bands = fields.number("a layer's bands", 1, min(channels, 3))
        if bands == 2:
            raise FormatError("a layer has one band or three, not two")
        yield Layer(bands, unpack_parts(fields.string("a layer"), LAYER_PARTS))
        channels -= bands
    if fields.stream.read(1):
        raise FormatError("a tile goes on after its last layer")


def lossy_header(shape: tuple[int, ...], bits: int, is_grey: bool) -> Header:
    """The header of the plain tile that holds a lossy layer's codes."""
    return Header(shape, 1 if bits == 8 else 2, bits, LARGEST_TILE, is_grey=is_grey)


def pack_lossy(header: Header, parts: Parts) -> bytes:
    """A layer's `lossy` part."""
    return pack_numbers(header.bits, header.is_grey) + pack_parts(parts)


def unpack_lossy(part: bytes, shape: tuple[int, ...]) -> tuple[Header, bytes]:
    """The header and the section of the plain tile in the `lossy` part of an (H, W, C) layer."""
    fields = FieldReader(io.BytesIO(part), "a lossy layer")
    bits = fields.number("its bits", 8, 16)
    is_grey = fields.number("its greyness", highest=int(shape[2] == 3))
    return lossy_header(shape, bits, bool(is_grey)), fields.stream.read()
