"""What a quality and a tune mean: the step, and where error weighs most."""

import math
from typing import NamedTuple

import numpy as np

from codec.encoding.rate_control import HIGHEST_QUALITY, LOWEST_QUALITY
from codec.encoding.span import Span
from codec.format.colour import LUMA_CHROMA, ORTHONORMAL, WORKING_BITS
from codec.format.header import Header
from codec.format.tree.parameters import EDITIONS, LARGEST_STEP
from codec.options import Options

# The step, in 8-bit grey levels, at these qualities; between them it changes by a steady ratio.
_QUALITIES = (LOWEST_QUALITY, 0, 40, 60, 80, 90, 100, HIGHEST_QUALITY)
_STEPS = (2000, 100, 23, 11.5, 5.4, 2.8, 0.7, 0.12)
_DEEPEN_FROM = 60  # above this quality, a deeper picture's steps shrink toward its own last bit


class Tune(NamedTuple):
    """One way to weigh errors."""

    step_scale: float  # brings the tunes to like sizes at one quality
    lagrangian: float  # the price of a bit, in squared steps
    colour_space: int
    knots: tuple[int, ...]  # step weights by frequency, for each plane
    masking: float  # how far busy areas hide error; 0 is not at all
    finishing: int  # the filter's table
    first_tapped: int = 1  # plane with a fitted filter; the eye dislikes one on luma
    seam_slack: float = 0.3  # the share of error that may be added to be rid of visible steps
    spares_chroma: bool = False  # whether colour is spared most of the masking
    leans_on_painter: bool = False  # whether bits go to what synthesis cannot give back


_VISUAL_KNOTS = (10, 13, 18, 27, 39, 12, 19, 27, 38, 51, 12, 18, 25, 35, 47)
# Flatter: a texture is recognised by its fine detail, and only what survives can be sharpened.
# The lowest frequencies of chroma are fine, as no painter can guess the colour of a small area.
_TEXTURE_KNOTS = (15, 15, 16, 18, 20, 9, 13, 17, 22, 28, 9, 13, 17, 22, 28)

TUNES = {
    "psnr": Tune(
        step_scale=1.0, lagrangian=0.32, colour_space=ORTHONORMAL, knots=(), masking=0.0,
        finishing=1, first_tapped=0, seam_slack=0.0,
    ),
    "visual": Tune(
        step_scale=1.05, lagrangian=0.27, colour_space=LUMA_CHROMA, knots=_VISUAL_KNOTS,
        masking=0.65, finishing=2, spares_chroma=True,
    ),
    "texture": Tune(
        step_scale=1.65, lagrangian=0.22, colour_space=LUMA_CHROMA, knots=_TEXTURE_KNOTS,
        masking=0.5, finishing=2, leans_on_painter=True,
    ),
}  # fmt: skip


class Tuning(NamedTuple):
    """All that a lossy tile is coded by."""

    step: int
    tune: Tune
    effort: int
    inpainting: bool
    synthesises: bool
    remove: float | None
    fast_decode: bool = False
    span: Span | None = None  # of the samples, if it is less than their bits hold
    edition: int = max(EDITIONS)  # of the tree
    fits_taps: bool = True

    @property
    def paints(self) -> bool:
        """Whether painters that take their time may be tried: diffusion and patch synthesis."""
        return self.inpainting and not self.fast_decode


def step_share(quality: float, depth: float) -> float:
    """The step at `quality`, as a share of the range of samples that span `depth` bits."""
    octaves = np.interp(quality, _QUALITIES, np.log2(_STEPS))
    octaves -= (depth - 8) * np.interp(quality, (_DEEPEN_FROM, 100), (0, 1))
    return float(2**octaves / 256)


def tuning_for(
    quality: float,
    options: Options,
    header: Header,
    span: Span | None = None,
    for_first_release: bool = False,
) -> Tuning:
    """The tuning at `quality` of a picture whose samples fill `span`, or else all their bits."""
    depth = header.bits if span is None else math.log2(span.high - span.low + 1)
    measured = (
        options.psnr is not None
        or options.bands
        or (header.sample_bytes == 2 and header.colours == 1)
    )
    name = options.tune or ("psnr" if measured else "visual")
    step = step_share(quality, depth) * 2 ** (WORKING_BITS - header.bits + depth)
    step *= TUNES[name].step_scale
    if header.is_grey or header.colours == 1 or options.bands:
        step /= math.sqrt(3)  # the luma plane of a colour picture is that much larger
    inpainting = bool(options.inpainting)
    # The first release lacks the second edition, taps and the painter, and all three take time.
    is_basic = for_first_release or bool(options.fast_decode)
    return Tuning(
        step=min(max(round(step), 1), LARGEST_STEP),
        tune=TUNES[name],
        effort=int(options.effort),
        inpainting=inpainting,
        synthesises=inpainting and TUNES[name].leans_on_painter and not is_basic,
        remove=options.remove,
        fast_decode=bool(options.fast_decode),
        span=span,
        edition=1 if is_basic else max(EDITIONS),
        fits_taps=not is_basic,
    )
