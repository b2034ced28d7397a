"""Grossauer's segmentation: regions grow by reaction and diffusion until edges stop them."""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, pad
from inpainting.jit import kernel
from inpainting.solvers.neighbours import nearest_true

# The longest step at which the stiff potential is still stable.
TIME_STEP = 0.025
# A pixel whose phase rises more slowly than this has reached its steady state.
STEADY = 0.05
# Smaller segments hold no texture worth sampling, and go to their neighbours.
MIN_AREA = 64


def segment(forcing: Floats, hole: Mask) -> Indices:
    """Label every pixel with a segment that meets the hole. `forcing` is α‖∇g‖ of equation 4."""
    frame = pad(np.ones_like(hole), 1, "constant")
    labels, forcing = np.where(frame, 0, -1), pad(forcing.astype(np.float64), 1)
    seeds = np.flatnonzero(pad(hole, 1, "constant"))
    seeds = seeds[np.argsort(forcing.flat[seeds], kind="stable")]
    phase, queued = np.full(frame.size, -1.0), np.zeros(frame.size, bool)
    queue, reached = np.empty((2, frame.size), np.int64)
    _grow_segments(
        forcing.ravel(), frame.shape[1], seeds, labels.ravel(), phase, queued, queue, reached
    )
    labels = labels[1:-1, 1:-1]
    kept = (labels > 0) & (np.bincount(labels.ravel())[labels] >= MIN_AREA)
    return labels[nearest_true(kept)] if kept.any() else np.zeros_like(labels)


@kernel
def _grow_segments(
    forcing: Floats,
    width: int,
    seeds: Indices,
    labels: Indices,
    phase: Floats,
    queued: Mask,
    queue: Indices,
    reached: Indices,
) -> None:
    """Front tracking: only a pixel whose neighbour has just risen is evolved."""
    for label, seed in enumerate(seeds, 1):
        if labels[seed]:
            continue
        phase[seed], queue[0], reached[0] = 1.0, seed, seed
        head, tail, count = 0, 1, 1
        while head < tail:
            risen = queue[head % len(queue)]
            queued[risen] = False
            head += 1
            for step in (-width, -1, 1, width):
                at = risen + step
                if labels[at]:
                    continue
                drive = phase[at - width] + phase[at - 1] + phase[at + 1] + phase[at + width]
                s = phase[at]
                while True:
                    rate = drive - 4 * s - (s * s - 1) * (9 * s + 57 / 8) - forcing[at]
                    if rate < STEADY:
                        break
                    s += TIME_STEP * rate
                if s > phase[at]:
                    if phase[at] == -1:
                        reached[count] = at
                        count += 1
                    phase[at] = s
                    if not queued[at]:
                        queue[tail % len(queue)], queued[at] = at, True
                        tail += 1
        for at in reached[:count]:
            labels[at], phase[at] = label * (phase[at] > 0), -1.0
