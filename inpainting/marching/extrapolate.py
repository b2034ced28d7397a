"""Fill pixels in a given order, each from the finished pixels near it."""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, Picture
from inpainting.jit import inner, kernel

# How much of the first-order term is trusted. At 1, noise on the rim grows into streaks.
SLOPE_TRUST = 0.5
# Keeps a weight for neighbours that lie square to the front's direction.
MIN_ALIGNMENT = 0.05


def extrapolate(
    image: Picture, hole: Mask, times: Floats, order: Indices, radius: float
) -> Picture:
    reach = int(radius)
    offsets = np.argwhere(np.ones((2 * reach + 1,) * 2)) - reach
    lengths = np.hypot(*offsets.T)
    near = (lengths > 0) & (lengths <= radius)
    filled = image.copy()
    totals = np.empty(image.shape[2])
    _extrapolate(filled, hole, ~hole, times, order, offsets[near], 1 / lengths[near], totals)
    return filled


@inner
def _known_span(hole: Mask, y: int, x: int, dy: int, dx: int) -> tuple[int, int]:
    """Whether the pixels one step before and after (y, x) are known, as 0 or 1."""
    before = y >= dy and x >= dx and not hole[y - dy, x - dx]
    after = y + dy < hole.shape[0] and x + dx < hole.shape[1] and not hole[y + dy, x + dx]
    return int(before), int(after)


@kernel
def _extrapolate(
    image: Picture,
    hole: Mask,
    finished: Mask,
    times: Floats,
    order: Indices,
    offsets: Indices,
    closeness: Floats,
    totals: Floats,
) -> None:
    height, width, channels = image.shape
    for at in order:
        y, x = divmod(at, width)
        normal_y = times[min(y + 1, height - 1), x] - times[max(y - 1, 0), x]
        normal_x = times[y, min(x + 1, width - 1)] - times[y, max(x - 1, 0)]
        total_weight = 0.0
        for c in range(channels):
            totals[c] = 0
        for tap in range(len(offsets)):
            dy, dx = offsets[tap, 0], offsets[tap, 1]
            v, u = y - dy, x - dx
            if not (0 <= v < height and 0 <= u < width and finished[v, u]):
                continue
            # Telea's three factors: direction, distance and level set.
            weight = abs(dy * normal_y + dx * normal_x) * closeness[tap] + MIN_ALIGNMENT
            weight *= closeness[tap] ** 4 / (1 + abs(times[y, x] - times[v, u]))
            total_weight += weight
            for c in range(channels):
                totals[c] += weight * image[v, u, c]
            # Slopes of filled pixels would feed their own errors, so only known ones count.
            if not hole[v, u] and abs(dy) <= 1 and abs(dx) <= 1:
                up, down = _known_span(hole, v, u, 1, 0)
                left, right = _known_span(hole, v, u, 0, 1)
                along_y = SLOPE_TRUST * weight * dy / max(up + down, 1)
                along_x = SLOPE_TRUST * weight * dx / max(left + right, 1)
                for c in range(channels):
                    totals[c] += along_y * (image[v + down, u, c] - image[v - up, u, c])
                    totals[c] += along_x * (image[v, u + right, c] - image[v, u - left, c])
        for c in range(channels):
            image[y, x, c] = totals[c] / total_weight
        finished[y, x] = True
