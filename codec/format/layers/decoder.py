"""A layered tile's samples."""

import io

import numpy as np

from bitstream.errors import FormatError
from bitstream.fields import FieldReader
from codec.format.header import Box, Header
from codec.format.layers.grid import Grid, from_ordinals, unpack_grid
from codec.format.layers.numbers import LONGEST_LIST, decode_list, decode_numbers, read_bits
from codec.format.layers.syntax import Layer, unpack_layers, unpack_lossy
from codec.format.parts import Parts
from codec.format.pixels.decoder import decode_pixels
from codec.format.tile import decode_tile

_LIST_ALLOWANCE = 1024  # a list may be this much longer than its layer has samples


def decode_layers(
    payload: bytes, header: Header, where: np.ndarray, guide: np.ndarray | None = None
) -> np.ndarray:
    """The (H, W, C) samples, of which only those of the pixels `where` mean anything.

    `guide` is what an earlier frame gives for each.
    """
    samples, first = np.empty((*where.shape, header.channels), header.dtype), 0
    for layer in unpack_layers(payload, header.channels):
        bands = np.s_[..., first : first + layer.bands]
        own_guide = None if guide is None else guide[bands]
        samples[bands] = _decode_layer(layer, header.dtype, where, own_guide)
        first += layer.bands
    return samples


def _decode_layer(
    layer: Layer, dtype: np.dtype, where: np.ndarray, guide: np.ndarray | None
) -> np.ndarray:
    parts, shape = layer.parts, (*where.shape, layer.bands)
    longest = min(where.size * layer.bands + _LIST_ALLOWANCE, LONGEST_LIST)
    grid = unpack_grid(parts["grid"], dtype, longest) if "grid" in parts else Grid()
    if "marks" not in parts:
        return _on_grid(parts, grid, dtype, np.broadcast_to(where[..., None], shape), guide)
    listed = decode_list(FieldReader(io.BytesIO(_part(parts, "listed")), "a layer"), longest)
    marks = decode_numbers(parts["marks"], shape, where)
    if marks.view(np.uint64).max() > len(listed):
        raise FormatError("a layer marks a sample with a value that it does not list")
    marked = marks != 0
    samples = _on_grid(parts, grid, dtype, where[..., None] & ~marked, guide)
    samples[marked] = from_ordinals(listed, dtype)[marks[marked] - 1]
    return samples


def _on_grid(
    parts: Parts, grid: Grid, dtype: np.dtype, unmarked: np.ndarray, guide: np.ndarray | None
) -> np.ndarray:
    if not unmarked.any():
        return np.zeros(unmarked.shape, dtype)
    if "lossy" in parts:
        header, tile = unpack_lossy(parts["lossy"], unmarked.shape)
        return grid.samples(
            decode_tile(tile, header, Box(0, 0, header.width, header.height)), dtype
        )
    coded = np.max(unmarked, axis=2)
    if "guided" not in parts:
        codes = decode_numbers(_part(parts, "codes"), unmarked.shape, coded)
    elif guide is not None and dtype in (np.uint8, np.uint16):
        codes = decode_pixels(parts["guided"], guide.shape, dtype, coded, guide).astype(np.int64)
    else:
        raise FormatError("a guided layer needs an earlier frame of 8 or 16 unsigned bits")
    if "remainders" not in parts:
        return grid.samples(codes, dtype)
    remainders = np.zeros_like(codes)
    widths = grid.remainder_widths(codes[unmarked], dtype)
    remainders[unmarked] = read_bits(parts["remainders"], widths)
    return grid.samples(codes, dtype, remainders)


def _part(parts: Parts, name: str) -> bytes:
    if name not in parts:
        raise FormatError(f"a layer lacks its {name}")
    return parts[name]
