"""Which samples are data, and the range that they really span."""

from typing import NamedTuple

import numpy as np

from codec.format.header import Header

_STRAY_SHARE = 0.005  # at most this many samples at each end can be strays
_FEW, _SHARE_OF_FEW = 16, 0.03  # or, in a small picture, this many, up to that share
_MOST_SAMPLED = 1 << 16
_GOLDEN = 0.6180339887  # steps of this fall in line with no pattern


class Span(NamedTuple):
    low: float
    high: float


def lacking(samples: np.ndarray, header: Header) -> np.ndarray:
    """Which of (H, W, C) samples, alpha aside, are not data: NaN, infinite or `no_data`."""
    lacks = ~np.isfinite(samples) if header.kind == "f" else np.zeros(samples.shape, bool)
    if header.no_data is not None:
        holds = samples == header.no_data
        is_colour = not header.bands and header.kind == "u" and header.sample_bytes <= 2
        lacks |= holds.all(axis=2, keepdims=True) if is_colour else holds
    return lacks


def true_span(values: np.ndarray) -> Span:
    """The range of some finite `values`, but for strays: a few that lie far from all the others."""
    whole, sample = Span(values.min().item(), values.max().item()), values
    if len(values) > _MOST_SAMPLED:
        sample = values[(np.arange(_MOST_SAMPLED) * _GOLDEN % 1 * len(values)).astype(np.intp)]
    count = len(sample)
    few = int(max(_STRAY_SHARE * count, min(_FEW, _SHARE_OF_FEW * count)))
    low, high = np.partition(sample, [few, count - 1 - few])[[few, count - 1 - few]].tolist()
    least, most = max(low - (high - low), whole.low), min(high + (high - low), whole.high)
    if low == high or (least, most) == whole:
        return whole
    near = values[(values >= least) & (values <= most)]
    return Span(near.min().item(), near.max().item())
