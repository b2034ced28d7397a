"""Finding the quality at which a file meets a target size or PSNR."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

LOWEST_QUALITY, HIGHEST_QUALITY = -40.0, 140.0  # targets may go beyond the ends of the scale

_SIZE_SLACK = 0.02
_PSNR_SLACK = 0.1
_MOST_ATTEMPTS = 30
_START = 50.0
# Typical change for one point of quality. They only steer the first steps.
_LOG_SIZE_SLOPE, _PSNR_SLOPE = 0.045, 0.22
_NARROWEST = 0.01  # closer qualities differ only by chance, even where noise begins to be coded
_GOLDEN = (math.sqrt(5) - 1) / 2


class Attempt(NamedTuple):
    """A whole file, and the PSNR that it decodes to: infinite if exact, or if not measured."""

    data: bytes
    psnr: float


Coder = Callable[[float], Attempt]


def reach_size(code: Coder, size: int, reserved: int = 0) -> bytes:
    """The largest file found that leaves `reserved` of `size`; the search ends within 2% of it."""
    room, best, smallest = max(size - reserved, 1), b"", math.inf
    centre = room * (1 - _SIZE_SLACK / 2)
    attempts = _home_in(code, lambda it: math.log(len(it.data) / centre) / _LOG_SIZE_SLOPE)
    # The last is what a refusal names, and the tiniest sizes scatter too much to be homed in on.
    for attempt in chain(attempts, map(code, [LOWEST_QUALITY])):
        smallest = min(smallest, len(attempt.data) + reserved)
        if len(best) < len(attempt.data) <= room:
            best = attempt.data
        if len(best) >= room * (1 - _SIZE_SLACK):
            break
    if not best:
        raise ValueError(
            f"{size} bytes is out of reach: the nearest that is possible is {smallest} bytes"
        )
    return best


def reach_psnr(code: Coder, psnr: float) -> bytes | None:
    """The file found that least exceeds `psnr`; None if only a lossless file reaches it."""
    centre, best = psnr + _PSNR_SLACK / 2, None
    for attempt in _home_in(code, lambda it: min(it.psnr - centre, 20) / _PSNR_SLOPE):
        if attempt.psnr >= psnr and (best is None or attempt.psnr <= best.psnr):
            best = attempt
        if best is not None and best.psnr <= psnr + _PSNR_SLACK:
            break
    return None if best is None else best.data


def _home_in(code: Coder, excess: Callable[[Attempt], float]) -> Iterator[Attempt]:
    """Attempts that close in on an `excess`, given in points of quality, of zero."""
    quality, under, over, stride, scattered = _START, None, None, 1.0, 0
    outcomes: Counter[float] = Counter()
    for _ in range(_MOST_ATTEMPTS):
        attempt = code(quality)
        yield attempt
        outcome = attempt.psnr if math.isfinite(attempt.psnr) else len(attempt.data)
        outcomes[outcome] += 1
        if scattered > 1 and outcomes[outcome] > 1:  # a graphic's rounding has no scatter
            return
        miss = excess(attempt)
        if not scattered:
            under, over = ((quality, miss), over) if miss < 0 else (under, (quality, miss))
        if under is None or over is None:
            if quality == (HIGHEST_QUALITY if miss < 0 else LOWEST_QUALITY):
                return
            quality = min(max(quality - stride * miss, LOWEST_QUALITY), HIGHEST_QUALITY)
            stride *= 1.6
        elif over[0] - under[0] > _NARROWEST:
            share = min(max(under[1] / (under[1] - over[1]), 0.15), 0.85)
            quality = under[0] + share * (over[0] - under[0])
        else:  # the curve jumps over the target here, so try its scatter nearby
            scattered += 1
            quality = under[0] + (scattered * _GOLDEN % 1 - 0.5) * 0.3 * scattered
