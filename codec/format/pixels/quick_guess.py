"""The fast path through graphics: one guess, and one counter of how often such a guess fails.

Flat areas, straight edges and long copies end here, at a twentieth of the full model's time.
"""

import numpy as np

from bitstream.primitive import primitive, widen
from bitstream.range_coder import PROBABILITY_BITS, Coder, code_bit
from bitstream.records import Record, field
from codec.format.pixels.matches import ALONG, Column, MatchState, follow_quickly
from codec.format.pixels.neighbourhood import MISSED, Site, tier

_CALM_RUN = 7  # columns of one colour, up to three ahead, that make an area calm
_CALM_CONTEXTS = 2 * 16 * 16  # and as many again where the picture is like its guide
_GLANCE = 10  # neighbours that the guess is compared with elsewhere
_SURE_SCORE = 32  # a match with this score makes the guess
_RISK_BITS, _COUNT_BITS = 21, 10
_COUNT_LIMIT = 1021  # larger forgets slower

_NO_MATCH, _AGAINST, _FOR, _SURELY_FOR = range(4)


class Guesser(Record):
    """The last guess, and how often one fails in each context."""

    risks: np.ndarray = field(
        "i4", 2 * _CALM_CONTEXTS + (16 << _GLANCE)
    )  # the chance, then a count
    guess: int = field("i8")
    context: int = field("i8")


def new_guesser() -> Guesser:
    guesser = Guesser.new()
    guesser["risks"] = 1 << (_RISK_BITS + _COUNT_BITS - 3)
    return guesser


def trust_long_runs(guesser: Guesser) -> None:
    """Start from lower risks, the longer an area has been calm. A short stream learns too late."""
    along, down, _ = np.indices((16, 16, 2)).reshape(3, -1)
    guesser["risks"][: 2 * _CALM_CONTEXTS] >>= np.tile((along + down) >> 1, 2).astype(np.int32)


@primitive
def _agreement(canvas: np.ndarray, at: int, offset: int, score: int, guess: int) -> int:
    if score == 0:
        return _NO_MATCH
    if canvas[at - offset] != guess:
        return _AGAINST
    return _SURELY_FOR if score >= _SURE_SCORE else _FOR


@primitive
def code_quick_guess(
    coder: Coder,
    guesser: Guesser,
    site: Site,
    found: MatchState,
    column: Column,
    canvas: np.ndarray,
    run: int,
    still: int,
) -> int:
    """The pixel, or `MISSED` if the guess is too doubtful to ask about or is wrong.

    `run` is the number of columns for which the neighbourhood has had one colour, and `still` that
    for which it has been as in the guide.
    """
    at, offset, score = site.at, found.offsets[ALONG], found.scores[ALONG]
    guess = canvas[at - 1]
    if run < _CALM_RUN and score >= _SURE_SCORE:
        guess = canvas[at - offset]
    elif guess == canvas[at - site.stride - 1]:
        guess = canvas[at - site.stride]
    along = _agreement(canvas, at, offset, score, guess)
    above = _agreement(canvas, at, column.offset, column.score, guess)
    calm = run >= _CALM_RUN and along != _AGAINST and above != _AGAINST
    if still >= _CALM_RUN:
        guess, calm = canvas[at - site.to_guide], True
        is_edge = guess != canvas[at - 1] and guess != canvas[at - site.stride]
        context = _CALM_CONTEXTS + (tier(still) * 16 + tier(column.calm)) * 2 + is_edge
        column.calm += 1
    elif calm:
        context = (tier(run) * 16 + tier(column.calm)) * 2 + (along == _SURELY_FOR)
        column.calm += 1
    else:
        context, column.calm = along * 4 + above, 0
        for i in range(_GLANCE):
            context = 2 * context + (canvas[at + site.offsets[i]] == guess)
        context += 2 * _CALM_CONTEXTS
    guesser.guess, guesser.context = guess, context

    risk = guesser.risks[context] >> (_RISK_BITS + _COUNT_BITS - PROBABILITY_BITS)
    if not calm and risk >= site.profile.doubt:
        return MISSED
    if code_bit(coder, widen(canvas[at] != guess), max(risk, 1)):
        site.rejected[0], site.rejections = guess, 1
        return MISSED
    if not calm:
        follow_quickly(found, column, along >= _FOR, above >= _FOR)
    return guess


@primitive
def judge_guess(guesser: Guesser, pixel: int) -> None:
    """Learn whether the guess was right, even if it was not asked about."""
    entry = guesser.risks[guesser.context]
    risk, count = entry >> _COUNT_BITS, entry & ((1 << _COUNT_BITS) - 1)
    risk += ((pixel != guesser.guess) * ((1 << _RISK_BITS) - 1) - risk) >> tier(count + 2)
    guesser.risks[guesser.context] = (risk << _COUNT_BITS) | min(count + 1, _COUNT_LIMIT)
