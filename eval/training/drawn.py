"""Random screenshots, drawings, depth maps and masks, so that no reported picture is trained on."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from scipy import ndimage

SIDE = 384

_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_FACES = ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono", "DejaVuSerif", "STIXGeneral")
_LETTERS = list("etaoinshrdlcumwfgypbvk.,TSAC012-M5I:")
_FILTERS = (Image.Resampling.BOX, Image.Resampling.BICUBIC, Image.Resampling.LANCZOS)


def _colour(rng: Generator) -> tuple[int, ...]:
    grey = int(rng.choice([0, 255, int(rng.integers(256))]))
    return (grey,) * 3 if rng.random() < 0.5 else tuple(rng.integers(256, size=3).tolist())


def _paint(rng: Generator) -> Image.Image:
    """A flat colour or a gradient."""
    if rng.random() < 0.7:
        return Image.new("RGB", (SIDE, SIDE), _colour(rng))
    y, x = np.mgrid[:SIDE, :SIDE] / SIDE - rng.random((2, 1, 1))
    along = np.clip(
        [y + 0.5, x + rng.normal() * y + 0.5, 2 * np.hypot(x, y)][rng.integers(3)], 0, 1
    )
    ramp = along[..., None] * _colour(rng) + (1 - along[..., None]) * _colour(rng)
    return Image.fromarray(np.rint(ramp).astype(np.uint8))


def _text(rng: Generator, lines: int) -> Image.Image:
    """The coverage of some lines of words: hard, smoothed, or placed by quarters of a pixel."""
    size, zoom = int(rng.integers(10, 30)), int(rng.choice([1, 1, 2, 4]))
    font = ImageFont.truetype(_FONTS / f"{rng.choice(_FACES)}.ttf", size * zoom)
    cover = Image.new("L", (SIDE * zoom, SIDE))
    cover = cover.resize((SIDE * zoom, SIDE * zoom))
    draw = ImageDraw.Draw(cover)
    draw.fontmode = "1" if rng.random() < 0.15 else "L"
    odds = 1 / np.arange(3, len(_LETTERS) + 3)
    words = [
        "".join(rng.choice(_LETTERS, rng.integers(2, 9), p=odds / odds.sum())) for _ in range(60)
    ]
    left, top = rng.integers(SIDE // 2, size=2)
    for line in range(lines):
        place = (left * zoom, (top + line * (size * 4 // 3)) * zoom)
        draw.text(place, " ".join(rng.choice(words, rng.integers(1, 12))), 255, font)
    return cover.reduce(zoom)


def _outline(rng: Generator) -> np.ndarray:
    """The corners of a blob or a polygon, in sides of the picture."""
    turn = np.linspace(0, 2 * np.pi, rng.choice([4, 6, 200, 200]))
    radius = 1 + sum(
        rng.normal() * 0.3 / k * np.cos(k * turn + rng.random() * 6) for k in (2, 3, 7)
    )
    return rng.random(2) + (radius * np.array([np.cos(turn), np.sin(turn)])).T * rng.uniform(
        0.03, 0.3, 2
    )


def screenshot(rng: Generator, photos: Sequence[np.ndarray]) -> np.ndarray:
    page = _paint(rng)
    for _ in range(rng.integers(2, 9)):
        corner, cover = rng.integers(SIDE, size=2) - 40, Image.new("L", (4 * SIDE, 4 * SIDE))
        box = 4 * np.append(corner, corner + rng.integers(30, 250, 2))
        width = int(rng.choice([4, 8, 999]))
        ImageDraw.Draw(cover).rounded_rectangle(
            box.tolist(), rng.choice([0, 20, 50]), None, 255, width
        )
        cover = cover.reduce(4)
        if rng.random() < 0.3:
            page.paste((0, 0, 0), mask=cover.filter(ImageFilter.GaussianBlur(rng.uniform(2, 15))))
        page.paste(_paint(rng), mask=cover)
    for _ in range(rng.integers(4)):
        side = int(rng.choice([16, 32, 48, 110]))
        icon = Image.fromarray(photos[int(rng.integers(len(photos)))]).resize((side, side))
        for _ in range(rng.integers(1, 3)):
            page.paste(icon, tuple(rng.integers(SIDE, size=2).tolist()))
    for _ in range(rng.integers(1, 4)):
        page.paste(_colour(rng), mask=_text(rng, int(rng.integers(1, 20))))
    return np.array(
        page.quantize(16, dither=Image.Dither.NONE).convert("RGB") if rng.random() < 0.1 else page
    )


def drawing(rng: Generator) -> np.ndarray:
    zoom, large = 4, 4 * SIDE
    page = Image.new("RGB", (large, large), _colour(rng))
    ink, pen = _colour(rng), int(rng.choice([0, 4, 7, 16]))
    for _ in range(rng.integers(4, 24)):
        corners, cover = (_outline(rng) * large).ravel().tolist(), Image.new("L", page.size)
        ImageDraw.Draw(cover).polygon(corners, int(rng.choice([255, 255, 140])))
        page.paste(_paint(rng).resize(page.size, Image.Resampling.NEAREST), mask=cover)
        if pen:
            ImageDraw.Draw(page).line(corners, ink, pen, "curve")
    for _ in range(rng.integers(3)):
        page.paste(_colour(rng), mask=_text(rng, 4).resize(page.size, Image.Resampling.BICUBIC))
    size = tuple((large // zoom - rng.integers(2) * rng.integers(60, size=2)).tolist())
    page = page.resize(size, _FILTERS[rng.integers(3)])
    return np.array(page.convert("L"))[..., None] if rng.random() < 0.2 else np.array(page)


def _noise(rng: Generator, grain: float) -> np.ndarray:
    noise = ndimage.gaussian_filter(rng.normal(size=(SIDE, SIDE)), grain)
    return noise / noise.std()


def depth_map(rng: Generator) -> np.ndarray:
    """Overlapping surfaces: clean as if rendered, or with a sensor's noise and holes."""
    y, x = np.mgrid[:SIDE, :SIDE] / SIDE
    ragged, depth = rng.choice([0, 0.4, 1]), np.zeros((SIDE, SIDE))
    for layer in range(rng.integers(4, 20)):
        cover = Image.new("1", (SIDE, SIDE), layer == 0)
        ImageDraw.Draw(cover).polygon((_outline(rng) * SIDE).ravel().tolist(), 1)
        surface = (
            0.3 + layer / 30 + rng.normal(0, 0.15) * (x - 0.5) + rng.normal(0, 0.15) * (y - 0.5)
        )
        surface += rng.choice([0, 0.003, 0.015]) * _noise(rng, rng.uniform(8, 25))
        depth = np.where(np.array(cover), surface, depth)
    jitter = [ragged * _noise(rng, 1.2) for _ in range(2)]
    depth = ndimage.map_coordinates(
        depth, np.array([y, x]) * SIDE + jitter, order=0, mode="nearest"
    )
    steps = np.exp(rng.uniform(np.log(20), np.log(600 if ragged else 5000)))
    depth = depth * steps + ragged**2 * rng.uniform(0, 0.6) * _noise(rng, rng.uniform(0.6, 2.5))
    edges = ndimage.gaussian_gradient_magnitude(depth / steps, 2)
    holes = ragged * (edges * 60 + 0.25 * _noise(rng, 1.5) + 0.4 * _noise(rng, 12)) > 0.9
    return np.where(holes, 0, np.clip(np.rint(depth), 1, 65535)).astype(np.uint16)[..., None]


def mask(rng: Generator) -> np.ndarray:
    field = _noise(rng, rng.uniform(6, 20)) + rng.uniform(0, 0.2) * _noise(rng, 1)
    return (field > rng.normal(0, 0.5)).astype(np.uint8)[..., None]
