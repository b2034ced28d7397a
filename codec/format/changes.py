"""A tile that leans on an earlier frame's: what did not change is left out, and painted back.

The rows and columns in which anything changes are pushed together into a smaller picture, the
*excerpt*. Each of its pixels is fresh, kept, or copied from elsewhere in the earlier tile. The
fresh ones may be coded with what they replace as their guide.
"""

import io
from typing import NamedTuple

import numpy as np

from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers, pack_string
from codec.format.header import LARGEST_TILE, Header

FRESH, KEPT, FIRST_MOVED = range(3)  # a pixel's source; each move has one
MOST_MOVES = 16


class Move(NamedTuple):
    """From a pixel to the one that it copies."""

    down: int
    right: int


class Changes(NamedTuple):
    """A leaning tile's section."""

    rows: bytes  # a block map
    columns: bytes
    moves: tuple[Move, ...]
    sources: bytes  # coded by pixel; no bytes if every pixel is fresh
    layers: bytes


def pack_changes(changes: Changes) -> bytes:
    offsets = (2 * abs(offset) - (offset < 0) for move in changes.moves for offset in move)
    maps = pack_string(changes.rows) + pack_string(changes.columns)
    moves = pack_numbers(len(changes.moves), *offsets)
    return maps + moves + pack_string(changes.sources) + changes.layers


def unpack_changes(payload: bytes) -> Changes:
    fields = FieldReader(io.BytesIO(payload), "a tile")

    def offset() -> int:
        half, is_negative = divmod(fields.number("a move", highest=2 * LARGEST_TILE), 2)
        return ~half if is_negative else half

    rows, columns = fields.string("its rows"), fields.string("its columns")
    count = fields.number("its moves", highest=MOST_MOVES)
    moves = tuple(Move(offset(), offset()) for _ in range(count))
    return Changes(rows, columns, moves, fields.string("its sources"), fields.stream.read())


def apply_changes(payload: bytes, header: Header, tile: np.ndarray) -> np.ndarray:
    """Turn the earlier frame's `tile` into this one's. After an error it is as it was."""
    from bitstream.block_map import decode_block_map
    from codec.format.layers.decoder import decode_layers
    from codec.format.pixels.decoder import decode_pixels

    if not payload:
        return tile
    changes = unpack_changes(payload)
    rows = np.flatnonzero(decode_block_map(changes.rows, tile.shape[:1]))
    columns = np.flatnonzero(decode_block_map(changes.columns, tile.shape[1:2]))
    if not len(rows) or not len(columns):
        raise FormatError("a tile's changes lie in no row or no column")
    sources = np.zeros((len(rows), len(columns)), np.uint8)
    if changes.sources:
        sources = decode_pixels(changes.sources, (*sources.shape, 1), np.uint8)[..., 0]
    if sources.max() >= FIRST_MOVED + len(changes.moves):
        raise FormatError("a tile copies by a move that it does not list")
    excerpt, fresh = copied_excerpt(tile, rows, columns, changes.moves, sources), sources == FRESH
    if fresh.any():
        excerpt[fresh] = decode_layers(changes.layers, header, fresh, excerpt)[fresh]
    tile[np.ix_(rows, columns)] = excerpt
    return tile


def copied_excerpt(
    tile: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    moves: tuple[Move, ...],
    sources: np.ndarray,
) -> np.ndarray:
    """The excerpt as far as the earlier `tile` gives it."""
    excerpt = excerpt_of(tile, rows, columns)
    for source, move in enumerate(moves, FIRST_MOVED):
        moved = sources == source
        excerpt[moved] = excerpt_of(tile, rows + move.down, columns + move.right)[moved]
    return excerpt


def excerpt_of(tile: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Rows and columns beyond the tile repeat its border."""
    return tile.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
