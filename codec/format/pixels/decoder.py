"""Reading pixels back."""

import io

import numpy as np
from numpy.typing import DTypeLike

from bitstream.errors import FormatError
from bitstream.fields import FieldReader
from bitstream.range_coder import reader
from bitstream.symbol_coder import symbol_reader
from codec.format.pixels.header import BLANK, Header, code_header
from codec.format.pixels.layers import channels_of, layers_of, paint
from codec.format.pixels.neighbourhood import blank_canvas
from codec.format.pixels.profiles import QUICK
from codec.format.pixels.quick.strips import code_quick_layer, painter
from codec.format.pixels.scan import code_layer


def decode_pixels(
    data: bytes, shape: tuple[int, ...], dtype: DTypeLike, where: np.ndarray | None = None
) -> np.ndarray:
    """The (H, W, C) samples that `encode_pixels` coded with the same `where`; 0 outside it."""
    samples = np.zeros(shape, dtype)
    where = np.ones(shape[:2], bool) if where is None else np.array(where, bool, order="C")
    coder = reader(data)
    layers = zip(layers_of(samples), channels_of(samples), strict=True) if where.any() else ()
    for layer, channels in layers:
        header = code_header(coder, BLANK, len(channels), np.iinfo(samples.dtype).max)
        if header.profile >= QUICK:
            data = _read_quick(data[coder.state["position"] :], header, samples, channels, where)
            coder = reader(data)
        else:
            canvas = blank_canvas(*where.shape)
            code_layer(coder, header, canvas, where)
            paint(layer, header, canvas, where)
    if coder.state["position"] < len(data):
        raise FormatError("pixel data goes on after its last pixel")
    return samples


def _read_quick(
    data: bytes, header: Header, samples: np.ndarray, channels: range, where: np.ndarray
) -> bytes:
    """Read a quick layer's pixels into `samples`, and return the bytes that follow them."""
    fields = FieldReader(io.BytesIO(data), "pixel data")
    coder = symbol_reader(fields.string("its symbols"), fields.string("its raw bits"))
    code_quick_layer(coder, header, where, None, painter(samples, channels, header, where))
    return fields.stream.read()
