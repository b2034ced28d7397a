"""A lossy layer: its samples' span is laid over up to 16 bits, which are coded as a plain tile."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from codec.encoding.analysis.content import least_lossless_size
from codec.encoding.job import Job
from codec.encoding.layers.exact import CodedLayer, encode_exact_layer, marking
from codec.encoding.layers.grids import pack_grid
from codec.encoding.lossy.tile import encode_lossy
from codec.encoding.lossy.tuning import Tuning, step_share, tuning_for
from codec.encoding.span import Span
from codec.format.colour import WORKING_BITS
from codec.format.header import Box, Header
from codec.format.layers.grid import LINEAR, TABLED, Grid, to_ordinals
from codec.format.layers.numbers import LARGEST_DIGIT
from codec.format.layers.syntax import lossy_header, pack_lossy
from codec.format.no_data import lacking
from codec.format.tree.parameters import LARGEST_STEP

_EXACT_TRIAL_EFFORT = 5
_MOST_ALPHA_LEVELS = 1024
_ALPHA_STEP = 2.0  # an error in alpha shows only as far as the colour differs from the ground
_FRINGE_REACH, _FRINGE_SHARE = 17, 0.25  # a fringe has under that share of the alpha around it
# Both in quantiser steps.
_OVERSHOOT = 0.5  # how far beyond its end of the scale a transparent or opaque area is aimed
_DEAD_ZONE = 0.25  # alpha this near to an end is taken as that end
_OVERSHOOT_BLUR = 2.0  # in pixels; a sharp overshoot would be one more edge to code


def encode_lossy_layer(
    samples: np.ndarray, where: np.ndarray, weights: np.ndarray, job: Job
) -> CodedLayer:
    """The pixels `where` of (H, W, 1 or 3) `samples`, whose errors count by `weights`."""
    grid, top = _grid_over(job)
    low, high = grid.samples(np.array([0, top]), samples.dtype)
    marked = lacking(samples, job.header)
    if job.span is not None:
        marked |= (samples < min(low, job.span.low)) | (samples > max(high, job.span.high))
    if (marked | ~where[..., None]).all():
        return encode_exact_layer(samples, where, job.exact())
    points = np.where(marked, low, samples).astype(np.float64) / grid.unit
    codes = np.rint((points - grid.origin) / grid.stride).clip(0, top)
    codes = np.where(marked, codes.max(axis=2, keepdims=True), codes)
    is_grey = samples.shape[2] == 3 and bool((codes == codes[..., :1]).all())
    header = lossy_header(samples.shape, max(top.bit_length(), 8), is_grey)
    codes = codes[..., : 1 if is_grey else 3].astype(header.dtype)
    weights = weights * (where & ~marked.all(axis=2))
    span = None if top + 1 == 1 << header.bits else Span(0, top)
    is_measured = job.header.bands or (job.header.colours == 1 and samples.dtype != np.uint8)
    tune = job.options.tune or ("psnr" if is_measured else None)
    options = replace(job.options, tune=tune, bands=job.header.bands)
    coded = _encode_codes(codes, weights, header, tuning_for(job.quality, options, header, span))
    decoded = grid.samples(np.broadcast_to(coded.samples, samples.shape), samples.dtype)
    marked |= lacking(decoded, job.header)  # data must not come back as none
    coded = _finished(coded, grid, decoded, samples, marked, where, job)
    if job.options.remove is not None or job.options.effort < _EXACT_TRIAL_EFFORT:
        return coded
    if coded.size < least_lossless_size(codes, where):
        return coded
    return min(encode_exact_layer(samples, where, job.exact()), coded, key=lambda it: it.size)


def _grid_over(job: Job) -> tuple[Grid, int]:
    """The grid that covers the picture's span, and its highest code."""
    if job.span is None:
        return Grid(), (1 << job.header.bits) - 1
    low, high = job.span
    if job.header.kind != "f":
        stride = max(math.ceil((high - low) / LARGEST_DIGIT), 1)
        return Grid(origin=int(low), stride=stride), max(math.ceil((high - low) / stride), 1)
    share = LARGEST_DIGIT - 2  # the ends of the span fall between codes
    unit = max(high / share - low / share, math.ulp(max(-low, high)))
    origin = math.floor(low / unit)
    top = min(max(math.ceil(high / unit) - origin, 1), LARGEST_DIGIT)
    return Grid(LINEAR, origin, unit=unit), top


def encode_soft_alpha(alpha: np.ndarray, where: np.ndarray, job: Job) -> CodedLayer:
    """(H, W, 1) `alpha` at `alpha_quality`. Its least and greatest values stay where they are."""
    job = job._replace(header=job.header._replace(no_data=None))
    exact = encode_exact_layer(alpha, where, job.exact())
    low, high = alpha.min().item(), alpha.max().item()
    if not 0 < high - low < math.inf:
        return exact
    is_float = alpha.dtype.kind == "f"
    opaque = max(high, 1.0) if is_float else np.iinfo(alpha.dtype).max
    is_clear, is_opaque = alpha == 0, (alpha == opaque) | (is_float & (alpha == 1))
    low = min(low, 0)
    count = _MOST_ALPHA_LEVELS if is_float else min(int(opaque - low) + 1, _MOST_ALPHA_LEVELS)
    levels = np.linspace(low, opaque, count)
    header = lossy_header(alpha.shape, (count - 1).bit_length() + 1, False)
    room = ((1 << header.bits) - count) // 2  # for the overshoot, at each end
    options = replace(job.options, tune="psnr", remove=None)
    span = Span(room, room + count - 1)
    tuning = tuning_for(job.options.alpha_quality or 0, options, header, span)
    tuning = tuning._replace(step=min(round(tuning.step * _ALPHA_STEP), LARGEST_STEP))
    step = tuning.step / (1 << (WORKING_BITS - header.bits))

    ends = is_opaque.astype(np.float32) - is_clear
    overshoot = ndimage.gaussian_filter(ends, (_OVERSHOOT_BLUR, _OVERSHOOT_BLUR, 0))
    overshoot *= np.abs(overshoot) * min(_OVERSHOOT * step, room)
    aim = (alpha.astype(np.float64) - low) / (opaque - low) * (count - 1) + overshoot + room
    coded = _encode_codes(np.rint(aim).astype(header.dtype), where, header, tuning)
    if dead := min(round(_DEAD_ZONE * step), count // 8):
        levels[: dead + 1], levels[-dead - 1 :] = low, opaque
    table = to_ordinals((levels if is_float else np.rint(levels)).astype(alpha.dtype))
    grid = Grid(TABLED, origin=-room, table=table)
    decoded = grid.samples(coded.samples, alpha.dtype)
    marked = (is_clear | is_opaque) & (decoded != alpha)
    coded = _finished(coded._replace(removed=0), grid, decoded, alpha, marked, where, job)
    return min(exact, coded, key=lambda it: it.size)


def colour_weights(alpha: np.ndarray, decoded: np.ndarray, quality: float) -> np.ndarray:
    """How much each pixel's colour counts, from its (H, W) alpha before and after coding.

    The square of what shows would be the theory, but faint blocks then serve their neighbours
    badly. A fringe that cannot err by a step does not count at all: its colour is mostly noise.
    """
    opaque = 1 if alpha.dtype.kind == "f" else np.iinfo(alpha.dtype).max
    shares = (np.nan_to_num(np.abs(it / opaque), nan=1) for it in (alpha, decoded))
    shown = np.minimum(*shares).clip(0, 1).astype(np.float32)
    around = ndimage.maximum_filter(shown, _FRINGE_REACH)
    return shown * (shown > np.minimum(_FRINGE_SHARE * around, step_share(quality, 8)))


def _encode_codes(
    codes: np.ndarray, weights: np.ndarray, header: Header, tuning: Tuning
) -> CodedLayer:
    box = Box(0, 0, header.width, header.height)
    parts, decoded, removed = encode_lossy(codes, weights, header, box, tuning)
    return CodedLayer({"lossy": pack_lossy(header, parts)}, decoded, removed)


def _finished(
    coded: CodedLayer,
    grid: Grid,
    decoded: np.ndarray,
    samples: np.ndarray,
    marked: np.ndarray,
    where: np.ndarray,
    job: Job,
) -> CodedLayer:
    """The layer with its grid, and with the `marked` samples exact."""
    parts = coded.parts | marking(samples, marked, where, job)
    if grid.scale or grid.origin or grid.stride != 1:
        parts["grid"] = pack_grid(grid, job)
    return CodedLayer(parts, np.where(marked, samples, decoded), coded.removed)
