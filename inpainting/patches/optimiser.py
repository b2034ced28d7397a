"""One level of global patch optimisation: it matches patches and averages them, in turn."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Indices, Mask, Picture, pad, pixel_list
from inpainting.parallel import in_parallel
from inpainting.patches.correspondence import SCALE, Field, Scene, improve, vote
from inpainting.patches.sources import find_sources
from inpainting.solvers.neighbours import dilate, nearest_true

# A patch's vote is this many times weaker for each pixel that it lies deeper in the hole, so
# that what is known spreads inwards. Depth beyond the limit would underflow the weights.
RIM_PREFERENCE, MAX_DEPTH = 1.3, 30
# The spread of a patch's vote while optimising. Wider converges to smoother, safer fills.
VOTE_SIGMA = 3.0
# The spread of its last vote. Wider hides joins but blurs texture.
FINAL_SIGMA = 0.7
# What each use of a source adds to its cost. Higher gives more variety, and worse matches.
TOLL = 0.3
# What a source a whole picture away adds. Higher keeps to the hole's own surroundings.
TRAVEL_TOLL = 4.0
# An average of patches is bland, and so matches bland sources best. To make up for that, a source
# with less contrast than this quantile of those near the hole pays the ratio, to this power.
# Higher keeps more texture, and sooner copies a whole object.
USUAL_CONTRAST, BLANDNESS_TOLL = 0.6, 0.5
CONTRAST_FLOOR = 0.005
# A source further than this from each of so many colours on the rim pays the ratio, squared. That
# keeps the sky out of a hole in the ground. It holds up to this area, where the layout is decided.
FOREIGN, RIM_COLOURS, LAYOUT_AREA = 0.02, 192, 20_000
# Each update pulls the colours this far back to the first guess, lest they drift to those of
# some other part of the picture.
ANCHOR = 0.1
# How far a source's tone may be moved, as a share of the range. More lets a texture be taken
# from under other light, and blurs the borders between things.
MAX_SHIFT = 0.05
# Threads take bands of this many rows, if there are this many patches to share out.
BAND, WORTH_SHARING = 24, 4096


class Layer(NamedTuple):
    """One level of the pyramid."""

    features: Picture  # in 0..1: the colours, then measures of texture and slope
    hole: Mask
    usable: Mask  # what may be copied
    colours: int  # how many of the features are colours


class Optimiser:
    """A field of patch sources for one picture. The layer's features hold a first guess."""

    def __init__(self, layer: Layer, size: int, random: np.random.Generator) -> None:
        features, hole, usable, colours = layer
        sources = find_sources(features, usable, size)
        self.random, self.margin = random, sources.half + 1
        self.samples = pad(np.dstack([sources.picture, np.ones_like(hole)]), self.margin)
        self.colours = sources.picture[..., :colours]
        allowed, gap, touching = (
            pad(mask, self.margin, "constant")
            for mask in (sources.centres, hole, dilate(hole, sources.half))
        )
        targets = _quantise(pad(features, self.margin))
        side = 2 * sources.half + 1
        means = ndimage.uniform_filter(self.samples[..., :colours], (side, side, 1))
        self.scene = Scene(
            targets,
            _quantise(self.samples[..., :-1]),
            means * np.float32(SCALE),
            MAX_SHIFT * SCALE,
            allowed,
            np.ones(gap.shape),
            TRAVEL_TOLL / max(hole.shape),
        )
        self.base_tolls = _base_tolls(self.samples[..., :colours], means, side, allowed, gap)
        centres, origins = pixel_list(touching), np.full((*gap.shape, 2), -1, np.int64)
        shifts = np.zeros((len(centres), colours), np.float32)
        self.field = Field(centres, origins, np.zeros(len(centres)), shifts, sources.half)
        self.bands = _bands(centres, max(BAND, side))
        depth = pad(ndimage.distance_transform_cdt(hole), self.margin)[*centres.T]
        self.authority = RIM_PREFERENCE ** -np.minimum(depth, MAX_DEPTH)
        self.missing, self.anchor = np.flatnonzero(gap), features[hole][:, :colours]

    def start_at_random(self) -> None:
        choices = pixel_list(self.scene.allowed)
        self._adopt(self.random.choice(choices, len(self.field.centres)))

    def start_from(self, above: "Optimiser") -> None:
        """Double the offsets of the next coarser level."""
        parents = (self.field.centres - self.margin) // 2 + above.margin
        origins = above.field.origins[*parents.T]
        offsets = np.where(origins < 0, 0, origins - parents)
        self._adopt(self.field.centres + 2 * offsets)
        shifts = np.zeros((*above.scene.allowed.shape, self.field.shifts.shape[1]), np.float32)
        shifts[*above.field.centres.T] = above.field.shifts
        self.field.shifts[:] = shifts[*parents.T]
        self.update()

    def search(self, backward: bool, reach: int) -> None:
        self._set_tolls()
        luck = self.random.integers(1 << 32, size=len(self.field.centres))
        self._by_bands(
            lambda band: improve(self.scene, self.field.part(band), backward, reach, luck[band])
        )

    def update(self) -> None:
        """Give the hole the average of the patches that cover it."""
        depth = self.samples.shape[2]
        totals = self._votes(self.samples, VOTE_SIGMA).reshape(-1, depth)[self.missing]
        averages = totals[:, :-1] / totals[:, -1:]
        colours = averages[:, : self.anchor.shape[1]]
        colours += ANCHOR * (self.anchor - colours)
        self.scene.targets.reshape(-1, depth - 1)[self.missing] = _quantise(averages.clip(0, 1))

    def render(self, layers: Picture) -> Picture:
        """The patches' average of `layers` over the hole and its rim, and zero elsewhere.

        The first layers are the `colours`.
        """
        samples = pad(np.dstack([layers, np.ones_like(layers[..., 0])]), self.margin)
        inside = slice(self.margin, -self.margin)
        totals = self._votes(samples, FINAL_SIGMA)[inside, inside]
        return np.divide(totals[..., :-1], np.maximum(totals[..., -1:], 1e-30), dtype=np.float32)

    def offsets(self) -> Indices:
        """(H, W, 2): from each patch to its source, and zero where there is no patch."""
        centres, offsets = self.field.centres, np.zeros_like(self.field.origins)
        offsets[*centres.T] = self.field.origins[*centres.T] - centres
        return offsets[self.margin : -self.margin, self.margin : -self.margin]

    def _set_tolls(self) -> None:
        """Make much-used sources dearer. Otherwise the blandest are copied over and over."""
        shape = self.scene.tolls.shape
        origins = np.ravel_multi_index(tuple(self.field.origins[*self.field.centres.T].T), shape)
        uses = np.bincount(origins, minlength=self.scene.tolls.size).reshape(shape)
        crowding = ndimage.uniform_filter(uses.astype(np.float32), 2 * self.field.half + 1)
        self.scene.tolls[:] = (1 + TOLL * crowding) * self.base_tolls

    def _adopt(self, origins: Indices) -> None:
        """Take these origins, moving any that is not a source to the nearest that is."""
        allowed = self.scene.allowed
        origins = origins.clip(0, np.array(allowed.shape) - 1)
        if not allowed[*origins.T].all():
            origins = np.dstack(nearest_true(allowed))[*origins.T]
        self.field.origins[*self.field.centres.T] = origins

    def _votes(self, samples: Floats, sigma: float) -> Floats:
        half, costs = self.field.half, self.field.costs
        line = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
        window = np.outer(line, line).repeat(samples.shape[2], axis=1).astype(np.float32)
        # Wexler's weight: the worst quarter of the matches count for little.
        fit = np.exp(-np.minimum(costs / (2 * np.quantile(costs, 0.75) + 1), 10))
        totals = np.zeros_like(samples)
        weights = (fit * self.authority).astype(np.float32)
        self._by_bands(
            lambda band: vote(samples, self.field.part(band), weights[band], window, totals)
        )
        return totals

    def _by_bands(self, job: Callable[[slice], None]) -> None:
        """Neighbouring bands never run together, so no thread sees another's work half done."""
        in_parallel(job, self.bands[::2])
        in_parallel(job, self.bands[1::2])


def _base_tolls(colours: Picture, means: Picture, side: int, allowed: Mask, hole: Mask) -> Floats:
    """What each source's distance is multiplied by, for being unlike what is near the hole."""
    squares = ndimage.uniform_filter(np.einsum("ijk,ijk->ij", colours, colours), side)
    norms = np.einsum("ijk,ijk->ij", means, means)
    contrasts = np.sqrt(((squares - norms) / colours.shape[2]).clip(0) + CONTRAST_FLOOR**2)
    near = dilate(hole, 3 * side) & allowed
    usual = np.quantile(contrasts[near if near.any() else allowed], USUAL_CONTRAST)
    tolls = np.maximum(usual / contrasts, 1) ** BLANDNESS_TOLL

    ring = dilate(hole, 2) & ~hole
    if ring.any() and hole.size <= LAYOUT_AREA:
        rim = np.vstack([colours[ring], means[ring]])
        rim = rim[:: len(rim) // RIM_COLOURS + 1]
        gaps = norms + (np.sum(rim**2, axis=1) - 2 * means @ rim.T).min(axis=2)
        tolls *= np.maximum(gaps / (colours.shape[2] * FOREIGN**2), 1)
    return tolls


def _bands(centres: Indices, rows: int) -> list[slice]:
    if len(centres) < WORTH_SHARING:
        return [slice(0, len(centres))]
    tops = np.arange(centres[0, 0], centres[-1, 0] + rows + 1, rows)
    return [slice(*ends) for ends in pairwise(np.searchsorted(centres[:, 0], tops))]


def _quantise(features: Floats) -> Indices:
    return (features * SCALE + 0.5).astype(np.int16)
