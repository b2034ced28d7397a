"""Coding pixels exactly, or to within a bound."""

from typing import NamedTuple

import numpy as np

from bitstream.range_coder import finish, writer
from codec.pixels.canvas import blank_canvas, samples_of
from codec.pixels.header import CHANNEL_ORDER, Header, code_header
from codec.pixels.layers import layers_of, paint
from codec.pixels.levels import covering_levels, exact_levels, nearest_indices
from codec.pixels.scan import CELL, code_layer
from codec.pixels.survey import graphic_share, repeat_share

_PROFILE_OF_EFFORT = dict(enumerate([0, 1, 2, 3, 4, 5, 5, 6, 6], 1))


class CodedPixels(NamedTuple):
    data: bytes
    samples: np.ndarray  # as the decoder gives them
    bits: np.ndarray  # spent in each 4x4 cell


def plan_layer(
    layer: np.ndarray, where: np.ndarray, bound: int, effort: int, graphic: bool
) -> tuple[Header, np.ndarray]:
    planes = [layer[..., channel] for channel in (CHANNEL_ORDER if layer.shape[2] > 1 else [0])]
    if all(((plane == planes[0]) | ~where).all() for plane in planes[1:]):
        planes = planes[:1]
    size = np.iinfo(layer.dtype).max + 1
    counts = sum(np.bincount(plane[where], minlength=size) for plane in planes)
    levels = covering_levels(counts, bound) if bound and graphic else exact_levels(counts)
    if bound and not graphic:
        levels = np.arange(levels[0], levels[-1] + 1)
    canvas = blank_canvas(*where.shape)
    for channel, plane in enumerate(planes):
        samples_of(canvas, 3)[..., channel] = nearest_indices(levels, size)[plane]
    header = Header(
        _PROFILE_OF_EFFORT[effort],
        graphic,
        0 if graphic else min(bound, size),
        (levels,) * len(planes),
    )
    return header, canvas


def encode_pixels(
    samples: np.ndarray, *, where: np.ndarray | None = None, max_error: int = 0, effort: int = 5
) -> CodedPixels:
    """Code the pixels `where` of (H, W, 1..4) `samples`, none off by more than `max_error`."""
    where = np.ones(samples.shape[:2], bool) if where is None else np.asarray(where, bool)
    coder = writer(8 * samples.size + (1 << 20))
    decoded = np.zeros(samples.shape, samples.dtype)
    bits = np.zeros([-(-side // CELL) for side in where.shape], np.float32)
    layers = zip(layers_of(samples), layers_of(decoded), (max_error, 0), strict=False)
    for layer, result, bound in layers if where.any() else []:
        graphic = graphic_share(layer) > 0.1 or repeat_share(layer) > 0.5
        header, canvas = plan_layer(layer, where, bound, effort, graphic)
        code_header(coder, header, layer.shape[2], np.iinfo(layer.dtype).max)
        bits += code_layer(coder, header, canvas, where)
        paint(result, header, canvas, where)
    return CodedPixels(finish(coder), decoded, bits)
