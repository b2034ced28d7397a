"""Total variation inpainting (Chan and Shen), and the split into structure and texture."""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, Picture, pixel_list
from inpainting.jit import kernel
from inpainting.options import Count, Flag, Positive
from inpainting.progress import steps
from inpainting.solvers.neighbours import dilate
from inpainting.solvers.pyramid import rough_fill

# Chambolle and Pock's steps, whose product may not exceed 1/8. Values move by far less than the
# unit-length dual field does, so a short primal step converges sooner.
PRIMAL_STEP = 0.05
DUAL_STEP = 1 / (8 * PRIMAL_STEP)
# The split needs only the fine detail gone, which happens first.
SPLIT_ITERATIONS = 40


def tv(
    image: Picture,
    hole: Mask,
    *,
    iterations: Count = 300,
    denoise: Flag = False,
    fidelity: Positive = 20.0,
) -> Picture:
    """Fill with the shortest level lines, which keeps edges sharp but bridges only narrow gaps.

    With `denoise`, known pixels are smoothed too; `fidelity` is the paper's λ, their pull back
    towards the data. Channels share one gradient norm, so their edges coincide.
    """
    filled = rough_fill(image, hole)
    ahead, dual = filled.copy(), np.zeros((*image.shape, 2), np.float32)
    moving = np.ones_like(hole) if denoise else hole
    pull = np.where(hole, 0, PRIMAL_STEP * fidelity).astype(np.float32)
    pixels, band = pixel_list(moving), pixel_list(dilate(moving, 1))
    for _ in steps(range(iterations)):
        _ascend(ahead, band, dual)
        _descend(image, pull, dual, pixels, filled, ahead)
    return filled


def split_layers(image: Picture, hole: Mask, fidelity: float) -> tuple[Picture, Picture]:
    """Structure and texture, which add up to the picture outside the hole."""
    structure = tv(image, hole, iterations=SPLIT_ITERATIONS, denoise=True, fidelity=fidelity)
    return structure, (image - structure) * ~hole[..., None]


@kernel
def _ascend(image: Picture, pixels: Indices, dual: Floats) -> None:
    """Move the dual field along the gradient, and keep it within the unit ball."""
    height, width, channels = image.shape
    for index in range(len(pixels)):
        y, x = pixels[index, 0], pixels[index, 1]
        below, right = min(y + 1, height - 1), min(x + 1, width - 1)
        length = 0.0
        for c in range(channels):
            dual[y, x, c, 0] += DUAL_STEP * (image[below, x, c] - image[y, x, c])
            dual[y, x, c, 1] += DUAL_STEP * (image[y, right, c] - image[y, x, c])
            length += dual[y, x, c, 0] ** 2 + dual[y, x, c, 1] ** 2
        if length > channels:
            shrink = np.sqrt(channels / length)
            for c in range(channels):
                dual[y, x, c, 0] *= shrink
                dual[y, x, c, 1] *= shrink


@kernel
def _descend(
    data: Picture, pull: Floats, dual: Floats, pixels: Indices, image: Picture, ahead: Picture
) -> None:
    """Move the picture along the dual field's divergence; `ahead` extrapolates the move."""
    for index in range(len(pixels)):
        y, x = pixels[index, 0], pixels[index, 1]
        keep = 1 / (1 + pull[y, x])
        for c in range(image.shape[2]):
            divergence = dual[y, x, c, 0] + dual[y, x, c, 1]
            if y > 0:
                divergence -= dual[y - 1, x, c, 0]
            if x > 0:
                divergence -= dual[y, x - 1, c, 1]
            moved = keep * (image[y, x, c] + PRIMAL_STEP * divergence + pull[y, x] * data[y, x, c])
            ahead[y, x, c] = 2 * moved - image[y, x, c]
            image[y, x, c] = moved
