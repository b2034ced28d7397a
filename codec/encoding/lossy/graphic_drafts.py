"""Drafts for what is not a photo: the geometry layer, patch copies, and exemplars by pixel."""

from dataclasses import replace
from functools import partial

import numpy as np

from codec.encoding.geometry.fitting import fit_geometry, is_piecewise_smooth
from codec.encoding.lossy.drafts import Draft, Setup, make_draft
from codec.encoding.lossy.tuning import Tuning
from codec.encoding.pixels.encoder import CodedPixels, encode_pixels
from codec.encoding.search.repeats import link_repeats, repeated_share
from codec.format import colour
from codec.format.lossy_tile import pixels_of_kind
from codec.format.tree.leaves import BY_PIXEL, CELL, COPIED, GEOMETRY

_FEWEST_REPEATS = 0.02  # the share of blocks that must repeat for copies to be worth their flags
_BOUND_IN_STEPS = 1.2  # the pixel coder's error bound, against the transform coder's step
_LARGEST_GEOMETRY = 1 << 21  # pixels in a tile; the fit takes some hundred bytes for each
_FREE = -1e4  # a price by pixel at which every leaf takes it


def with_copies(setup: Setup) -> Setup:
    """The setup with patch copies allowed, if the tile repeats itself."""
    links = link_repeats(setup.goal.planes)
    if repeated_share(setup.goal.planes, links) < _FEWEST_REPEATS:
        return setup
    return setup.allowing(COPIED, links=links)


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


def pixel_drafts(setup: Setup, samples: np.ndarray, bits: int, tuning: Tuning) -> list[Draft]:
    """A draft that is all by pixel, and one in which each leaf chooses."""
    level = (1 << (colour.WORKING_BITS - bits)) * samples.shape[2] ** 0.5
    bound = min(round(_BOUND_IN_STEPS * setup.typical_step / level), (1 << bits) // 4)
    space, (height, width) = setup.parameters.colour_space, samples.shape[:2]
    code = partial(
        encode_pixels,
        samples,
        max_error=bound,
        effort=tuning.effort,
        fast_decode=tuning.fast_decode,
    )

    def drawing_on(coded: CodedPixels) -> Setup:
        planes = colour.to_planes(coded.samples, bits, space)
        parts = {"pixels": coded.data}
        return replace(setup, parts=parts, exact=coded.samples, exact_planes=planes)

    coded = code()
    everywhere, prices = drawing_on(coded), coded.bits
    if tuning.fast_decode:  # the quick coder does not count, but spends its bits in like places
        counted = code(effort=1, fast_decode=False)
        prices = counted.bits * np.float32(len(coded.data) / max(len(counted.data), 1))
    cells = np.array(setup.goal.planes.shape[1:]) // CELL
    prices = np.pad(prices, [(0, missing) for missing in cells - prices.shape])
    drafts = [make_draft(everywhere.allowing(BY_PIXEL, pixel_bits=np.full_like(prices, _FREE)))]
    plan = make_draft(everywhere.allowing(BY_PIXEL, pixel_bits=prices)).layout.tree
    where = pixels_of_kind(plan, BY_PIXEL)[:height, :width]
    if where.any() and not where.all():
        drafts.append(make_draft(drawing_on(code(where=where)).allowing(BY_PIXEL, plan=plan)))
    return drafts
