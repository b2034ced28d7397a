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
# A mixed draft ties with the plain one at low qualities and with the one all by pixel at high ones.
# Chance would pick in turn, so the draft with fewer pixels must cost under this share of the other.
_CLEAR_WIN = 0.975
_SLIGHT_SHARE = 0.1  # of its bytes by pixel, under which a mixed draft gets no such favour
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
    space, (height, width) = setup.parameters.colour_space, exact.samples.shape[:2]

    def drawing_on(coded: CodedPixels, **goal: object) -> Draft:
        planes, parts = colour.to_planes(coded.samples, bits, space), {"pixels": coded.data}
        over = replace(setup, parts=parts, exact=coded.samples, exact_planes=planes)
        return make_draft(over.allowing(BY_PIXEL, **goal))

    coded = _all_by_pixel(setup, exact, bits, tuning)
    cells = np.array(setup.goal.planes.shape[1:]) // CELL
    prices = np.pad(coded.bits, [(0, missing) for missing in cells - coded.bits.shape])
    plan = drawing_on(coded, pixel_bits=prices).layout.tree
    where = pixels_of_kind(plan, BY_PIXEL)[:height, :width]
    if not where.any():
        return plain
    best = drawing_on(coded, pixel_bits=np.full_like(prices, _FREE))
    if not where.all():
        effort, fast_decode = tuning.effort, tuning.fast_decode
        some = encode_pixels(coded.samples, where=where, effort=effort, fast_decode=fast_decode)
        mixed = drawing_on(some, plan=plan)
        best = mixed if mixed.cost(_DEARER) < _CLEAR_WIN * best.cost(_DEARER) else best
    is_slight = len(best.parts["pixels"]) < _SLIGHT_SHARE * sum(map(len, best.parts.values()))
    margin = 1 if is_slight else _CLEAR_WIN
    return plain if plain.painted().cost(_DEARER) < margin * best.cost(_DEARER) else best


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
