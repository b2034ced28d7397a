"""A second decoder, written from docs/format.md and its pages. It starts at `decode`."""

import zlib
from dataclasses import dataclass
from itertools import product

import numpy as np

from tests.second_decoder.integers import require
from tests.second_decoder.streams import Fields
from tests.second_decoder.tile import decode_tile

PARTS = ("tree", "seams", "finishing", "detail", "edges", "seeds", "pixels", "alpha", "no_data")


@dataclass
class Header:
    width: int
    height: int
    flat: bool
    channels: int
    colours: int
    planes: int
    bits: int
    dtype: type
    tile: int
    lossless: bool
    no_data: int | None


def decode(data):
    header, tiles = read_file(data)
    side = header.tile
    picture = np.zeros((header.height, header.width, header.channels), header.dtype)
    corners = list(product(range(0, header.height, side), range(0, header.width, side)))
    require(len(tiles) == len(corners), "the wrong number of tiles")
    for (y, x), parts in zip(corners, tiles, strict=True):
        window = picture[y : y + side, x : x + side]
        window[:] = decode_tile(header, parts, *window.shape[:2])
    return picture[..., 0] if header.flat else picture


def read_file(data):
    """The header, and each tile's parts by name."""
    sections = read_sections(data)
    require(sections and sections[0][0] == "H", "no header")
    require(all(name == "T" or "a" <= name <= "z" for name, _ in sections[1:]), "a strange section")
    tiles = [read_parts(payload) for name, payload in sections if name == "T"]
    return read_header(sections[0][1]), tiles


def read_sections(data):
    fields = Fields(data)
    require(fields.take(5) == b"\x8bLAC\x01", "not version 1 of the format")
    directory = Fields(fields.string())
    check(data[: fields.position], fields.take(4))
    sections = []
    while directory.left():
        name = chr(directory.take(1)[0])
        payload = fields.take(directory.number())
        check(payload, directory.take(4))
        sections.append((name, payload))
    require(not fields.left(), "bytes after the last section")
    return sections


def check(data, checksum):
    require(zlib.crc32(data) == int.from_bytes(checksum), "a wrong checksum")


def read_header(payload):
    fields = Fields(payload)
    width, height = fields.number(1, 2**31), fields.number(1, 2**31)
    grey, channels = divmod(fields.number(0, 12), 8)
    depth, tile = fields.number(0, 9), fields.number(16, 4096)
    bound, no_data = (fields.number(0, 65536 if depth else 256) for _ in range(2))
    fields.number(0, width * height // 64)
    require(3 * grey <= channels <= 4, "no such form")
    colours = 3 if channels >= 3 else 1
    return Header(
        width=width,
        height=height,
        flat=channels == 0,
        channels=max(channels, 1),
        colours=colours,
        planes=1 if grey else colours,
        bits=depth + 7 if depth else 8,
        dtype=np.uint16 if depth else np.uint8,
        tile=tile,
        lossless=bound == 1,
        no_data=no_data - 1 if no_data else None,
    )


def read_parts(payload):
    fields = Fields(payload)
    present = fields.number(1, 2 ** len(PARTS) - 1)
    names = [name for bit, name in enumerate(PARTS) if present >> bit & 1]
    return {name: fields.rest() if name == names[-1] else fields.string() for name in names}
