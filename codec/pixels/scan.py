"""The raster scan that writes or reads one layer: the one description of its syntax.

To a writer the canvas holds the picture; to a reader it is blank. Both leave on it what the
decoder gives, and neither looks at a pixel that is still to come but to code it.
"""

from typing import Any, NamedTuple

import numpy as np

from bitstream.learned_mixing import LearnedMixer, new_learned_mixer
from bitstream.range_coder import CERTAIN, Coder, code_bit
from codec.pixels import priors
from codec.pixels.candidates import CANDIDATES, MISSED, code_candidates
from codec.pixels.canvas import CHANNEL_BITS, MARGIN, NEAR, NEIGHBOURS, SITE, channel_of, tier
from codec.pixels.distribution import shape
from codec.pixels.header import Header
from codec.pixels.matches import ALONG, Matches, find_matches, follow_matches, new_matches
from codec.pixels.prediction import RING, Predictor, gather, learn, new_predictor, predict
from codec.pixels.profiles import PROFILES
from codec.pixels.samples import SampleModel, code_guesses, code_splits, new_sample_model, prepare
from codec.progress import checkpoint
from inpainting.jit import inner, kernel

CELL = 4  # bits are added up in squares of this side

_STRIP_PIXELS = 1 << 16  # coded between two chances to cancel
_CALM_RUN = 7  # columns of one colour, up to three ahead, that make a pixel worth no modelling
_CALM_MEMORY = 2047  # larger forgets slower
_CALM_BITS = 28


class Scan(NamedTuple):
    site: Any
    canvas: np.ndarray
    where: np.ndarray
    bits: np.ndarray
    calm: np.ndarray  # by context: the chance that a calm area ends, and how often it was asked
    matches: Matches
    candidates: Any
    predictor: Predictor
    networks: np.ndarray
    samples: SampleModel
    mixer: LearnedMixer


def new_scan(header: Header, canvas: np.ndarray, where: np.ndarray, trained: priors.Priors) -> Scan:
    """A scan of `canvas`. Its mixer goes on to change `trained.weights` in place."""
    height, width = where.shape
    profile = PROFILES[header.profile]
    site = np.zeros(1, SITE)[0]
    site["width"], site["stride"], site["channels"] = width, canvas.shape[1], len(header.levels)
    site["bound"], site["graphic"] = header.bound, header.graphic
    site["tops"][: len(header.levels)] = [len(levels) - 1 for levels in header.levels]
    site["offsets"] = NEIGHBOURS @ (canvas.shape[1], 1)
    for name, value in profile._asdict().items():
        site[name] = value
    size_bits = min(max((height * width).bit_length(), 10), 20)
    calm = np.zeros((2 * 16 * 16, 2), np.int64)
    calm[:, 0] = 1 << _CALM_BITS - 6
    return Scan(
        site,
        canvas.reshape(-1),
        np.array(where, np.bool_, order="C"),
        np.zeros((-(-height // CELL), -(-width // CELL)), np.float32),
        calm,
        new_matches(width, size_bits),
        np.zeros(1, CANDIDATES)[0],
        new_predictor(width, profile.span),
        trained.networks,
        new_sample_model(),
        new_learned_mixer(trained.weights, size_bits + 2),
    )


def code_layer(coder: Coder, header: Header, canvas: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Write or read the pixels `where`, and return the bits that a writer spent in each cell."""
    scan = new_scan(header, canvas, where, priors.load())
    height, width = where.shape
    if scan.site["tops"].any():
        rows = max(_STRIP_PIXELS // width, 1)
        for first in range(0, height, rows):
            checkpoint()
            code_rows(coder, scan, first, min(first + rows, height))
    return scan.bits


@inner
def start_row(site: Any, canvas: np.ndarray, errors: np.ndarray, y: int) -> int:
    """Fill the margins that row `y` sees, and return the place of its first pixel."""
    start = (y + MARGIN) * site.stride + MARGIN
    for i in range(1, MARGIN + 1):
        canvas[start - i] = canvas[start - site.stride]
        canvas[start - MARGIN - i] = canvas[start - 2 * MARGIN - 1]
    stale = errors[y & (RING - 1)]
    for x in range(len(stale)):
        stale[x, 0] = stale[x, 1] = stale[x, 2] = 0
    site.y = y
    return start


@kernel
def code_rows(coder: Coder, scan: Scan, first: int, last: int) -> None:
    site, canvas, where, bits, calm, matches, _, predictor, networks, samples, mixer = scan
    width, stride, found = site.width, site.stride, matches.state
    for y in range(first, last):
        start = start_row(site, canvas, predictor.errors, y)
        run = 0
        for x in range(width):
            at, spent = start + x, coder.state.bits
            west, ahead = canvas[at - 1], at + 3 - stride
            even = (canvas[ahead] == west) & (canvas[ahead - stride] == west)
            run = run + 1 if even & (canvas[at - 2] == west) else 0
            if not where[y, x]:
                # A copy of the nearest coded pixel keeps contexts and predictions natural.
                if y and x + 1 < width and where[y - 1, x + 1]:
                    canvas[at] = canvas[at - stride + 1]
                else:
                    canvas[at] = canvas[at - stride] if y and where[y - 1, x] else west
                continue

            pixel, site.rejections = MISSED, 0
            column = matches.columns[x]
            if (
                site.graphic
                and run >= _CALM_RUN
                and (found.scores[ALONG] == 0 or canvas[at - found.offsets[ALONG]] == west)
                and (column.score == 0 or canvas[at - column.offset] == west)
            ):
                context = (tier(run) * 16 + tier(column.calm)) * 2 + (found.scores[ALONG] > 15)
                chance, count = calm[context, 0], calm[context, 1]
                odds = min(max(chance >> _CALM_BITS - 16, 1), CERTAIN - 1)
                ended = code_bit(coder, np.int64(canvas[at] != west), odds)
                calm[context, 0] += ((ended << _CALM_BITS) - chance) >> tier(count + 8)
                calm[context, 1] = min(count + 1, _CALM_MEMORY)
                if ended:
                    site.rejected[0], site.rejections = west, 1
                else:
                    pixel = canvas[at] = west
                    column.calm += 1

            if pixel == MISSED:
                site.x, site.at, column.calm = x, at, 0
                for i in range(NEAR):
                    site.near[i] = canvas[np.uint64(at + site.offsets[i])]
                if site.graphic:
                    find_matches(site, matches)
                    pixel = code_candidates(coder, mixer, site, scan.candidates, found, canvas)
                if pixel == MISSED:
                    pixel, network = 0, networks[site.graphic]
                    gather(site, predictor)
                    for channel in range(site.channels):
                        wanted, value = channel_of(canvas[at], channel), -1
                        predict(site, predictor, pixel, channel)
                        top = site.tops[channel]
                        shape(site, samples.distribution, predictor.state, network, top)
                        samples.state.exclusions = 0
                        if site.graphic or site.photo_contexts:
                            prepare(site, samples, predictor.state, pixel, channel)
                        if site.graphic:
                            value = code_guesses(coder, mixer, site, samples, pixel, wanted)
                        if value < 0:
                            value = code_splits(coder, mixer, site, samples, channel, wanted)
                        samples.memory[samples.state.slot] = value + 1
                        pixel |= value << CHANNEL_BITS * channel
                        learn(site, predictor, pixel, channel)
                canvas[at] = pixel
                if site.graphic:
                    follow_matches(site, matches, canvas)
            bits[y // CELL, x // CELL] += coder.state.bits - spent
