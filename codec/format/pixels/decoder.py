"""Reading pixels back."""

import numpy as np
from numpy.typing import DTypeLike

from bitstream.errors import FormatError
from bitstream.range_coder import Coder, reader
from codec.format.pixels.guided import code_guided_layer
from codec.format.pixels.header import BLANK, Header, code_header
from codec.format.pixels.layers import channels_of, layers_of, paint
from codec.format.pixels.neighbourhood import blank_canvas
from codec.format.pixels.profiles import QUICK, QUICK_LINKED, SIEVE
from codec.format.pixels.quick.streams import read_streams
from codec.format.pixels.quick.strips import HOLES, code_quick_layer, painter
from codec.format.pixels.scan import code_layer


def decode_pixels(
    data: bytes,
    shape: tuple[int, ...],
    dtype: DTypeLike,
    where: np.ndarray | None = None,
    guide: np.ndarray | None = None,
) -> np.ndarray:
    """The (H, W, C) samples that were coded with this `guide` and `where`; 0 outside that."""
    samples = np.zeros(shape, dtype)
    where = np.ones(shape[:2], bool) if where is None else np.array(where, bool, order="C")
    coder, largest = reader(data), np.iinfo(samples.dtype).max
    layers = zip(layers_of(samples), channels_of(samples), strict=True) if where.any() else ()
    for layer, channels in layers:
        header, left = code_header(coder, BLANK, len(channels), largest), where
        if header.profile == SIEVE:
            holes = np.zeros((*where.shape, 1), np.uint8)
            coder = _read_quick(coder, HOLES, holes, range(1), where)
            np.copyto(layer, int(header.levels[0][0]), where=holes.view(bool))
            header, left = code_header(coder, BLANK, len(channels), largest), where > holes[..., 0]
            if header.profile not in (QUICK, QUICK_LINKED):
                raise FormatError(f"pixel data has the profile {header.profile} after a sieve")
        if header.profile >= QUICK:
            coder = _read_quick(coder, header, samples, channels, left)
        else:
            canvas = blank_canvas(*where.shape)
            if guide is not None and header.graphic:
                code_guided_layer(coder, header, canvas, where, guide)
            else:
                code_layer(coder, header, canvas, where)
            paint(layer, header, canvas, where)
    if coder.state["position"] < len(coder.data):
        raise FormatError("pixel data goes on after its last pixel")
    return samples


def _read_quick(
    coder: Coder, header: Header, samples: np.ndarray, channels: range, where: np.ndarray
) -> Coder:
    """Read what follows a quick layer's header into `samples`. Returns a reader of the rest."""
    streams, rest = read_streams(coder, len(header.levels))
    code_quick_layer(streams, header, where, None, painter(samples, channels, header, where))
    return reader(rest)
