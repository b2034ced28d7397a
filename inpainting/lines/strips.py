"""Draw a line or an edge through the hole, with the cross-section that it has at either end."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpainting.arrays import Floats, Indices, Mask, Picture, bounding_box
from inpainting.lines.arrivals import REACHES
from inpainting.lines.rays import across
from inpainting.lines.tracks import MAX_TURN, Range, Track, find_tracks
from inpainting.solvers.pyramid import halve, halve_any

# Lengths are in the pixels in which a track was found.
# Edges are sought at the scale where the hole is at most this deep, and at half of that.
MAX_DEPTH = 160
# A cross-section is the median over up to this length, and reaches this far to each side.
SAMPLE_LENGTH, HALF_WIDTH = 64, 20
SAMPLES_A_PIXEL = 2
# A track is turned this often to line its ends up, by at most a pixel each time.
ALIGNMENTS = 2
# An edge ends where its slope has fallen to this share, and one wider than this is mere shading.
FOOT, MAX_EDGE_WIDTH = 0.2, 10
# A line's two sides differ by at most this share of its contrast.
MAX_STEP = 0.35
# A line that seems this many times as wide at one end has met another there.
MERGED = 1.3
# How far a strip's pixels may stray from its cross-section, as a share of its contrast. What is
# rougher is texture, which patches fill better. A long straight line is believed more readily.
MAX_ROUGHNESS, MAX_ROUGHNESS_IF_BENT, MAX_ROUGHNESS_IF_LONG = 0.15, 0.1, 0.3
# How far its two ends may differ, on average, as a share of its contrast.
MAX_DIFFERENCE = 0.4
# A line has ended before the hole if, this near its end, it keeps under this share of its contrast.
LAST_STRETCH, FADED = 3, 0.35
# A line of this contrast hides what is behind it. A much fainter one only tints it.
OPAQUE = 0.2
# What varies along a strip is copied up to this many times its median: grain, but no object.
GRAIN_LIMIT = 3.0


class Strip(NamedTuple):
    track: Track
    offs: Floats  # (K,): where the cross-section is sampled
    ends: Floats  # (2, K, C): the cross-section at the track's start and end
    is_line: bool  # it has one background on both sides, where an edge parts two
    pixels: Indices  # (N, 2): all that it covers, as far as it is known to run

    def read(self, ends: Floats, pixels: Indices) -> Floats:
        """Each pixel's value in a pair of cross-sections, fading from one to the other."""
        along, off = self.track.locate(pixels)
        first, last = (_interpolate(off, self.offs, end) for end in ends)
        return first + (along / self.track.length).clip(0, 1)[:, None] * (last - first)

    @property
    def relief(self) -> Floats:
        """The cross-sections, less the background that runs under them."""
        return self.ends - np.linspace(self.ends[:, 0], self.ends[:, -1], len(self.offs), axis=1)


class _Extent(NamedTuple):
    span: slice  # of a cross-section
    is_line: bool

    @property
    def width(self) -> int:
        return self.span.stop - self.span.start


class _Survey(NamedTuple):
    """What is known around a track's one or two ends."""

    offs: Floats
    samples: list[Indices]  # the known pixels at each
    ends: Floats
    extent: _Extent | None


def find_strips(image: Picture, hole: Mask, unknown: Mask) -> list[Strip]:
    """The lines and edges that cross the hole, the faintest first. `unknown` includes the hole."""
    strips: list[Strip] = []
    for track in _tracks_at_two_scales(image, hole, unknown):
        if not any(_covers(strip, track) for strip in strips):
            strips += filter(None, [_measure(track, image, unknown)])
    return sorted(strips, key=lambda strip: np.ptp(strip.ends, axis=1).max())


def draw(strip: Strip, image: Picture, hole: Mask, unknown: Mask) -> Indices:
    """Draw into the hole, and return where. A line needs its background filled first."""
    pixels = strip.pixels[hole[*strip.pixels.T]]
    paint = strip.read(strip.ends, pixels) + _grain(strip, pixels, image, unknown)
    if strip.is_line:
        contrast = np.abs(strip.relief).max(axis=2, keepdims=True)
        opacity = (
            contrast / contrast.max(axis=1, keepdims=True) * min(contrast.max() / OPAQUE, 1) ** 2
        )
        behind, relief = image[*pixels.T], strip.read(strip.relief, pixels)
        paint += (1 - strip.read(opacity, pixels)) * (behind + relief - paint)
        # A dark line does not lighten a darker one that it crosses.
        is_hidden = np.sum((paint - behind) * relief, axis=1) < 0
        paint[is_hidden] = behind[is_hidden]
    image[*pixels.T] = paint.clip(0, 1)
    return pixels


def _tracks_at_two_scales(image: Picture, hole: Mask, unknown: Mask) -> list[Track]:
    coarse, halvings = hole[bounding_box(hole, 1)], 0
    while min(coarse.shape) > 4 * MAX_DEPTH:
        coarse, halvings = halve_any(coarse), halvings + 1
    depth = ndimage.distance_transform_cdt(np.pad(coarse, 1)).max()
    halvings += int(depth > MAX_DEPTH) + int(depth > 2 * MAX_DEPTH)

    box = bounding_box(hole, REACHES[-1] << halvings)
    corner = np.array([span.start for span in box])
    image, hole, unknown = image[box], hole[box], np.ascontiguousarray(unknown[box])
    tracks = []
    for level in range(halvings + 2):
        if level:
            (image, _), hole, unknown = halve(image, unknown), halve_any(hole), halve_any(unknown)
        if level >= halvings and not unknown.all():
            tracks += [it.enlarged(1 << level, corner) for it in find_tracks(image, hole, unknown)]
    return tracks


def _covers(strip: Strip, track: Track) -> bool:
    """Whether the track lies in the strip and runs its way, and so is a part of it."""
    along, off = strip.track.locate(track.points(np.linspace(0, track.length, 9)))
    beside = (strip.offs[0] - track.scale <= off) & (off <= strip.offs[-1] + track.scale)
    slack = REACHES[0] * track.scale
    beside &= (along >= -slack) & (along <= strip.track.length + slack)
    overlap = np.ptp(along.clip(0, strip.track.length))
    # Two edges that were both found finely may well meet at the rim.
    shared = beside.mean() > 0.5 if track.scale == strip.track.scale else beside.any()
    return bool(shared and overlap > track.length / 2 and np.ptp(off) < MAX_TURN * track.length)


def _measure(track: Track, image: Picture, unknown: Mask) -> Strip | None:
    """The strip along a track, unless it is too rough or changes too much to be drawn."""
    survey = _survey(track, image, unknown)
    for _ in range(ALIGNMENTS):
        if survey and survey.extent and len(survey.samples) == 2:
            track = _aligned(track, survey, survey.extent.span)
            survey = _survey(track, image, unknown)
    if survey is None or survey.extent is None:
        return None
    offs, samples, ends, extent = survey.offs, survey.samples, survey.ends, survey.extent
    # A line that merges with another at one end is drawn as it is at the other.
    for section, pixels in zip(survey.ends, survey.samples, strict=False):
        alone = _extent(section)
        if alone and alone.is_line and extent.is_line and MERGED * alone.width < extent.width:
            ends, extent, samples = np.array([section, section]), alone, [pixels]

    offs = offs[extent.span]
    pixels = track.pixels(_witnessed(track, unknown), (offs[0], offs[-1]), unknown.shape)
    strip = Strip(track, offs, ends[:, extent.span], extent.is_line, pixels)
    if strip.is_line and any(_stops_short(strip, it, image, unknown) for it in (0, track.length)):
        return None
    return strip if _is_regular(strip, np.vstack(samples), image) else None


def _stops_short(line: Strip, end: float, image: Picture, unknown: Mask) -> bool:
    """Whether the last known pixels at one end show the line's background, and not the line."""
    along, _ = line.track.locate(line.pixels)
    is_near = np.abs(along - end) <= LAST_STRETCH * line.track.scale
    last = line.pixels[is_near & ~unknown[*line.pixels.T]]
    relief = line.read(line.relief, last)
    shown = image[*last.T] - line.read(line.ends, last) + relief
    return bool(np.linalg.norm(shown) < FADED * np.linalg.norm(relief))


def _witnessed(track: Track, unknown: Mask) -> Range:
    """How far along the track runs. Beyond its ends, it stops before any long unknown stretch."""

    def run(end: float, way: int, reach: float) -> float:
        along = np.arange(reach + 1)
        course = np.rint(track.points(end + way * along)).astype(int)
        seen = np.append(0, along[~unknown[*course.clip(0, np.array(unknown.shape) - 1).T]])
        gaps = np.diff(seen, append=np.inf)
        return end + way * seen[np.argmax(gaps > REACHES[0] * track.scale)]

    return run(0, -1, track.reaches[0]), run(track.length, 1, track.reaches[1])


def _survey(track: Track, image: Picture, unknown: Mask) -> _Survey | None:
    count = HALF_WIDTH * SAMPLES_A_PIXEL
    offs = np.arange(-count, count + 1) * (track.scale / SAMPLES_A_PIXEL)
    # Through a pixel's centre, so that a level or upright edge stays as sharp as it is.
    _, centre = track.locate(np.rint(track.start[None]))
    offs += centre - np.rint(centre * SAMPLES_A_PIXEL) / SAMPLES_A_PIXEL
    before, beyond = (min(reach, SAMPLE_LENGTH * track.scale) for reach in track.reaches)
    stretches = [(-before, 0.0), (track.length, track.length + beyond)][: 2 if beyond else 1]
    samples = [track.pixels(it, (offs[0], offs[-1]), unknown.shape) for it in stretches]
    samples = [pixels[~unknown[*pixels.T]] for pixels in samples]
    if min(map(len, samples)) < REACHES[0] * track.scale:
        return None
    sections = [_cross_section(track.locate(it)[1], image[*it.T], offs) for it in samples]
    ends = np.array([sections[0], sections[-1]])
    return _Survey(offs, samples, ends, _extent(ends.mean(axis=0)))


def _aligned(track: Track, survey: _Survey, span: slice) -> Track:
    """The track, turned by the fraction of a pixel that lays one end's section on the other's."""
    slopes, bends = (
        ndimage.gaussian_filter1d(survey.ends, SAMPLES_A_PIXEL, axis=1, order=order)[:, span]
        for order in (1, 2)
    )
    bend = bends.mean(axis=0)
    shift = np.sum((slopes[0] - slopes[1]) * bend) / max(np.sum(bend**2), 1e-12)
    shift = np.clip(shift / SAMPLES_A_PIXEL, -1, 1) * track.scale
    first, last = (track.locate(pixels)[0].mean() for pixels in survey.samples)
    heading = track.heading + shift / (last - first) * across(track.heading)
    return track._replace(heading=heading / np.linalg.norm(heading))


def _is_regular(strip: Strip, samples: Indices, image: Picture) -> bool:
    track, (first, last) = strip.track, strip.relief if strip.is_line else strip.ends
    contrast = np.linalg.norm(np.ptp(strip.ends, axis=1), axis=1).mean()
    _, off = track.locate(samples)
    samples = samples[(strip.offs[0] <= off) & (off <= strip.offs[-1])]
    strays = np.linalg.norm(image[*samples.T] - strip.read(strip.ends, samples), axis=1)
    roughest = MAX_ROUGHNESS
    if any(track.turns):
        roughest = MAX_ROUGHNESS_IF_BENT
    elif strip.is_line and min(track.reaches) >= REACHES[-1] * track.scale:
        roughest = MAX_ROUGHNESS_IF_LONG
    is_even = len(strays) and np.median(strays) <= roughest * contrast
    return bool(
        is_even and np.linalg.norm(first - last, axis=1).mean() <= MAX_DIFFERENCE * contrast
    )


def _cross_section(off: Floats, colours: Floats, offs: Floats) -> Floats:
    """The median colour at each of `offs`. Pixels are sorted into bins, as sampling would blur."""
    bins = np.rint((off - offs[0]) / (offs[1] - offs[0]))
    used, starts, counts = np.unique(np.sort(bins), return_index=True, return_counts=True)
    enough = counts >= counts.max() / 8
    middles = (starts + counts // 2)[enough]
    # Colours are in 0..1, so adding twice the bin sorts them bin by bin.
    medians = np.sort(colours.T + 2 * bins)[:, middles] - 2 * used[enough]
    return _interpolate(offs, np.sort(off)[middles], medians.T)


def _extent(section: Floats) -> _Extent | None:
    """The part of a cross-section that its middle edge belongs to, and whether that is a line."""
    slopes = ndimage.gaussian_filter1d(
        section, SAMPLES_A_PIXEL / 2, axis=0, order=1, mode="nearest"
    )
    near = len(section) // 2 + np.arange(-SAMPLES_A_PIXEL, SAMPLES_A_PIXEL + 1)
    peak = near[np.linalg.norm(slopes[near], axis=1).argmax()]
    rise = slopes @ slopes[peak] / max(slopes[peak] @ slopes[peak], 1e-12)
    rising, falling = (
        [span for (span,) in ndimage.find_objects(ndimage.label(side > FOOT)[0])]
        for side in (rise, -rise)
    )
    own = next((span for span in rising if span.start <= peak < span.stop), None)
    if own is None or own.stop - own.start > MAX_EDGE_WIDTH * SAMPLES_A_PIXEL:
        return None

    def joined(other: slice) -> slice:
        start, stop = min(own.start, other.start), max(own.stop, other.stop)
        return slice(max(start - SAMPLES_A_PIXEL, 0), stop + SAMPLES_A_PIXEL)

    contrast = np.linalg.norm(section[own.stop - 1] - section[own.start])
    for span in sorted(map(joined, falling), key=lambda span: span.stop - span.start):
        if np.linalg.norm(section[span][-1] - section[span][0]) < MAX_STEP * contrast:
            return _Extent(span, True)
    return _Extent(joined(own), False)


def _grain(strip: Strip, pixels: Indices, image: Picture, unknown: Mask) -> Floats:
    """How the strip strays from its cross-section before the hole, repeated along it."""
    track = strip.track
    along, _ = track.locate(pixels)
    period = min(track.reaches[0], SAMPLE_LENGTH * track.scale)
    moves = track.points(along % period - period) - track.points(along)
    sources = (pixels + np.rint(moves).astype(int)).clip(0, np.array(unknown.shape) - 1)
    grain, known = image[*sources.T] - strip.read(strip.ends, sources), ~unknown[*sources.T]
    size = np.linalg.norm(grain, axis=1)
    limit = GRAIN_LIMIT * np.median(size[known]) if known.any() else 0
    return grain * (known & (size <= limit))[:, None]


def _interpolate(places: Floats, known_places: Floats, colours: Floats) -> Floats:
    return np.column_stack([np.interp(places, known_places, channel) for channel in colours.T])
