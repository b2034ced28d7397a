"""One level of global patch optimisation: it matches patches and averages them, in turn."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Box, Floats, Indices, Mask, Picture, bounding_box, pad, pixel_list
from inpainting.parallel import in_parallel, spans
from inpainting.patches.correspondence import RUN, SCALE, Ballot, Field, Scene, improve, vote
from inpainting.patches.sources import find_sources
from inpainting.solvers.blur import box_blur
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
# Each update pulls each patch's mean colour this far back to the first guess's, lest it drift to
# that of some other part of the picture. A gap beyond the limit is an edge that the guess blurs.
ANCHOR, MAX_DRIFT = 0.35, 0.05
# It also adds this share to the detail within a square of this side, which averaging has worn down.
# Otherwise each round would match blander sources than the last.
SHARPENING, SHARPENING_SIDE = 0.45, 5
# How far a source's tone may be moved, as a share of the range. More lets a texture be taken
# from under other light, and blurs the borders between things.
MAX_SHIFT = 0.05
# Threads take bands of this many rows, if there are this many patches to share out.
BAND, WORTH_SHARING = 24, 4096


class Layer(NamedTuple):
    """One level of the pyramid."""

    features: Picture  # in 0..1: the colours, measures of texture and slope, and last a 1
    hole: Mask
    usable: Mask  # what may be copied
    colours: int  # how many of the features are colours


class Optimiser:
    """A field of patch sources for one picture. The layer's features hold a first guess."""

    def __init__(self, layer: Layer, size: int, random: np.random.Generator) -> None:
        features, hole, usable, self.colours = layer
        sources = find_sources(features, usable, size)
        self.random, self.margin, self.side = random, sources.half + 1, 2 * sources.half + 1
        self.samples = pad(sources.picture, self.margin)
        allowed, gap, touching = (
            pad(mask, self.margin, "constant")
            for mask in (sources.centres, hole, dilate(hole, sources.half))
        )
        colours = np.ascontiguousarray(self.samples[..., : self.colours])
        means, samples = box_blur(colours, self.side), _searchable(self.samples)
        is_whole = sources.picture is features
        targets = samples.copy() if is_whole else _searchable(pad(features, self.margin))
        self.scene = Scene(
            targets,
            samples,
            means * np.float32(SCALE),
            MAX_SHIFT * SCALE,
            allowed,
            np.ones(gap.shape, np.float32),
            TRAVEL_TOLL / max(hole.shape),
        )
        self.base_tolls = _base_tolls(colours, means, self.side, allowed, gap)
        centres, origins = pixel_list(touching), np.full((*gap.shape, 2), -1, np.int32)
        shifts = np.zeros((len(centres), self.colours), np.float32)
        self.field = Field(centres, origins, np.zeros(len(centres)), shifts, sources.half)
        self.bands = _bands(centres, max(BAND, self.side))

        # All that changes lies in this box.
        self.box = bounding_box(touching, self.margin)
        self.hole, self.touching = gap[self.box], touching[self.box]
        self.anchor = self._current_colours()
        depth = ndimage.distance_transform_cdt(self.hole)[self.touching]
        self.authority = RIM_PREFERENCE ** -np.minimum(depth, MAX_DEPTH)

    def start_at_random(self) -> None:
        choices = pixel_list(self.scene.allowed)
        self._adopt(self.random.choice(choices, len(self.field.centres)))

    def start_from(self, above: "Optimiser") -> None:
        """Double the offsets of the next coarser level."""
        parents = (self.field.centres - self.margin) // 2 + above.margin
        origins = above.field.origins[*parents.T]
        offsets = np.where(origins < 0, 0, origins - parents)
        self._adopt(self.field.centres + 2 * offsets)
        numbers = np.zeros(above.scene.allowed.shape, np.int32)
        numbers[*above.field.centres.T] = np.arange(len(above.field.centres))
        self.field.shifts[:] = above.field.shifts[numbers[*parents.T]]
        self.update()

    def search(self, backward: bool, reach: int) -> None:
        self._set_tolls()
        tones = box_blur(self._current_colours(), self.side)
        self.field.shifts[:] = SCALE * _pixels_of(tones, self.touching)
        luck = self.random.integers(1 << 32, size=len(self.field.centres))
        self._by_bands(
            lambda band: improve(self.scene, self.field.part(band), backward, reach, luck[band])
        )

    def update(self) -> None:
        """Give the hole the average of the patches that cover it."""
        average, colours = self._average(VOTE_SIGMA), self._current_colours()
        np.copyto(colours, average[..., : self.colours], where=self.hole[..., None])
        colours += ANCHOR * box_blur(self.anchor - colours, self.side).clip(-MAX_DRIFT, MAX_DRIFT)
        colours += SHARPENING * (colours - box_blur(colours, SHARPENING_SIDE))
        average[..., : self.colours] = colours
        targets = self.scene.targets[self.box]
        np.copyto(targets, _quantise(average.clip(0, 1)), where=self.hole[..., None])

    def render(self, box: Box, peek: tuple[int, int] = (0, 0)) -> Picture:
        """The patches' colours over the hole and its rim, within a `box` that holds no more.

        Each pixel may instead `peek` at what its sources have one pixel down or to the right.
        """
        rows, columns = (
            slice(span.start + self.margin - own.start, span.stop + self.margin - own.start)
            for span, own in zip(box, self.box, strict=True)
        )
        return self._average(FINAL_SIGMA, peek)[rows, columns, : self.colours].copy()

    def offsets(self) -> Indices:
        """(H, W, 2): from each patch to its source, and zero where there is no patch."""
        centres, offsets = self.field.centres, np.zeros_like(self.field.origins)
        offsets[*centres.T] = self.field.origins[*centres.T] - centres
        return offsets[self.margin : -self.margin, self.margin : -self.margin]

    def _current_colours(self) -> Picture:
        return self.scene.targets[self.box][..., : self.colours] * np.float32(1 / SCALE)

    def _set_tolls(self) -> None:
        """Make much-used sources dearer. Otherwise the blandest are copied over and over."""
        shape = self.scene.tolls.shape
        origins = _pixels_of(self.field.origins[self.box], self.touching) @ (shape[1], 1)
        uses = np.bincount(origins, minlength=self.scene.tolls.size).reshape(shape)
        self.scene.tolls[:] = (1 + TOLL * box_blur(uses, self.side)) * self.base_tolls

    def _adopt(self, origins: Indices) -> None:
        """Take these origins, moving any that is not a source to the nearest that is."""
        allowed = self.scene.allowed
        origins = origins.clip(0, np.array(allowed.shape) - 1)
        if not allowed[*origins.T].all():
            origins = np.column_stack([axis[*origins.T] for axis in nearest_true(allowed)])
        self.field.origins[*self.field.centres.T] = origins

    def _average(self, sigma: float, peek: tuple[int, int] = (0, 0)) -> Floats:
        """The features that the patches vote for in the box, and zero where none reaches."""
        costs, depth = self.field.costs, self.samples.shape[2]
        half = min(self.field.half, round(3 * sigma))
        line = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
        window = np.outer(line, line).repeat(depth, axis=1).astype(np.float32)
        # Wexler's weight: the worst quarter of the matches count for little.
        quartile = len(costs) * 3 // 4
        fit = np.exp(-np.minimum(costs / (2 * np.partition(costs, quartile)[quartile] + 1), 10))
        weights = (fit * self.authority).astype(np.float32)
        totals = np.zeros((*self.hole.shape, depth), np.float32)
        rows, columns = self.box
        ballot = Ballot(totals, (int(rows.start), int(columns.start)), window, peek)
        self._by_bands(
            lambda band: vote(self.samples, self.field.part(band), weights[band], ballot)
        )
        return totals / np.maximum(totals[..., -1:], 1e-30)

    def _by_bands(self, job: Callable[[slice], None]) -> None:
        """Neighbouring bands never run together, so no thread sees another's work half done."""
        in_parallel(job, self.bands[::2])
        in_parallel(job, self.bands[1::2])


def _base_tolls(colours: Picture, means: Picture, side: int, allowed: Mask, hole: Mask) -> Floats:
    """What each source's distance is multiplied by, for being unlike what is near the hole."""
    squares = box_blur(np.einsum("ijk,ijk->ij", colours, colours), side)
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
    scaled = features * np.float32(SCALE)
    scaled += 0.5
    return scaled.astype(np.int16)


def _searchable(features: Floats) -> Indices:
    """Whole numbers, with room for a run after the last row."""
    height, spare = len(features), RUN // features[0].size + 1
    whole = np.zeros((height + spare, *features.shape[1:]), np.int16)
    for rows in spans(height, BAND):  # a band stays in the cache
        whole[rows] = _quantise(features[rows])
    return whole


def _pixels_of(image: Floats | Indices, mask: Mask) -> Floats:
    """`image[mask]`, but quicker."""
    return image.reshape(mask.size, -1).compress(mask.ravel(), axis=0)
