"""The painter: a network of the finishing filter's shape that works texture into the picture.

It sees the plain picture and the synthesised texture. It answers how much of that texture each
cell takes, how far the picture's own detail is sharpened, and what else to add to each pixel.
"""

import io
from typing import NamedTuple

import numpy as np

from bitstream.fields import FieldReader
from codec.format.detail.recipe import Recipe, unpack_recipe
from codec.format.detail.synthesis import Scales, add_texture, local_size, split_scales
from codec.format.finishing.inputs import ACTIVATION_LIMIT, ONE, cell_facts, network_input
from codec.format.finishing.network import run_network
from codec.format.tree.canvas import VALUE_LIMIT
from codec.format.tree.leaves import Tree
from codec.format.tree.parameters import Parameters
from inpainting.jit import kernel

PAINTERS = 1  # tables

# A cell's answers: a stroke for each of four pixels of three planes, then four gates.
LUMA_GATE, CHROMA_GATE, FINE_GATE, MIDDLE_GATE, ANSWERS = range(12, 17)

FIRST_TEXTURE, _LOUDNESS = 27, 31  # inputs, after those of the finishing filter


class Easel(NamedTuple):
    """What the painter works from."""

    scales: Scales
    texture: np.ndarray  # [plane, y, x]
    loudness: np.ndarray  # of the luma's texture, around each pixel
    facts: np.ndarray
    step: int

    @property
    def stroke_sizes(self) -> np.ndarray:
        """What an answer of one adds to each pixel: nothing, where all is flat and should be."""
        return np.minimum(self.scales.activity + self.loudness, self.step // 2)

    def inputs(self, first: int, last: int) -> np.ndarray:
        """Rows `first` to `last` of cells, with a frame of zeros."""
        cells = network_input(self.scales.blurred[0], self.facts, self.step, first, last)
        inside, least = cells[1:-1, 1:-1], self.step // 16 + 1
        gains = (ONE << 16) // (self.loudness[2 * first : 2 * last : 2, ::2] + np.int64(least))
        inside[..., _LOUDNESS] = 2 * ONE - ((gains * least) >> 15)
        for pixel, (y, x) in enumerate(np.ndindex(2, 2)):
            texture = self.texture[0, 2 * first + y : 2 * last : 2, x::2]
            scaled = (texture * gains + (1 << 15)) >> 16
            inside[..., FIRST_TEXTURE + pixel] = scaled.clip(-ACTIVATION_LIMIT, ACTIVATION_LIMIT)
        return cells


def run_painter(
    planes: np.ndarray, tree: Tree, parameters: Parameters, painter: bytes, detail: bytes
) -> np.ndarray:
    """`planes` as a tile's `painter` and `detail` parts say."""
    number = FieldReader(io.BytesIO(painter), "a tile's painter").number("its table", 1, PAINTERS)
    recipe = unpack_recipe(detail, planes.shape, has_boost=False)
    return paint(set_up_easel(split_scales(planes), recipe, tree, parameters), number)


def set_up_easel(scales: Scales, recipe: Recipe, tree: Tree, parameters: Parameters) -> Easel:
    """The plain picture, and beside it the texture of `recipe`."""
    texture = add_texture(np.zeros_like(scales.blurred[0]), scales, recipe)
    facts = cell_facts(tree, parameters)
    return Easel(scales, texture, local_size(texture[0]), facts, parameters.step)


def paint(easel: Easel, number: int) -> np.ndarray:
    """The planes as the table `number` paints them."""
    rows, columns = (side // 2 for side in easel.loudness.shape)
    answers = run_network("painter", number, easel.inputs, (rows, columns, ANSWERS))
    planes = np.empty_like(easel.texture)
    _mix(easel.scales.blurred, easel.texture, easel.stroke_sizes, answers, planes)
    return planes


@kernel
def _mix(
    blurred: np.ndarray,
    texture: np.ndarray,
    stroke_sizes: np.ndarray,
    answers: np.ndarray,
    planes: np.ndarray,
) -> None:
    for plane in range(len(planes)):
        gate = CHROMA_GATE if plane else LUMA_GATE
        for y in range(planes.shape[1]):
            for x in range(planes.shape[2]):
                answer, own = answers[y // 2, x // 2], np.int64(blurred[0, plane, y, x])
                added = np.int64(texture[plane, y, x]) * (ONE + answer[gate])
                added += np.int64(stroke_sizes[y, x]) * answer[4 * plane + 2 * (y % 2) + x % 2]
                if plane == 0:
                    once, twice = np.int64(blurred[1, 0, y, x]), blurred[2, 0, y, x]
                    added += (own - once) * answer[FINE_GATE] + (once - twice) * answer[MIDDLE_GATE]
                value = own + ((added + ONE // 2) >> 8)
                planes[plane, y, x] = min(max(value, -VALUE_LIMIT), VALUE_LIMIT)
