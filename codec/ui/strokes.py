"""From the page's marks to the masks that `lacuna restore` takes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from codec.ui.messages import Search, Stroke

_MASK_OF_TOOL = {"brush": "mask", "guide": "guides", "source": "source"}


def draw_masks(
    marks: Iterable[Stroke | Search], shape: tuple[int, int], find: Callable[[str], np.ndarray]
) -> dict[str, np.ndarray]:
    """By the name of their flag. Only "mask" is there even when it is empty."""
    masks = defaultdict[str, np.ndarray](lambda: np.zeros(shape, bool))
    hole = masks["mask"]
    for mark in marks:
        if isinstance(mark, Search):
            hole |= find(mark.damage)
            continue
        is_eraser = mark.tool == "eraser"
        touched = list(masks.values()) if is_eraser else [masks[_MASK_OF_TOOL[mark.tool]]]
        for window, covered in _footprints(mark, shape):
            for mask in touched:
                mask[window][covered] = not is_eraser
    return {name: mask for name, mask in masks.items() if mask is hole or mask.any()}


def covered_by(stroke: Stroke, shape: tuple[int, int]) -> np.ndarray:
    mask = np.zeros(shape, bool)
    for window, covered in _footprints(stroke, shape):
        mask[window] |= covered
    return mask


def _footprints(
    stroke: Stroke, shape: tuple[int, int]
) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
    """For each straight piece, a window and the pixels in it whose centres the brush covers."""
    radius, points = stroke.size / 2, np.array([stroke.points[0], *stroke.points])
    for start, end in pairwise(points):
        left, top = (np.minimum(start, end) - radius).clip(0, shape[::-1]).astype(int)
        right, bottom = (np.maximum(start, end) + radius + 1).clip(0, shape[::-1]).astype(int)
        x = np.arange(left, right) + 0.5 - start[0]
        y = np.arange(top, bottom)[:, None] + 0.5 - start[1]
        across, down = end - start
        along = ((x * across + y * down) / (across**2 + down**2 or 1)).clip(0, 1)
        covered = (x - along * across) ** 2 + (y - along * down) ** 2 <= radius**2
        yield np.s_[top:bottom, left:right], covered
