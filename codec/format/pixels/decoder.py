"""Reading pixels back."""

import numpy as np
from numpy.typing import DTypeLike

from bitstream.errors import FormatError
from bitstream.range_coder import reader
from codec.format.pixels.header import BLANK, code_header
from codec.format.pixels.layers import layers_of, paint
from codec.format.pixels.neighbourhood import blank_canvas
from codec.format.pixels.scan import code_layer


def decode_pixels(
    data: bytes, shape: tuple[int, ...], dtype: DTypeLike, where: np.ndarray | None = None
) -> np.ndarray:
    """The (H, W, C) samples that `encode_pixels` coded with the same `where`; 0 outside it."""
    samples = np.zeros(shape, dtype)
    where = np.ones(shape[:2], bool) if where is None else np.asarray(where, bool)
    coder = reader(data)
    for layer in layers_of(samples) if where.any() else []:
        header = code_header(coder, BLANK, layer.shape[2], np.iinfo(samples.dtype).max)
        canvas = blank_canvas(*where.shape)
        code_layer(coder, header, canvas, where)
        paint(layer, header, canvas, where)
    if coder.state["position"] < len(data):
        raise FormatError("pixel data goes on after its last pixel")
    return samples
