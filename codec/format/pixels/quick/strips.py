"""A quick layer goes through a small canvas, a strip of rows at a time, to stay in the cache."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bitstream.primitive import primitive
from codec.format.cancellation import checkpoint
from codec.format.pixels.header import CHANNEL_ORDER, Header
from codec.format.pixels.neighbourhood import MARGIN, blank_canvas, channel_of
from codec.format.pixels.profiles import QUICK
from codec.format.pixels.quick.graphics import code_graphic_rows, new_graphic_model
from codec.format.pixels.quick.photos import BAND, code_photo_rows, new_photo_model
from codec.format.pixels.quick.streams import Streams
from inpainting.jit import kernel

_STRIP_PIXELS = 1 << 15
_SPARE_ROWS = 4  # vectors run over the end of the last row, by 32 pixels at most

HOLES = Header(QUICK, True, 0, (np.arange(2),))  # how the marks of a sieve are coded

Visit = Callable[[np.ndarray, slice], None]  # is given the canvas, and the rows that it holds


def code_quick_layer(
    streams: Streams, header: Header, where: np.ndarray, load: Visit | None, keep: Visit | None
) -> None:
    """Write or read the pixels `where`. A writer must `load` each strip before it is coded."""
    height, width = where.shape
    unit = MARGIN if header.graphic else BAND  # both even, as graphics go by a row's parity
    count = min(-(-_STRIP_PIXELS // (width * unit)) * unit, height)
    canvas = blank_canvas(count + _SPARE_ROWS, width)
    if header.graphic:
        code_rows = partial(code_graphic_rows, streams, new_graphic_model(header, height, width))
    else:
        code_rows = partial(code_photo_rows, streams.numbers, new_photo_model(header, width))
    is_varied = any(len(levels) > 1 for levels in header.levels)
    for first in range(0, height, count):
        checkpoint()
        rows = slice(first, first + count)
        if load:
            load(canvas, rows)
        if is_varied:
            code_rows(canvas.reshape(-1), where[rows])
        if keep:
            keep(canvas, rows)
        canvas[:MARGIN] = canvas[count : count + MARGIN]


def painter(samples: np.ndarray, channels: range, header: Header, where: np.ndarray) -> Visit:
    """Sets `channels` of contiguous `samples` to what a strip's indices stand for."""
    values = np.zeros((len(header.levels), max(map(len, header.levels))), samples.dtype)
    for row, levels in zip(values, header.levels, strict=True):
        row[: len(levels)] = levels
    return lambda canvas, rows: _paint(
        samples[rows], channels.start, len(channels), values, canvas, where[rows]
    )


@kernel
def _paint(
    samples: np.ndarray,
    first: int,
    count: int,
    values: np.ndarray,
    canvas: np.ndarray,
    where: np.ndarray,
) -> None:
    for y in range(len(where)):
        _paint_row(samples[y], first, count, values, canvas[MARGIN + y], where[y])


@primitive
def _paint_row(
    samples: np.ndarray,
    first: int,
    count: int,
    values: np.ndarray,
    pixels: np.ndarray,
    where: np.ndarray,
) -> None:
    if len(values) == 1:
        for channel in range(first, first + count):
            for x in range(len(where)):
                if where[x]:
                    samples[x, channel] = values[0, pixels[MARGIN + x]]
        return
    for x in range(len(where)):
        if where[x]:
            pixel = pixels[MARGIN + x]
            samples[x, CHANNEL_ORDER[0]] = values[0, channel_of(pixel, 0)]
            samples[x, CHANNEL_ORDER[1]] = values[1, channel_of(pixel, 1)]
            samples[x, CHANNEL_ORDER[2]] = values[2, channel_of(pixel, 2)]
