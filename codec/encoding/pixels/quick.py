"""Coding pixels with the quick coder.

A pass of numpy's over the picture would cost as much as the coding, so the few passes are kernels.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from bitstream.fields import pack_string
from bitstream.primitive import primitive, widen
from bitstream.range_coder import finish, writer
from bitstream.symbol_coder import finish_symbols, symbol_writer
from codec.encoding.pixels.levels import choose_levels, nearest_indices
from codec.format.pixels.header import CHANNEL_ORDER, Header, code_header
from codec.format.pixels.layers import channels_of
from codec.format.pixels.neighbourhood import CHANNEL_BITS, MARGIN
from codec.format.pixels.profiles import QUICK, QUICK_LINKED
from codec.format.pixels.quick.strips import code_quick_layer, painter
from inpainting.jit import kernel

_TRY_ALL_MODELS = 7  # the effort from which the survey is not taken at its word
_HEADER_BYTES, _BYTES_PER_LEVEL = 256, 8  # room for a header
_SPARE_WORDS = 1 << 10  # beyond one for each sample, of which noise takes half

# Shares of the way through the pixels. Steps of the golden ratio fall in line with no pattern.
_SURVEYED = np.sort(np.arange(1024) * 0.6180339887 % 1)

# Graphics have this share of pixels that equal two neighbours, or at most so many colours.
_FLAT_GREY, _FLAT_COLOUR = 0.3, 0.45
_FEW_GREYS, _FEW_COLOURS = 8, 200
_SHARP = 0.15  # grey with this share of large steps among its steps is drawn, and repeats itself
_LARGE_STEP = 1 / 8  # of the range
_UNRELATED = 1.1  # channels whose steps grow so much when green's are taken off stand alone


class Model(NamedTuple):
    graphic: bool
    linked: bool


class _Layer(NamedTuple):
    samples: np.ndarray  # the whole picture's: contiguous and read-only
    channels: range
    where: np.ndarray
    survey: np.ndarray  # by pixel, west and north neighbour; by place; by channel


def encode_quickly(
    samples: np.ndarray, where: np.ndarray, bound: int, effort: int
) -> tuple[bytes, np.ndarray]:
    """The stream, and the samples as the decoder gives them."""
    samples, where = np.ascontiguousarray(samples).view(), np.require(where, bool, ["C", "W"])
    samples.flags.writeable = False  # as some are, and each kind of array would be compiled for
    is_whole = where.all()
    decoded = None if is_whole and not bound else np.zeros(samples.shape, samples.dtype)
    data = b""
    if is_whole or where.any():
        survey = _survey(samples, None if is_whole else where)
        for channels in channels_of(samples):
            layer = _Layer(samples, channels, where, survey[..., channels.start : channels.stop])
            data += _code_best(layer, 0 if channels.start else bound, effort, decoded)
    return data, samples if decoded is None else decoded


def _survey(samples: np.ndarray, where: np.ndarray | None) -> np.ndarray:
    height, width, channels = samples.shape
    coded = None if where is None else np.flatnonzero(where)
    places = (_SURVEYED * (height * width if coded is None else len(coded))).astype(int)
    places = places if coded is None else coded[places]
    triples = places - np.array([[0], [1], [width if height > 1 else 2]])
    return samples.reshape(-1, channels).take(triples, axis=0, mode="clip").astype(np.int64)


def _likely_model(survey: np.ndarray) -> Model:
    here, steps = survey[0], survey[1:] - survey[0]
    is_grey = _is_grey(here)
    sizes = np.abs(steps).sum(axis=(0, 2))
    flat, few = (_FLAT_GREY, _FEW_GREYS) if is_grey else (_FLAT_COLOUR, _FEW_COLOURS)
    colours = np.sort(here @ (1 << (CHANNEL_BITS * np.arange(here.shape[1]))))
    if np.mean(sizes == 0) > flat or np.count_nonzero(np.diff(colours)) < few:
        large = np.count_nonzero(sizes > _LARGE_STEP * np.ptp(here) * here.shape[1])
        return Model(True, not is_grey or bool(large >= _SHARP * np.count_nonzero(sizes)))
    if is_grey:
        return Model(False, False)
    red_and_blue, green = steps[..., ::2], steps[..., 1:2]
    return Model(
        False, np.abs(red_and_blue - green).sum() < _UNRELATED * np.abs(red_and_blue).sum()
    )


def _is_grey(pixels: np.ndarray) -> bool:
    return bool((pixels == pixels[:, :1]).all())


def _code_best(layer: _Layer, bound: int, effort: int, decoded: np.ndarray | None) -> bytes:
    model = _likely_model(layer.survey)
    if effort < _TRY_ALL_MODELS:
        return _code_layer(layer, model, bound, decoded)
    # A bound must never cost bytes, and on clean graphics it can.
    plans = product(map(Model._make, product((False, True), repeat=2)), {0, bound})
    streams = {plan: _code_layer(layer, *plan, None) for plan in plans}
    best = min(streams, key=lambda plan: (len(streams[plan]), plan[1]))
    return streams[best] if decoded is None else _code_layer(layer, *best, decoded)


def _code_layer(layer: _Layer, model: Model, bound: int, decoded: np.ndarray | None) -> bytes:
    samples, channels, where, survey = layer
    largest = np.iinfo(samples.dtype).max
    levels: tuple[np.ndarray, ...]
    if model.graphic and not bound and samples.itemsize == 1 and not _is_grey(survey[0]):
        levels = (np.arange(largest + 1),) * 3  # whole colours repeat, so a list would gain little
    else:
        levels, bound = choose_levels(_count_values(layer), bound, model.graphic)
    header = Header(QUICK_LINKED if model.linked else QUICK, model.graphic, bound, levels)
    header_coder = writer(_HEADER_BYTES + _BYTES_PER_LEVEL * sum(map(len, levels)))
    code_header(header_coder, header, len(channels), largest)
    # A reader's range coder has taken four bytes more than the writer's has given.
    front = finish(header_coder).ljust(header_coder.state["position"] + 4, b"\0")

    indices = np.stack([nearest_indices(values, largest + 1) for values in levels])
    coder = symbol_writer(where.size * len(levels) + _SPARE_WORDS)
    code_quick_layer(
        coder,
        header,
        where,
        lambda canvas, rows: _load(samples[rows], channels.start, indices, canvas),
        None if decoded is None else painter(decoded, channels, header, where),
    )
    return front + b"".join(map(pack_string, finish_symbols(coder)))


def _count_values(layer: _Layer) -> list[np.ndarray]:
    """How often each value occurs in each coded channel. Grey stored as RGB has one."""
    samples, channels, where, _ = layer
    counts = np.zeros((len(channels), np.iinfo(samples.dtype).max + 1), np.int64)
    pixels = samples.reshape(where.size, -1)
    is_grey, ceiling = _count(pixels, channels.start, where.ravel(), counts)
    return list(counts[: 1 if is_grey else 3, : ceiling + 1])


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
