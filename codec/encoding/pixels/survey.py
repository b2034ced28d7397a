"""Which of the quick coder's models suits a layer, from a thousand of its pixels.

A trial of each would take as long as the coding.
"""

from typing import NamedTuple

import numpy as np

from codec.encoding.analysis.content import scattered
from codec.format.pixels.neighbourhood import CHANNEL_BITS

_SURVEYED = np.sort(scattered(1024))  # shares of the way through the pixels

_DENSE = 0.99  # a share of samples whose value has a neighbour that also occurs
_MANY_VALUES = 64

_FLAT = 0.45  # colour with this share of pixels that equal two neighbours is graphics
_FEW_COLOURS = 200  # as is colour with no more than these
_UNRELATED = 1.1  # channels whose steps grow so much when green's are taken off stand alone

_REPEATING = 0.6  # grey with this share of pixels that equal a neighbour is graphics
_PLANAR = 0.56  # as is grey with this share on the plane through three
_FEW_GREYS = 16  # up to these, grey is a mask or a map, which seldom repeats itself
_SHARP = 0.2  # grey with this share of large steps among its steps is drawn, and does
_INK = 0.5  # with this share, what lies between holes is writing, and they are its paper
_LARGE_STEP = 1 / 8  # of the range
_FEW_PLACES = 32  # too few to judge by

# A sensor marks what it has missed with one value. A photo's prediction is thrown by the jumps to
# it, and graphics only lose where such holes are many and ragged.
_LARGE_HOLES = 0.15  # a share of the pixels
_RAGGED = 0.05  # a share of pixels at the rim of a hole
_PHOTO_JUMPS, _GRAPHIC_JUMPS = 0.5, 0.9  # the rim's share of the size of all steps


class Model(NamedTuple):
    graphic: bool
    linked: bool
    hole: int | None = None  # a value whose pixels are sifted out beforehand


def survey_of(samples: np.ndarray, where: np.ndarray | None) -> np.ndarray:
    """By pixel, and its west, north and north-west neighbours; by place; by channel."""
    height, width, channels = samples.shape
    coded = None if where is None else np.flatnonzero(where)
    places = (_SURVEYED * (height * width if coded is None else len(coded))).astype(int)
    places = places if coded is None else coded[places]
    up = width if height > 1 else 2
    squares = places - np.array([[0], [1], [up], [up + 1]])
    if where is not None:  # pixels that are not coded have no say
        squares = np.where(where.take(squares, mode="clip"), squares, places)
    return samples.reshape(-1, channels).take(squares, axis=0, mode="clip").astype(np.int64)


def is_grey(survey: np.ndarray) -> bool:
    return survey.shape[2] == 1 or bool((survey == survey[..., :1]).all())


def is_dense(survey: np.ndarray) -> bool:
    """Whether 8-bit samples take many values, with no gaps that a list of levels could close."""
    channels = survey.shape[2]
    counts = np.bincount((survey + 256 * np.arange(channels)).ravel(), minlength=256 * channels)
    occurs = counts > 0
    beside_another = counts[1:-1] @ (occurs[:-2] | occurs[2:])
    return bool(beside_another > _DENSE * survey.size and occurs.sum() > _MANY_VALUES * channels)


def likely_model(survey: np.ndarray) -> Model:
    return _grey_model(survey[..., 0]) if is_grey(survey) else _colour_model(survey)


def every_model(survey: np.ndarray) -> list[Model]:
    """All that may be the best."""
    models = [Model(False, False), Model(True, False), Model(True, True)]
    if not is_grey(survey):
        return [*models, Model(False, True)]
    hole, _ = _commonest(survey[0, :, 0])
    return [*models, Model(False, False, hole), Model(True, False, hole)]


def _colour_model(survey: np.ndarray) -> Model:
    pixels = survey @ (1 << (CHANNEL_BITS * np.arange(3)))
    flat = np.count_nonzero((pixels[0] == pixels[1]) & (pixels[0] == pixels[2]))
    if flat > _FLAT * len(_SURVEYED) or _commonest(pixels[0])[1] <= _FEW_COLOURS:
        return Model(True, True)
    steps = survey[1:3] - survey[0]
    red_and_blue, green = steps[..., ::2], steps[..., 1:2]
    return Model(
        False, np.abs(red_and_blue - green).sum() < _UNRELATED * np.abs(red_and_blue).sum()
    )


def _grey_model(survey: np.ndarray) -> Model:
    here, west, north, north_west = survey
    hole, greys = _commonest(here)
    if greys <= _FEW_GREYS:
        return Model(True, False)
    holes, steps = (survey[:3] == hole).sum(axis=0), np.abs(here - west) + np.abs(here - north)
    rest, rim = holes == 0, (holes == 1) | (holes == 2)
    jumps, places = steps @ rim / max(steps.sum(), 1), np.count_nonzero(rest)
    repeating = np.count_nonzero(rest & ((here == west) | (here == north)))
    planar = np.count_nonzero(rest & (here + north_west == west + north))
    large = steps > _LARGE_STEP * (here.max() - here.min())
    sharpness = np.count_nonzero(large & rest) / (np.count_nonzero(steps * rest) or 1)
    if places >= _FEW_PLACES and repeating < _REPEATING * places and planar < _PLANAR * places:
        if jumps < _PHOTO_JUMPS and np.count_nonzero(holes == 3) < _LARGE_HOLES * len(here):
            return Model(False, False)
        return Model(True, True) if sharpness > _INK else Model(False, False, hole)
    if (
        sharpness < _SHARP
        and jumps > _GRAPHIC_JUMPS
        and np.count_nonzero(rim) > _RAGGED * len(here)
    ):
        return Model(True, False, hole)
    return Model(True, bool(np.count_nonzero(large) >= _SHARP * np.count_nonzero(steps)))


def _commonest(values: np.ndarray) -> tuple[int, int]:
    """The commonest of `values`, and how many different ones there are."""
    different, counts = np.unique(values, return_counts=True)
    return int(different[counts.argmax()]), len(different)
