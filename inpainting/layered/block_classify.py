"""Rane, Sapiro and Bertalmio, "Structure and texture filling-in of missing image blocks"."""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Mask, Picture
from inpainting.diffusion.bertalmio import bertalmio
from inpainting.options import Count, Fraction, PatchSize, Strokes, Whole
from inpainting.patches.partial_fill import PartialFill, spiral_order
from inpainting.patches.sources import usable_pixels
from inpainting.progress import stage
from inpainting.solvers.neighbours import nearest_true
from inpainting.texture.efros_leung import SEARCH_RADIUS, TOLERANCE, grow_pixels

# A peak or dip must stand out by this much to count. Lower takes sensor noise for texture.
MIN_RELIEF = 0.015
# Distances at which an extremum is looked for; the longer finds it in wide stripes too.
REACHES = (1, 4)


def block_classify(
    image: Picture,
    hole: Mask,
    *,
    block_size: Count = 8,
    threshold: Fraction = 0.45,
    patch_size: PatchSize = 9,
    source: Strokes = None,
    seed: Whole = 0,
) -> Picture:
    """Fill each block by `efros-leung` if it lies among texture, and otherwise by `bertalmio`.

    It does if over `threshold` of the pixels in the eight blocks around it are local extrema.
    """
    textured = hole & textured_blocks(image, hole, block_size, threshold)
    if textured.any():
        with stage(0, 0.5):
            partial = PartialFill(
                image, hole, usable_pixels(hole, source), patch_size, SEARCH_RADIUS
            )
            order = spiral_order(hole)
            image = grow_pixels(partial, order[textured[*order.T]], TOLERANCE, seed)
    if np.array_equal(textured, hole):
        return image
    with stage(0.5, 1):
        return bertalmio(image, hole & ~textured)


def textured_blocks(image: Picture, hole: Mask, block_size: int, threshold: float) -> Mask:
    """The verdict on each pixel's block. One with nothing known nearby follows the nearest."""
    grey = np.where(hole, np.nan, image.mean(axis=2))
    extrema = np.zeros_like(hole)
    for axis in (0, 1):
        index = np.arange(hole.shape[axis])
        for reach in REACHES:
            before, after = (
                grey - grey.take(index + step, axis, mode="clip") for step in (-reach, reach)
            )
            extrema |= np.minimum(before, after) > MIN_RELIEF
            extrema |= np.maximum(before, after) < -MIN_RELIEF

    def count_around(mask: Mask) -> np.ndarray:
        counts = mask.astype(np.int64)
        for axis, size in enumerate(hole.shape):
            counts = np.add.reduceat(counts, np.arange(0, size, block_size), axis)
        return ndimage.convolve(counts, np.ones((3, 3), int), mode="constant")

    known = count_around(~hole)
    verdicts = (count_around(extrema) > threshold * known)[nearest_true(known > 0)]
    return verdicts[*np.indices(hole.shape) // block_size]
