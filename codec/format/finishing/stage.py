"""The finishing part: which filter to run, how strongly, and where not."""

import io

import numpy as np

from bitstream.block_map import decode_block_map
from bitstream.fields import FieldReader
from codec.format.finishing.network import corrections
from codec.format.tree.canvas import VALUE_LIMIT
from codec.format.tree.leaves import ROOT, Tree
from codec.format.tree.parameters import Parameters
from inpainting.jit import kernel

FILTERS = 2  # tables: 1 is trained for PSNR, 2 for the eye
FULL_STRENGTH = 8


def finish(planes: np.ndarray, tree: Tree, parameters: Parameters, data: bytes) -> np.ndarray:
    """Filter `planes` as the tile's finishing part says."""
    fields = FieldReader(io.BytesIO(data), "a tile's finishing")
    number = fields.number("its filter", 1, FILTERS)
    strengths = [fields.number("a strength", highest=2 * FULL_STRENGTH) for _ in planes]
    skipped = decode_block_map(fields.stream.read(), root_grid(planes))
    changes = corrections(planes, tree, parameters, number)
    return apply_corrections(planes, changes, parameters.step, strengths, skipped)


def root_grid(planes: np.ndarray) -> tuple[int, int]:
    """How many roots there are, down and across."""
    return -(-planes.shape[1] // ROOT), -(-planes.shape[2] // ROOT)


def apply_corrections(
    planes: np.ndarray, changes: np.ndarray, step: int, strengths: list[int], skipped: np.ndarray
) -> np.ndarray:
    """The planes plus `changes`, each plane at its strength, but for the skipped roots."""
    result = np.empty_like(planes)
    _apply(planes, changes, step * np.array(strengths), skipped, result)
    return result


@kernel
def _apply(
    planes: np.ndarray,
    changes: np.ndarray,
    gains: np.ndarray,
    skipped: np.ndarray,
    result: np.ndarray,
) -> None:
    for plane in range(len(planes)):
        for y in range(planes.shape[1]):
            for x in range(planes.shape[2]):
                gain = 0 if skipped[y // ROOT, x // ROOT] else gains[plane]
                change = changes[y // 2, x // 2, 4 * plane + 2 * (y % 2) + x % 2]
                value = planes[plane, y, x] + ((change * gain + 1024) >> 11)
                result[plane, y, x] = min(max(value, -VALUE_LIMIT), VALUE_LIMIT)
