"""Seeded holes. Each function returns a mask that is true where pixels are lost."""

import string
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont

Shape = tuple[int, int]

_PIXELS_PER_SCRATCH = 128 * 128
_BLOCK = 16
_TEXT_HEIGHT = 22


def scratches(shape: Shape, random: np.random.Generator) -> np.ndarray:
    """Gently bent strokes, 2 to 5 pixels wide."""
    canvas = Image.new("L", shape[::-1])
    for index in range(max(shape[0] * shape[1] // _PIXELS_PER_SCRATCH, 1)):
        heading = random.uniform(0, 2 * np.pi) + np.cumsum(random.normal(0, 0.12, 16))
        step = random.uniform(0.3, 0.7) * min(*shape, 512) / len(heading)
        path = np.cumsum(step * np.column_stack([np.cos(heading), np.sin(heading)]), axis=0)
        path += random.uniform(0.1, 0.9, 2) * canvas.size - path[len(path) // 2]
        ImageDraw.Draw(canvas).line(path.ravel().tolist(), 1, 2 + index % 4, joint="curve")
    return np.array(canvas) > 0


def text(shape: Shape, random: np.random.Generator) -> np.ndarray:
    """Lines of letters across the whole picture."""
    canvas = Image.new("L", shape[::-1])
    font = ImageFont.load_default(_TEXT_HEIGHT)
    letters = list(string.ascii_letters + " " * 10)
    for top in range(4, shape[0], 2 * _TEXT_HEIGHT):
        line = "".join(random.choice(letters, shape[1] // 6))
        ImageDraw.Draw(canvas).text((4, top), line, 255, font)
    return np.array(canvas) > 32  # with the soft rims, which a real overlay spoils too


def blocks(shape: Shape, random: np.random.Generator) -> np.ndarray:
    """A tenth of the 16×16 blocks."""
    grid = _choose((-(-shape[0] // _BLOCK), -(-shape[1] // _BLOCK)), 0.1, random)
    return grid.repeat(_BLOCK, 0).repeat(_BLOCK, 1)[: shape[0], : shape[1]]


def pixels(shape: Shape, random: np.random.Generator) -> np.ndarray:
    """Nine pixels in ten."""
    return _choose(shape, 0.9, random)


def object_sized(shape: Shape, random: np.random.Generator, share: float = 0.1) -> np.ndarray:
    """One lumpy hole, this share of the picture."""
    y, x = ((np.arange(length) + 0.5) / length - random.uniform(0.35, 0.65) for length in shape)
    angle = np.arctan2(y[:, None], x)
    outline = 1 + sum(
        0.3 / lobes * np.cos(lobes * angle + random.uniform(0, 2 * np.pi)) for lobes in (2, 3, 5)
    )
    reach = np.hypot(y[:, None], x) / outline
    return reach <= np.quantile(reach, share)


def _choose(shape: Shape, share: float, random: np.random.Generator) -> np.ndarray:
    count = shape[0] * shape[1]
    return random.permutation(count).reshape(shape) < max(round(share * count), 1)


DAMAGE: dict[str, Callable[[Shape, np.random.Generator], np.ndarray]] = {
    "scratches": scratches,
    "text": text,
    "blocks": blocks,
    "pixels": pixels,
    "object": object_sized,
}
