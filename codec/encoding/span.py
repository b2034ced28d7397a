"""The range that a picture's data really spans."""

from typing import NamedTuple

import numpy as np

from codec.encoding.analysis.content import scattered

_STRAY_SHARE = 0.005  # at most this many samples at each end can be strays
_FEW, _SHARE_OF_FEW = 16, 0.03  # or, in a small picture, this many, up to that share
_MOST_SAMPLED = 1 << 16


class Span(NamedTuple):
    low: float
    high: float


def true_span(values: np.ndarray) -> Span:
    """The range of some finite `values`, but for strays: a few that lie far from all the others."""
    whole, sample = Span(values.min().item(), values.max().item()), values
    if len(values) > _MOST_SAMPLED:
        sample = values[(scattered(_MOST_SAMPLED) * len(values)).astype(np.intp)]
    count = len(sample)
    few = int(max(_STRAY_SHARE * count, min(_FEW, _SHARE_OF_FEW * count)))
    low, high = np.partition(sample, [few, count - 1 - few])[[few, count - 1 - few]].tolist()
    least, most = max(low - (high - low), whole.low), min(high + (high - low), whole.high)
    if low == high or (least, most) == whole:
        return whole
    near = values[(values >= least) & (values <= most)]
    return Span(near.min().item(), near.max().item())
