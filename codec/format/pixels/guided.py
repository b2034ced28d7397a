"""Graphics that are coded with a *guide*: what an earlier frame shows in each pixel's place.

The guide lies above the picture on one canvas, so that any match can reach into it. A small
picture is over before the models have learned its colours, so they first rehearse on the guide.
"""

import math

import numpy as np

from bitstream.range_coder import Coder, counter
from codec.format.pixels import priors
from codec.format.pixels.header import Header
from codec.format.pixels.layers import lay_out
from codec.format.pixels.neighbourhood import MARGIN
from codec.format.pixels.quick_guess import trust_long_runs
from codec.format.pixels.scan import code_strips, new_scan, profile_of

_LARGEST_REHEARSED = 1 << 15  # pixels; a rehearsal doubles the time
_FIRST_SCORE = 8  # of the match that leads from each column to the guide


def code_guided_layer(
    coder: Coder,
    header: Header,
    canvas: np.ndarray,
    where: np.ndarray,
    guide: np.ndarray,
    most_bits: float = math.inf,
) -> bool:
    """Write or read the pixels `where`. False if a writer gave up beyond `most_bits`.

    `guide` holds samples, in the layer's shape and type.
    """
    height, above = len(where), lay_out(guide, header.levels)
    both = np.vstack([above, above[MARGIN:]])
    below = both[height:]
    inside = np.s_[MARGIN:, MARGIN:-MARGIN]
    np.copyto(below[inside], canvas[inside], where=where)
    coded = np.vstack([where & (where.size <= _LARGEST_REHEARSED), where])
    scan = new_scan(header, both, coded, priors.load(profile_of(header).table))
    scan.site["is_guided"] = True
    trust_long_runs(scan.guesser)
    code_strips(counter(), scan, range(height))

    scan.site["to_guide"] = scan.matches.columns["offset"] = height * canvas.shape[1]
    scan.matches.columns["score"] = _FIRST_SCORE
    is_done = code_strips(coder, scan, range(height, 2 * height), most_bits)
    canvas[inside] = below[inside]
    return is_done
