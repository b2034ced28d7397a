"""Coding pixels exactly, or to within a bound.

A photo spends its bound in the loop, on bins centred on each prediction. Graphics spend it
beforehand, on one map of values, so that what was flat or repeated still is.
"""

import math
from typing import NamedTuple

import numpy as np

from bitstream.range_coder import finish, writer
from codec.encoding.analysis.content import least_lossless_size, looks_graphic
from codec.encoding.pixels.levels import choose_levels
from codec.encoding.pixels.quick import encode_quickly
from codec.format.pixels.guided import code_guided_layer
from codec.format.pixels.header import CHANNEL_ORDER, Header, code_header
from codec.format.pixels.layers import lay_out, layers_of, paint
from codec.format.pixels.profiles import PHOTO_PROFILES
from codec.format.pixels.scan import CELL, code_layer

_TRY_BOTH_MODELS = 9  # the effort from which `looks_graphic` is not taken at its word
_MOST_BYTES_PER_SAMPLE = 8  # noise takes a quarter of this
_MOST_HEADER_BYTES = 1 << 20


class CodedPixels(NamedTuple):
    data: bytes
    samples: np.ndarray  # as the decoder gives them
    bits: np.ndarray  # spent in each 4x4 cell; not counted by the quick coder, or with a guide


def encode_pixels(
    samples: np.ndarray,
    *,
    where: np.ndarray | None = None,
    max_error: int = 0,
    effort: int = 5,
    fast_decode: bool = False,
    graphic: bool | None = None,
    guide: np.ndarray | None = None,
) -> CodedPixels:
    """Code the pixels `where` of (H, W, 1..4) `samples`, none off by more than `max_error`.

    Alpha is exact, and the other pixels come back as 0. `graphic` says which model suits them, if
    that is known. That for graphics makes use of a `guide`, which is for one or three channels.
    """
    where = np.ones(samples.shape[:2], bool) if where is None else np.asarray(where, bool)
    _check(samples, where, max_error, effort)
    bound = min(max_error, np.iinfo(samples.dtype).max)
    if fast_decode:
        return CodedPixels(*encode_quickly(samples, where, bound, effort), np.zeros((0, 0)))
    if graphic is None:
        graphic = looks_graphic(layers_of(samples)[0], where)
    models = [graphic, not graphic] if effort >= _TRY_BOTH_MODELS else [graphic]
    best = _attempt(samples, where, guide, bound, effort, graphic)
    assert best is not None
    rivals = [(bound, model) for model in models[1:]]
    # A bound must never cost bytes, and on clean graphics it can.
    if bound and len(best.data) >= least_lossless_size(samples, where):
        rivals += [(0, model) for model in models]
    for rival_bound, model in rivals:
        rival = _attempt(samples, where, guide, rival_bound, effort, model, len(best.data))
        if rival is not None and len(rival.data) <= len(best.data):
            best = rival
    return best


def _check(samples: np.ndarray, where: np.ndarray, max_error: int, effort: int) -> None:
    if samples.ndim != 3 or not 1 <= samples.shape[2] <= 4 or not samples.size:
        raise ValueError(f"samples must have the shape (H, W, 1..4), not {samples.shape}")
    if samples.dtype not in (np.uint8, np.uint16):
        raise ValueError(f"samples must be uint8 or uint16, not {samples.dtype}")
    if where.shape != samples.shape[:2]:
        raise ValueError(f"where has the shape {where.shape}, the picture {samples.shape[:2]}")
    if max_error < 0:
        raise ValueError(f"max_error must not be negative, but is {max_error}")
    if not 1 <= effort <= 9:
        raise ValueError(f"effort must be from 1 to 9, not {effort}")


def _attempt(
    samples: np.ndarray,
    where: np.ndarray,
    guide: np.ndarray | None,
    bound: int,
    effort: int,
    graphic: bool,
    give_up_at: float = math.inf,
) -> CodedPixels | None:
    """Code the picture with one model, or stop once that takes over `give_up_at` bytes."""
    coder = writer(_MOST_BYTES_PER_SAMPLE * samples.size + _MOST_HEADER_BYTES)
    decoded = np.zeros(samples.shape, samples.dtype)
    bits = np.zeros([-(-side // CELL) for side in where.shape], np.float32)
    layers = zip(layers_of(samples), layers_of(decoded), strict=True) if where.any() else ()
    for is_alpha, (layer, result) in enumerate(layers):
        if is_alpha:
            bound, graphic = 0, looks_graphic(layer, where)
        header, canvas = plan_layer(layer, where, bound, effort, graphic, guide is not None)
        code_header(coder, header, layer.shape[2], np.iinfo(layer.dtype).max)
        most_bits = 8 * (give_up_at + 8)
        if guide is not None and graphic:
            if not code_guided_layer(coder, header, canvas, where, guide, most_bits):
                return None
        elif (spent := code_layer(coder, header, canvas, where, most_bits)) is None:
            return None
        else:
            bits += spent
        paint(result, header, canvas, where)
    return CodedPixels(finish(coder), decoded, bits)


def plan_layer(
    layer: np.ndarray,
    where: np.ndarray,
    bound: int,
    effort: int,
    graphic: bool,
    is_guided: bool = False,
) -> tuple[Header, np.ndarray]:
    """The layer's header, and a canvas of the indices that stand for its samples."""
    planes = [layer[..., channel] for channel in (CHANNEL_ORDER if layer.shape[2] > 1 else [0])]
    coded = [plane.ravel() if where.all() else plane[where] for plane in planes]
    if all(np.array_equal(values, coded[0]) for values in coded[1:]):
        coded = coded[:1]
    size = np.iinfo(layer.dtype).max + 1
    if is_guided and not bound and layer.dtype == np.uint8:  # the guide then keeps all its colours
        levels = (np.arange(size),) * len(coded)
    else:
        counts = [np.bincount(values, minlength=size) for values in coded]
        levels, bound = choose_levels(counts, bound, graphic)
    # A guide takes over some contexts, and spares most pixels the slower model's time.
    profile = min(effort + is_guided, len(PHOTO_PROFILES)) - 1
    return Header(profile, graphic, bound, levels), lay_out(layer, levels)
