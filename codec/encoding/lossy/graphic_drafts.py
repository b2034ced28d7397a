"""Drafts for what is not a photo: the geometry layer, patch copies, and exemplars by pixel."""

import math
from dataclasses import replace

import numpy as np

from codec.encoding.geometry.fitting import fit_geometry, is_piecewise_smooth
from codec.encoding.lossy.distortion import frequency_weights
from codec.encoding.lossy.drafts import Draft, Setup, make_draft
from codec.encoding.lossy.masking import cell_means
from codec.encoding.lossy.posterising import posterise, spread_bits
from codec.encoding.lossy.tuning import Tuning
from codec.encoding.pixels.encoder import CodedPixels, encode_pixels
from codec.encoding.search.repeats import link_repeats, repeated_share
from codec.format import colour
from codec.format.lossy_tile import pixels_of_kind
from codec.format.tree.leaves import BLOCK, BY_PIXEL, CELL, COPIED, GEOMETRY

_FEWEST_REPEATS = 0.03  # the share of blocks that must repeat for copies to be worth their flags
_LARGEST_GEOMETRY = 1 << 21  # pixels in a tile; the fit takes some hundred bytes for each
# In a graphic, what a leaf mends is handed on to the many that are predicted from it. So the tree
# really gets this much more for a bit than its search asks, and the pixel coder must match that.
_DEARER = 1.75
_CLEAR_WIN = 0.035  # the share of its cost by which a draft must beat one with more pixels
_TELLING_SHARE = 0.15  # of that one's bytes, by pixel; with less, the margin shrinks in step
_FREE = -1e4  # a price by pixel at which every leaf takes it


def with_copies(setup: Setup) -> Setup:
    """The setup with patch copies allowed, if the tile repeats itself."""
    if repeated_share(setup.goal.planes) < _FEWEST_REPEATS:
        return setup
    return setup.allowing(COPIED, links=link_repeats(setup.goal.planes))


def geometry_drafts(setup: Setup, care: np.ndarray, effort: int) -> list[Draft]:
    """A draft over the geometry layer, if the tile is piecewise smooth."""
    goal = setup.goal
    lagrangian = goal.lagrangian * setup.typical_step**2 / goal.importance.max()
    if goal.planes[0].size > _LARGEST_GEOMETRY or not is_piecewise_smooth(goal.planes, lagrangian):
        return []
    layer = fit_geometry(goal.planes, lagrangian, effort, colour.pad_to_blocks(care))
    parts = {"seeds": layer.seeds} | ({"edges": layer.edges} if layer.edges else {})
    setup = replace(
        setup.allowing(GEOMETRY), parts=parts, walls=layer.walls, geometry=layer.painted
    )
    return [make_draft(setup)]


def by_pixel(samples: np.ndarray, tuning: Tuning) -> CodedPixels:
    """The `samples` by the pixel coder, with the bits of each cell."""
    coded = encode_pixels(samples, effort=tuning.effort, fast_decode=tuning.fast_decode)
    if not tuning.fast_decode:
        return coded
    like = encode_pixels(samples, effort=1)  # the quick coder spends its bits in like places
    return coded._replace(bits=like.bits * np.float32(len(coded.data) / max(len(like.data), 1)))


def with_pixels(plain: Draft, setup: Setup, exact: CodedPixels, bits: int, tuning: Tuning) -> Draft:
    """The `plain` draft, or else one with some or all of its leaves by pixel."""
    coded = _all_by_pixel(setup, exact, bits, tuning)
    planes = colour.to_planes(coded.samples, bits, setup.parameters.colour_space)
    setup = replace(setup, parts={"pixels": coded.data}, exact=coded.samples, exact_planes=planes)
    cells = np.array(planes.shape[1:]) // CELL
    prices = np.pad(coded.bits, [(0, missing) for missing in cells - coded.bits.shape])
    mixed = make_draft(setup.allowing(BY_PIXEL, pixel_bits=prices))
    height, width = coded.samples.shape[:2]
    where = pixels_of_kind(mixed.layout.tree, BY_PIXEL)[:height, :width]
    if not where.any():
        return plain
    best = make_draft(setup.allowing(BY_PIXEL, pixel_bits=np.full_like(prices, _FREE)))
    if not where.all():  # the tree holds as it is, since its leaves read no pixels but their own
        effort, fast_decode = tuning.effort, tuning.fast_decode
        some = encode_pixels(coded.samples, where=where, effort=effort, fast_decode=fast_decode)
        mixed = replace(mixed, parts=mixed.parts | {"pixels": some.data})
        best = mixed if _wins_clearly(mixed, best) else best
    return plain if _wins_clearly(plain.painted(), best) else best


def _wins_clearly(fewer: Draft, more: Draft) -> bool:
    """Whether the draft with `fewer` pixels is the better by more than chance.

    At a tie the other is truer, the more so the more of it is by pixel. Were they taken in turn as
    the quality rises, the picture would worsen at every other turn. Nor may a tune's weights make
    a draft win that is both larger and further from the picture.
    """
    if more.size <= fewer.size and _plain_error(more) < _plain_error(fewer):
        return False
    margin = _CLEAR_WIN * min(len(more.parts["pixels"]) / more.size / _TELLING_SHARE, 1)
    return fewer.cost(_DEARER) < (1 - margin) * more.cost(_DEARER)


def _plain_error(draft: Draft) -> float:
    gaps = np.subtract(draft.planes, draft.setup.goal.planes, dtype=np.float32)
    return np.square(gaps).sum(dtype=float)


def _all_by_pixel(setup: Setup, exact: CodedPixels, bits: int, tuning: Tuning) -> CodedPixels:
    """The tile by the pixel coder: posterised if that pays, and otherwise exact."""
    samples = exact.samples
    spent = spread_bits(exact.bits, samples)
    price = _price_of_a_bit(setup, spent, bits)
    rounded = posterise(samples, spent, price)
    error = np.square(np.subtract(rounded, samples, dtype=np.float32)).sum(dtype=float)
    lossy = by_pixel(rounded, tuning) if error else exact
    return lossy if error < price * 8 * (len(exact.data) - len(lossy.data)) else exact


def _price_of_a_bit(setup: Setup, spent: np.ndarray, bits: int) -> float:
    """In squared error of the samples, at the pixels on which bits are `spent`.

    Rounding shifts a calm area as a whole and is white noise elsewhere, so it weighs between them.
    """
    level = 1 << (colour.WORKING_BITS - bits)
    luma = np.square(level * frequency_weights(setup.parameters)[0], dtype=float)
    importance = np.average(setup.goal.importance, weights=cell_means(spent, BLOCK) + 1e-6)
    return _DEARER * setup.goal.lagrangian / (importance * math.sqrt(luma[0, 0] * luma.mean()))
