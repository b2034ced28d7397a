"""The raster scan that writes or reads one layer: the one description of its syntax.

To a writer the canvas holds the picture; to a reader it is blank. Both leave on it what the
decoder gives, and neither looks at a pixel that is still to come but to code it.
"""

import math
from typing import NamedTuple

import numpy as np

from bitstream.learned_mixing import LearnedMixer, new_learned_mixer
from bitstream.primitive import primitive, widen
from bitstream.range_coder import Coder
from codec.format.cancellation import checkpoint
from codec.format.pixels import priors
from codec.format.pixels.candidates import Candidates, code_candidates, judge_sources
from codec.format.pixels.distribution import shape
from codec.format.pixels.header import Header
from codec.format.pixels.matches import Matches, find_matches, follow_matches, new_matches
from codec.format.pixels.neighbourhood import (
    CHANNEL_BITS,
    MISSED,
    NEAR,
    NEIGHBOURS,
    Site,
    channel_of,
    fill_margins,
    look_at_guide,
)
from codec.format.pixels.prediction import RING, Predictor, gather, learn, new_predictor, predict
from codec.format.pixels.profiles import GRAPHIC_PROFILES, PHOTO_PROFILES, Profile
from codec.format.pixels.quick_guess import Guesser, code_quick_guess, judge_guess, new_guesser
from codec.format.pixels.samples import (
    SampleModel,
    code_guesses,
    code_splits,
    new_sample_model,
    prepare,
)
from inpainting.jit import kernel

CELL = 4  # bits are added up in squares of this side

_STRIP_PIXELS = 1 << 15  # coded between two chances to cancel


class Scan(NamedTuple):
    site: Site
    canvas: np.ndarray
    where: np.ndarray
    bits: np.ndarray
    guesser: Guesser
    matches: Matches
    candidates: Candidates
    predictor: Predictor
    networks: np.ndarray
    samples: SampleModel
    mixer: LearnedMixer
    weights: np.ndarray


def profile_of(header: Header) -> Profile:
    """The profile that a layer's header names."""
    return (GRAPHIC_PROFILES if header.graphic else PHOTO_PROFILES)[header.profile]


def new_scan(header: Header, canvas: np.ndarray, where: np.ndarray, trained: priors.Priors) -> Scan:
    """A scan of `canvas`. Its mixer goes on to change `trained.weights` in place."""
    height, width = where.shape
    profile = profile_of(header)
    site = Site.new()
    site["width"], site["stride"], site["channels"] = width, canvas.shape[1], len(header.levels)
    site["bound"], site["graphic"] = header.bound, header.graphic
    site["tops"][: len(header.levels)] = [len(levels) - 1 for levels in header.levels]
    site["offsets"] = NEIGHBOURS @ (canvas.shape[1], 1)
    site["profile"] = profile
    size_bits = min(max((height * width).bit_length() - 3, 12), 19) + (profile.contexts > 6) * 2
    size_bits += len(header.levels) > 1
    mixer = new_learned_mixer(size_bits + 1)
    mixer.state["contexts"] = profile.contexts
    return Scan(
        site,
        canvas.reshape(-1),
        np.array(where, np.bool_, order="C"),
        np.zeros((-(-height // CELL), -(-width // CELL)), np.float32),
        new_guesser(),
        new_matches(width, size_bits - 1),
        Candidates.new(),
        new_predictor(width, profile.span),
        trained.networks,
        new_sample_model(),
        mixer,
        trained.weights,
    )


def code_layer(
    coder: Coder, header: Header, canvas: np.ndarray, where: np.ndarray, most_bits: float = math.inf
) -> np.ndarray | None:
    """Write or read the pixels `where`.

    Returns the bits that a writer spent in each cell, or None if it gave up beyond `most_bits`.
    """
    scan = new_scan(header, canvas, where, priors.load(profile_of(header).table))
    return scan.bits if code_strips(coder, scan, range(len(where)), most_bits) else None


def code_strips(coder: Coder, scan: Scan, rows: range, most_bits: float = math.inf) -> bool:
    """Write or read some rows. False if a writer gave up beyond `most_bits`."""
    if scan.site["tops"].any():
        step = max(_STRIP_PIXELS // scan.where.shape[1], 1)
        for first in rows[::step]:
            checkpoint()
            code_rows(coder, scan, first, min(first + step, rows.stop))
            if coder.state["bits"] > most_bits:
                return False
    return True


@primitive
def start_row(site: Site, canvas: np.ndarray, errors: np.ndarray, y: int) -> int:
    """Make ready for row `y`, and return the place of its first pixel."""
    for channel in range(3):
        for x in range(errors.shape[2]):
            errors[y & (RING - 1), channel, x] = 0
    site.y = y
    return fill_margins(canvas, site.stride, y)


@primitive
def _code_samples(coder: Coder, scan: Scan, wanted: int) -> int:
    site, predictor, samples, mixer = scan.site, scan.predictor, scan.samples, scan.mixer
    network, pixel = scan.networks[site.graphic], widen(0)
    gather(site, predictor)
    for channel in range(site.channels):
        sample, value = channel_of(wanted, channel), MISSED
        predict(site, predictor, pixel, channel)
        shape(site, samples.distribution, predictor.state, network, site.tops[channel])
        samples.state.channel, samples.state.exclusions = channel, 0
        if site.profile.contexts:
            prepare(site, samples, mixer.state.keys, predictor.state, pixel)
        if site.graphic:
            value = code_guesses(
                coder, mixer, scan.weights[priors.GUESS], site, samples, pixel, sample
            )
        if value == MISSED:
            weights = scan.weights[priors.SPLIT if site.graphic else priors.PHOTO_SPLIT]
            value = code_splits(coder, mixer, weights, site, samples, sample)
        samples.memory[samples.state.slot] = value + 1
        pixel |= value << (CHANNEL_BITS * channel)
        learn(site, predictor, pixel, channel)
    return pixel


@kernel
def code_rows(coder: Coder, scan: Scan, first: int, last: int) -> None:
    site, canvas, where, matches = scan.site, scan.canvas, scan.where, scan.matches
    width, stride, to_guide, found = site.width, site.stride, site.to_guide, matches.state
    for y in range(first, last):
        start = start_row(site, canvas, scan.predictor.errors, y)
        run = still = widen(0)
        for x in range(width):
            at, spent = start + x, coder.state.bits
            west, ahead = canvas[at - 1], at + 3 - stride
            even = (canvas[ahead] == west) & (canvas[ahead - stride] == west)
            run = run + 1 if even & (canvas[at - 2] == west) else 0
            if to_guide:
                last, above = at - 1 - to_guide, at + 1 - stride
                same = (canvas[last] == west) & (canvas[above - to_guide] == canvas[above])
                still = still + 1 if same else 0
            if not where[y, x]:
                if site.is_guided:  # the canvas already holds the guide's pixel
                    continue
                # A copy of the nearest coded pixel keeps contexts and predictions natural.
                if y and x + 1 < width and where[y - 1, x + 1]:
                    canvas[at] = canvas[at - stride + 1]
                else:
                    canvas[at] = canvas[at - stride] if y and where[y - 1, x] else west
                continue

            pixel, site.x, site.at, site.rejections = widen(MISSED), x, at, 0
            if site.graphic:
                column = matches.columns[x]
                pixel = code_quick_guess(
                    coder, scan.guesser, site, found, column, canvas, run, still
                )
            if pixel == MISSED:
                for i in range(NEAR):
                    site.near[i] = canvas[np.uint64(at + site.offsets[i])]
                if to_guide:
                    look_at_guide(site, canvas)
                if site.graphic:
                    find_matches(site, matches)
                    weights = scan.weights[priors.CANDIDATE]
                    pixel = code_candidates(
                        coder, scan.mixer, weights, site, scan.candidates, found, canvas
                    )
                if pixel == MISSED:
                    pixel = _code_samples(coder, scan, canvas[at])
                if site.graphic:
                    follow_matches(site, matches, canvas, pixel)
                    judge_sources(scan.candidates, pixel)
            if site.graphic:
                judge_guess(scan.guesser, pixel)
            canvas[at] = pixel
            scan.bits[y // CELL, x // CELL] += coder.state.bits - spent
