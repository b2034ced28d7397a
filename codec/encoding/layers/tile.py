"""Coding a layered tile: which bands share a layer, and how much each pixel counts."""

from collections.abc import Iterator

import numpy as np

from codec.encoding.job import CodedTile, Job
from codec.encoding.layers.exact import CodedLayer, encode_exact_layer
from codec.encoding.layers.numbers import prediction_misses
from codec.format.cancellation import checkpoint
from codec.format.layers.numbers import LONGEST_LIST
from codec.format.layers.syntax import Layer, pack_layers
from codec.format.no_data import lacking

_RELATED = 0.4  # the correlation of two bands' detail from which one helps to predict the other
_MOST_UNLIKE = 16  # bands whose spans differ by more than this factor cannot share a grid
_LEVELS = 1 << 20  # to which bands are scaled for comparing them


def encode_layered_tile(
    tile: np.ndarray, job: Job, where: np.ndarray | None = None, guide: np.ndarray | None = None
) -> CodedTile:
    """The pixels `where` of an (H, W, C) tile, or all of them. Lossy layers ignore a `guide`."""
    header, layers = job.header, []
    where = np.ones(tile.shape[:2], bool) if where is None else where
    colour, weights = tile[..., : header.colours], job.visible(tile)

    def exactly(bands: slice, job: Job) -> CodedLayer:
        own_guide = None if guide is None else guide[..., bands]
        return encode_exact_layer(tile[..., bands], where, job, own_guide)

    alpha = []
    is_soft = job.options.alpha_quality is not None and header.max_error is None
    if header.has_alpha and is_soft:
        from codec.encoding.layers.lossy import colour_weights, encode_soft_alpha

        alpha.append(encode_soft_alpha(tile[..., -1:], where, job))
        if job.options.psnr is None and not job.is_chunk:
            weights = colour_weights(tile[..., -1], alpha[0].samples[..., 0], job.quality)
    elif header.has_alpha:
        alpha.append(exactly(np.s_[-1:], job.exact()))
    for bands in _groups(colour, where, job):
        checkpoint()
        if header.max_error is None:
            from codec.encoding.layers.lossy import encode_lossy_layer

            layers.append(encode_lossy_layer(tile[..., bands], where, weights, job))
        else:
            layers.append(exactly(bands, job))
    payload = pack_layers(Layer(it.samples.shape[2], it.parts) for it in layers + alpha)
    removed = sum(it.removed * it.samples.shape[2] for it in layers) // header.colours
    samples = np.concatenate([it.samples for it in layers + alpha], axis=2)
    return measured(CodedTile(payload, samples, removed=removed), tile, job)


def measured(coded: CodedTile, tile: np.ndarray, job: Job) -> CodedTile:
    """`coded` with its error, if the target is a PSNR."""
    if job.options.psnr is None or coded.samples is None:
        return coded
    colour, decoded = (it[..., : job.header.colours] for it in (tile, coded.samples))
    counts = job.visible(tile)[..., None] & ~lacking(colour, job.header)
    misses = (colour[counts].astype(np.float64) - decoded[counts]) / job.peak
    return coded._replace(error=float(np.square(misses).sum()), counted=len(misses))


def _groups(bands: np.ndarray, where: np.ndarray, job: Job) -> Iterator[slice]:
    """The bands in order: in threes where they are colour or related, and else one by one."""
    first = 0
    while first < bands.shape[2]:
        three = bands[..., first : first + 3]
        is_listable = three.itemsize <= 2 or three.size <= LONGEST_LIST  # were all of it marked
        may_share = three.shape[2] == 3 and is_listable
        count = 3 if may_share and (not job.header.bands or _are_related(three, where, job)) else 1
        yield slice(first, first + count)
        first += count


def _are_related(three: np.ndarray, where: np.ndarray, job: Job) -> bool:
    lacks = lacking(three, job.header)
    where, partly = where & ~lacks.any(axis=2), where & lacks.any(axis=2) & ~lacks.all(axis=2)
    if np.count_nonzero(where) <= _MOST_UNLIKE * np.count_nonzero(partly):
        return False
    halves = np.where(where[..., None], three, three[where][:1]).astype(np.float64) / 2
    spans, whole = np.ptp(halves, axis=(0, 1)), np.ptp(halves)
    if not whole or spans.min() < whole / _MOST_UNLIKE:
        return not whole
    misses = prediction_misses((halves - halves.min()) / whole * _LEVELS, where)[-1]
    misses = np.sign(misses) * np.sqrt(np.abs(misses))  # so that a few edges do not decide
    products = misses.T @ misses
    sizes = np.sqrt(products.diagonal())
    return bool((products[1] >= _RELATED * sizes[1] * sizes).sum() > 1)
