"""Coding pixels with the quick coder.

A pass of numpy's over the picture would cost as much as the coding, so the few passes are kernels.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from bitstream.primitive import primitive, widen
from codec.encoding.pixels.levels import choose_levels
from codec.encoding.pixels.quick_streams import finish_layer, new_streams
from codec.encoding.pixels.survey import (
    Model,
    every_model,
    is_dense,
    is_grey,
    likely_model,
    survey_of,
)
from codec.format.pixels.header import CHANNEL_ORDER, Header
from codec.format.pixels.layers import channels_of, nearest_indices
from codec.format.pixels.neighbourhood import CHANNEL_BITS, MARGIN
from codec.format.pixels.profiles import QUICK, QUICK_LINKED, SIEVE
from codec.format.pixels.quick.streams import Streams
from codec.format.pixels.quick.strips import HOLES, code_quick_layer, painter
from inpainting.jit import kernel

_TRY_ALL_MODELS = 7  # the effort from which the survey is not taken at its word


class _Layer(NamedTuple):
    samples: np.ndarray  # the whole picture's: contiguous and read-only
    channels: range
    where: np.ndarray
    survey: np.ndarray


def encode_quickly(
    samples: np.ndarray, where: np.ndarray, bound: int, effort: int
) -> tuple[bytes, np.ndarray]:
    """The stream, and the samples as the decoder gives them."""
    samples, where = _frozen(samples), np.require(where, bool, ["C", "W"])
    is_whole = where.all()
    decoded = None if is_whole and not bound else np.zeros(samples.shape, samples.dtype)
    data = b""
    if is_whole or where.any():
        survey = survey_of(samples, None if is_whole else where)
        for channels in channels_of(samples):
            own = survey[..., channels.start : channels.stop]
            models = every_model(own) if effort >= _TRY_ALL_MODELS else [likely_model(own)]
            layer = _Layer(samples, channels, where, own)
            data += _code_best(layer, models, 0 if channels.start else bound, decoded)
    return data, samples if decoded is None else decoded


def _frozen(samples: np.ndarray) -> np.ndarray:
    """Read-only, as some pictures are, and each kind of array would be compiled for."""
    samples = np.ascontiguousarray(samples).view()
    samples.flags.writeable = False
    return samples


def _code_best(layer: _Layer, models: list[Model], bound: int, decoded: np.ndarray | None) -> bytes:
    if len(models) == 1:
        return _code_layer(layer, models[0], bound, decoded)
    # A bound must never cost bytes, and on clean graphics it can.
    streams = {plan: _code_layer(layer, *plan, None) for plan in product(models, {0, bound})}
    best = min(streams, key=lambda plan: (len(streams[plan]), plan[1]))
    return streams[best] if decoded is None else _code_layer(layer, *best, decoded)


def _code_layer(layer: _Layer, model: Model, bound: int, decoded: np.ndarray | None) -> bytes:
    data, largest = b"", np.iinfo(layer.samples.dtype).max
    if model.hole is not None:
        data, layer = _sift(layer, model.hole, decoded)
    if largest == 255 and _needs_no_list(layer, model, bound):
        levels = (np.arange(largest + 1),) * len(layer.channels)
    else:
        levels, bound = choose_levels(_count_values(layer), bound, model.graphic)
    header = Header(QUICK_LINKED if model.linked else QUICK, model.graphic, bound, levels)
    streams = _code_pixels(layer, header, decoded)
    return data + finish_layer(streams, header, len(layer.channels), largest)


def _needs_no_list(layer: _Layer, model: Model, bound: int) -> bool:
    """Whether a list of levels would gain too little for the pass that counts the values."""
    is_colour = not is_grey(layer.survey)
    if (model.graphic and bound) or (len(layer.channels) > 1 and not is_colour):
        return False
    return (model.graphic and is_colour) or is_dense(layer.survey)  # whole colours repeat


def _sift(layer: _Layer, hole: int, decoded: np.ndarray | None) -> tuple[bytes, _Layer]:
    """A sieve for the pixels whose samples are all `hole`, and the layer that it leaves."""
    samples, channels, where, _ = layer
    holes = where.copy()
    for channel in channels:
        holes &= samples[..., channel] == hole
    left = where > holes
    if not left.any():
        return b"", layer
    if decoded is not None:
        np.copyto(decoded[..., channels.start : channels.stop], hole, where=holes[..., None])
    marks = _Layer(_frozen(holes.view(np.uint8)[..., None]), range(1), where, layer.survey)
    header, largest = Header(SIEVE, True, 0, (np.array([hole]),)), np.iinfo(samples.dtype).max
    data = finish_layer(_code_pixels(marks, HOLES, None), header, len(channels), largest)
    return data, layer._replace(where=left)


def _code_pixels(layer: _Layer, header: Header, decoded: np.ndarray | None) -> Streams:
    samples, channels, where, _ = layer
    size = np.iinfo(samples.dtype).max + 1
    indices = np.stack([nearest_indices(values, size) for values in header.levels])
    streams = new_streams(header, where.size)
    code_quick_layer(
        streams,
        header,
        where,
        lambda canvas, rows: _load(samples[rows], channels.start, indices, canvas),
        None if decoded is None else painter(decoded, channels, header, where),
    )
    return streams


def _count_values(layer: _Layer) -> list[np.ndarray]:
    """How often each value occurs in each coded channel. Grey stored as RGB has one."""
    samples, channels, where, _ = layer
    counts = np.zeros((len(channels), np.iinfo(samples.dtype).max + 1), np.int64)
    pixels = samples.reshape(where.size, -1)
    has_one_channel, ceiling = _count(pixels, channels.start, where.ravel(), counts)
    return list(counts[: 1 if has_one_channel else 3, : ceiling + 1])


@kernel
def _count(
    pixels: np.ndarray, first: int, where: np.ndarray, counts: np.ndarray
) -> tuple[bool, int]:
    """Also says whether the pixels are grey, and gives a value that none of them is above."""
    colour = ceiling = widen(0)
    for at in range(np.uint64(len(where))):
        if where[at] and len(counts) == 1:
            grey = pixels[at, np.uint64(first)]
            counts[0, grey] += 1
            ceiling |= widen(grey)
        elif where[at]:
            red, green, blue = pixels[at, 0], pixels[at, 1], pixels[at, 2]
            counts[CHANNEL_ORDER[0], red] += 1
            counts[CHANNEL_ORDER[1], green] += 1
            counts[CHANNEL_ORDER[2], blue] += 1
            colour |= widen((red ^ green) | (blue ^ green))
            ceiling |= widen(red | green | blue)
    return colour == 0, ceiling


@kernel
def _load(samples: np.ndarray, first: int, indices: np.ndarray, canvas: np.ndarray) -> None:
    for y in range(len(samples)):
        _load_row(samples[y], first, indices, canvas[MARGIN + y, MARGIN:])


@primitive
def _load_row(samples: np.ndarray, first: int, indices: np.ndarray, pixels: np.ndarray) -> None:
    if len(indices) == 1:
        for x in range(len(samples)):
            pixels[x] = indices[0, samples[x, first]]
        return
    for x in range(len(samples)):
        green = widen(indices[0, samples[x, CHANNEL_ORDER[0]]])
        red = widen(indices[1, samples[x, CHANNEL_ORDER[1]]])
        blue = widen(indices[2, samples[x, CHANNEL_ORDER[2]]])
        pixels[x] = green | (red << CHANNEL_BITS) | (blue << (2 * CHANNEL_BITS))
