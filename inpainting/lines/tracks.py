"""Join the edges that arrive at a hole, in pairs that continue one another."""

from typing import NamedTuple

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, Picture
from inpainting.lines.arrivals import REACHES, Arrival, find_arrivals
from inpainting.lines.rays import Rays, Slopes, across, aim, cast, slopes_of

# An edge that points this many pixels off the chord, at the end of its reach, is still straight.
STRAY = 1.5
# The most that an edge may turn to meet its partner, in radians.
MAX_TURN = 0.2
# And the most that both ends may turn the same way, as two parallel edges would have to.
MAX_JOG = 0.03
# A gap may be this many times as long as the known edge at its ends, if straight and if bent.
STRAIGHT_GAP, BENT_GAP = 4.0, 2.0
# Partners' contrasts differ by at most this share of their sum.
MAX_UNLIKENESS = 0.45
# Known pixels on the way, if there are more than this, must show the edge too.
MIN_WITNESSES = 8
# The agreement and steadiness that are asked of an edge where it was foretold.
FAIR_SHOWING = 0.45

Range = tuple[float, float]


class Track(NamedTuple):
    """The course of an edge. A place is so far `along` its chord, and so far `off` the edge."""

    start: Floats  # (y, x)
    heading: Floats  # of the chord
    length: float
    turns: tuple[float, float]  # the edge's slope against the chord, at its start and its end
    reaches: tuple[float, float]  # how far it is known before its start and beyond its end
    scale: int = 1  # the size of the pixels in which it was found

    def enlarged(self, scale: int, corner: Indices) -> "Track":
        """The same track, in a picture that is `scale` times as large and begins earlier."""
        start = (self.start + 0.5) * scale - 0.5 + corner
        before, beyond = (reach * scale for reach in self.reaches)
        return Track(start, self.heading, self.length * scale, self.turns, (before, beyond), scale)

    def bend(self, along: Floats) -> Floats:
        """How far the edge lies from the chord: a cubic between its ends, and straight outside."""
        first, last = self.turns
        t = (along / self.length).clip(0, 1)
        inside = self.length * t * (1 - t) * (first * (1 - t) - last * t)
        return inside + first * np.minimum(along, 0) + last * np.maximum(along - self.length, 0)

    def locate(self, pixels: Indices | Floats) -> tuple[Floats, Floats]:
        """How far along and how far off each of (N, 2) pixels is."""
        along = (pixels - self.start) @ self.heading
        return along, (pixels - self.start) @ across(self.heading) - self.bend(along)

    def points(self, along: Floats) -> Floats:
        bend = self.bend(along)[:, None] * across(self.heading)
        return self.start + along[:, None] * self.heading + bend

    def pixels(self, alongs: Range, offs: Range, shape: tuple[int, ...]) -> Indices:
        """The (N, 2) pixels of a picture that lie within these ranges."""
        major, width = int(np.abs(self.heading).argmax()), (offs[1] - offs[0]) / 2
        course = self.points(np.linspace(alongs[0] - width, alongs[1] + width, 64))
        course = course[np.argsort(course[:, major])] + np.mean(offs) * across(self.heading)
        steps = np.arange(np.floor(course[0, major]), course[-1, major] + 1)
        middles = np.rint(np.interp(steps, course[:, major], course[:, 1 - major]))
        half = int(width / (abs(self.heading[major]) - max(map(abs, self.turns)))) + 2
        band = np.empty((len(steps), 2 * half + 1, 2), int)
        band[..., major] = steps[:, None]
        band[..., 1 - major] = middles[:, None] + np.arange(-half, half + 1)
        pixels = band.reshape(-1, 2)
        limits = alongs, offs, (0, shape[0] - 1), (0, shape[1] - 1)
        inside = np.ones(len(pixels), bool)
        for values, (low, high) in zip((*self.locate(pixels), *pixels.T), limits, strict=True):
            inside &= (low <= values) & (values <= high)
        return pixels[inside]


def find_tracks(image: Picture, hole: Mask, unknown: Mask) -> list[Track]:
    """The edges that cross the hole, the surest first. `unknown` includes the hole."""
    slopes = slopes_of(image, unknown)
    arrivals = find_arrivals(slopes, hole)
    tracks, joined = [], set[int]()
    for first, second in _likely_pairs(arrivals):
        if not {first, second} & joined:
            track = _join(arrivals[first], arrivals[second])
            # An arc leaves its chord one way and returns the other. This would be a jog.
            if min(track.turns) > MAX_JOG or max(track.turns) < -MAX_JOG:
                continue
            # A long edge that would have to bend is better judged by where it points.
            if any(track.turns) and any(
                _run_on(arrivals[end], False, slopes) for end in (first, second)
            ):
                continue
            if _may_be_hidden(track, slopes, hole):
                tracks.append(track)
                joined |= {first, second}
    lone = [_in_rank(edge, tracks) for index, edge in enumerate(arrivals) if index not in joined]
    return tracks + [onward for edge in lone if (onward := _run_on(*edge, slopes))]


def _in_rank(edge: Arrival, tracks: list[Track]) -> tuple[Arrival, bool]:
    """An edge beside a long straight track runs its way, and is as sure as a long one."""
    for track in tracks if edge.reach < REACHES[-1] else []:
        is_firm = not any(track.turns) and max(track.reaches) == REACHES[-1]
        if is_firm and abs(edge.heading @ across(track.heading)) * edge.reach < 2 * STRAY:
            heading = track.heading * np.sign(edge.heading @ track.heading)
            return edge._replace(heading=heading), True
    return edge, False


def _likely_pairs(arrivals: list[Arrival]) -> list[list[int]]:
    if len(arrivals) < 2:
        return []
    tips, headings, contrasts, reaches = (np.array(field) for field in zip(*arrivals, strict=True))
    chords = tips[:, None] - tips
    gaps = np.maximum(np.linalg.norm(chords, axis=2), 1)
    turns = np.arccos((np.einsum("ijk,ik->ij", chords, headings) / gaps).clip(-1, 1))
    strays = turns * reaches[:, None]
    is_straight = np.maximum(strays, strays.T) <= STRAY
    longest = np.where(is_straight, STRAIGHT_GAP, BENT_GAP) * (reaches[:, None] + reaches)
    unlikeness = _unlikeness(contrasts[:, None], contrasts)
    allowed = (np.maximum(turns, turns.T) < MAX_TURN) & (gaps < longest)
    # A short edge points too vaguely for a bend to be believed.
    allowed &= is_straight | (np.minimum(reaches[:, None], reaches) > REACHES[0])
    pairs = np.argwhere(np.triu(allowed & (unlikeness < MAX_UNLIKENESS)))
    costs = (turns + turns.T) / MAX_TURN + unlikeness + gaps / longest / 2
    return pairs[np.argsort(costs[*pairs.T], kind="stable")].tolist()


def _join(first: Arrival, second: Arrival) -> Track:
    length = float(np.linalg.norm(second.tip - first.tip))
    heading = (second.tip - first.tip) / length
    leaving, arriving = (
        float(end.heading @ across(heading) / (end.heading @ heading)) for end in (first, second)
    )
    if max(abs(leaving) * first.reach, abs(arriving) * second.reach) <= STRAY:
        leaving = arriving = 0.0
    return Track(first.tip, heading, length, (leaving, arriving), (first.reach, second.reach))


def _may_be_hidden(track: Track, slopes: Slopes, hole: Mask) -> bool:
    """Whether it crosses the hole, and no known pixels on its way speak against it."""
    course = np.rint(track.points(np.arange(track.length))).astype(int)
    if not hole[*course.clip(0, np.array(hole.shape) - 1).T].any():
        return False
    found = cast(slopes, Rays(track.start[None], track.heading[None]), int(track.length))
    return bool(found.seen[0] <= MIN_WITNESSES or found.agreement[0] > FAIR_SHOWING)


def _run_on(edge: Arrival, in_rank: bool, slopes: Slopes) -> Track | None:
    """A long edge needs no clear partner, if it shows where it should come out, or never does."""
    if edge.reach < REACHES[-1] and not in_rank:
        return None
    along = np.arange(MIN_WITNESSES, STRAIGHT_GAP * REACHES[-1])
    course = np.rint(edge.tip - along[:, None] * edge.heading).astype(int)
    inside = ((course >= 0) & (course < slopes.valid.shape)).all(axis=1)
    seen = slopes.valid[*course[inside].T]
    if not seen.any():
        if in_rank or inside.all() or not inside.any():
            return None
        length = along[inside][-1] + MIN_WITNESSES
        return Track(edge.tip, -edge.heading, length, (0.0, 0.0), (edge.reach, 0.0))
    tip = edge.tip - along[seen.argmax()] * edge.heading
    reach = REACHES[0] if in_rank else edge.reach
    ray, found = aim(slopes, tip, -edge.heading, reach)
    partner = Arrival(*ray, found.contrast, reach)
    is_alike = _unlikeness(edge.contrast, partner.contrast) < MAX_UNLIKENESS
    if not (is_alike and min(found.agreement, found.steadiness) > FAIR_SHOWING):
        return None
    return _join(edge, partner)._replace(turns=(0.0, 0.0))


def _unlikeness(first: Floats, second: Floats) -> Floats:
    """Partners face opposite ways, so their contrasts cancel."""
    sizes = np.linalg.norm(first, axis=-1) + np.linalg.norm(second, axis=-1)
    return np.linalg.norm(first + second, axis=-1) / sizes
