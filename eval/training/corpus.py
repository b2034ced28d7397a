"""Coded crops to train on: photos at every quality, and some grey and drawn pictures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from codec.encoding.lossy.drafts import Draft, Setup, make_draft
from codec.encoding.lossy.graphic_drafts import geometry_drafts, with_copies
from codec.encoding.lossy.tile import first_setup
from codec.encoding.lossy.tuning import TUNES, Tuning
from codec.format.colour import GREY_LEVEL
from eval.training import drawn

_FINEST, _COARSEST = 2.5, 55  # steps in grey levels, drawn evenly by their logarithm
_KINDS = {
    "photo": 0.77,
    "sky": 0.03,
    "grey": 0.05,
    "screenshot": 0.05,
    "drawing": 0.05,
    "depth": 0.05,
}
_WITHOUT_INPAINTING = 0.25  # so that `inpainting=False` is served as well as the default
_LOG_LINES_A_PIXEL = 4
_SKY_SIDE = 256


def scaled(count: int, budget: float) -> int:
    """A share of the usual work, but never none."""
    return max(round(count * budget), 2)


def coded_crops(*arguments: Any) -> Iterator[Draft]:
    """A draft for each of `crop_setups`, with its log of decisions."""
    for setup in crop_setups(*arguments):
        yield make_draft(replace(setup, log_lines=_LOG_LINES_A_PIXEL * setup.goal.planes[0].size))


def crop_setups(
    photos: Sequence[np.ndarray],
    tunes: Sequence[str],
    count: int,
    side: int,
    efforts: Sequence[int],
    seed: int,
    finest: float = _FINEST,
    coarsest: float = _COARSEST,
) -> Iterator[Setup]:
    """`count` random crops, ready to be searched."""
    random = np.random.default_rng(seed)
    for number in range(count):
        kind = random.choice(list(_KINDS), p=list(_KINDS.values()))
        crop = _crop(random, _picture(random, kind, photos, number), side)
        step = (
            np.exp(random.uniform(*np.log([finest, coarsest])))
            * GREY_LEVEL
            * (crop.shape[2] / 3) ** 0.5
        )
        effort = efforts[number % len(efforts)]
        inpainting = random.random() > _WITHOUT_INPAINTING
        tuning = Tuning(round(step), TUNES[random.choice(tunes)], effort, inpainting, False, None)
        care = np.ones((side, side), bool)
        setup = first_setup(crop, care, 8, tuning)
        if inpainting:
            setup = with_copies(setup)
        over_geometry = geometry_drafts(setup, care, 2) if inpainting and kind == "depth" else []
        yield over_geometry[0].setup if over_geometry else setup


def _picture(
    random: np.random.Generator, kind: str, photos: Sequence[np.ndarray], number: int
) -> np.ndarray:
    if kind == "screenshot":
        return drawn.screenshot(random, photos)
    if kind == "drawing":
        return drawn.drawing(random)
    if kind == "sky":
        return _sky(random)
    if kind == "depth":
        depth = np.atleast_3d(drawn.depth_map(random))
        return depth if depth.dtype == np.uint8 else (depth * (255 / depth.max())).astype(np.uint8)
    photo = photos[number % len(photos)]
    photo = np.rot90(photo, random.choice(4, p=(0.7, 0.1, 0.1, 0.1)))[:, :: random.choice((1, -1))]
    return photo[..., 1:2] if kind == "grey" else photo


def _sky(random: np.random.Generator) -> np.ndarray:
    """A gentle gradient with a little noise or none."""
    y, x = np.indices((_SKY_SIDE, _SKY_SIDE)) / _SKY_SIDE - 0.5
    shapes = np.dstack([x, y, x * y, x * x, y * y])
    colours = random.normal(0, 25, (5, 1)) + random.normal(0, 12, (5, 3))
    noise = random.normal(0, random.choice((0, 0.5, 1.5)), (*x.shape, 3))
    return (
        np.rint(random.uniform(50, 205, 3) + shapes @ colours + noise).clip(0, 255).astype(np.uint8)
    )


def _crop(random: np.random.Generator, picture: np.ndarray, side: int) -> np.ndarray:
    short = [(0, max(side - length, 0)) for length in picture.shape[:2]]
    picture = np.pad(picture, [*short, (0, 0)], mode="reflect")
    y, x = (random.integers(length - side + 1) for length in picture.shape[:2])
    return np.ascontiguousarray(picture[y : y + side, x : x + side])
