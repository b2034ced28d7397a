"""Chan and Shen, "Non-texture inpainting by curvature-driven diffusions"."""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, Picture, pad
from inpainting.diffusion.total_variation import tv
from inpainting.jit import inner, kernel
from inpainting.options import Count, Flag, Positive
from inpainting.progress import stage, steps
from inpainting.solvers.neighbours import dilate

# The step is semi-implicit and cannot overshoot, but at 1 the curvature turns to noise.
TIME_STEP = np.float32(0.4)
# Runs are whole multiples of this, so that the loops over them use vectors throughout.
RUN = 8
# Room round the picture for the stencil and for a run's overshoot.
FRAME = 5
ZERO, QUARTER, HALF, ONE = np.array([0, 0.25, 0.5, 1], np.float32)


def cdd(
    image: Picture,
    hole: Mask,
    *,
    power: Positive = 1.0,
    epsilon: Positive = 0.1,
    iterations: Count = 1000,
    denoise: Flag = False,
    fidelity: Positive = 20.0,
) -> Picture:
    """Diffuse in proportion to |curvature| ** `power`, which straightens and joins level lines.

    `epsilon` softens the gradient's norm; much below 0.1 the flow stalls before a gap is bridged.
    It starts from `tv`, which with `denoise` also settles the pixels outside the hole.
    """
    with stage(0, 0.2):
        filled = pad(tv(image, hole, denoise=denoise, fidelity=fidelity), FRAME, "edge")
    planes = np.ascontiguousarray(filled.reshape(-1, image.shape[2]).T)
    gap, inside = pad(hole, FRAME, "constant"), pad(np.ones_like(hole), FRAME, "constant")
    runs, moving = _runs(dilate(gap, 2)), gap.ravel().astype(np.float32)
    # Row 0 is for the half-point below each pixel, and row 1 for the one to its right.
    passable = np.stack([(inside & np.roll(inside, -1, axis)).ravel() for axis in (0, 1)])
    passable = passable.astype(np.float32)
    links, scratch = np.zeros_like(passable), np.zeros_like(moving)
    width, softness = gap.shape[1], np.float32(max(epsilon**2, 1e-12))
    with stage(0.2, 1):
        for _ in steps(range(iterations)):
            for u in planes:
                _step(u, width, runs, moving, passable, softness, np.float32(power), links, scratch)
    return planes.T.reshape(filled.shape)[FRAME:-FRAME, FRAME:-FRAME]


def _runs(mask: Mask) -> Indices:
    """(start, stop) of stretches of the flattened picture that cover `mask`."""
    chunks = np.logical_or.reduceat(mask.ravel(), np.arange(0, mask.size, RUN))
    return RUN * np.flatnonzero(np.diff(chunks, prepend=False, append=False)).reshape(-1, 2)


@inner
def _inverse_norms(
    u: Floats,
    start: int,
    along: int,
    aside: int,
    softness: np.float32,
    passable: Floats,
    links: Floats,
) -> None:
    """1 / |∇u| halfway from each pixel to the one `along` further on."""
    here, there = u[start:], u[start + along :]
    before, after = u[start - aside :], u[start + aside :]
    far_before, far_after = u[start + along - aside :], u[start + along + aside :]
    for i in range(len(links)):
        sideways = QUARTER * (after[i] + far_after[i] - before[i] - far_before[i])
        links[i] = passable[i] / np.sqrt((there[i] - here[i]) ** 2 + sideways**2 + softness)


@inner
def _inflow(
    u: Floats, start: int, width: int, links: Floats, damping: np.float32, out: Floats
) -> None:
    """div(links · ∇u), divided by 1 + damping × the pixel's summed links."""
    here, up, down = u[start:], u[start - width :], u[start + width :]
    left, right = u[start - 1 :], u[start + 1 :]
    to_up, to_down = links[0, start - width :], links[0, start:]
    to_left, to_right = links[1, start - 1 :], links[1, start:]
    for i in range(len(out)):
        flow = to_up[i] * (up[i] - here[i]) + to_down[i] * (down[i] - here[i])
        flow += to_left[i] * (left[i] - here[i]) + to_right[i] * (right[i] - here[i])
        out[i] = flow / (ONE + damping * (to_up[i] + to_down[i] + to_left[i] + to_right[i]))


@inner
def _weigh(links: Floats, curvature: Floats, next_curvature: Floats, power: np.float32) -> None:
    """Curvature is averaged with its sign, so that noise cancels and drives no diffusion."""
    if power == 1:
        for i in range(len(links)):
            links[i] *= HALF * abs(curvature[i] + next_curvature[i])
    else:
        for i in range(len(links)):
            links[i] *= min((HALF * abs(curvature[i] + next_curvature[i])) ** power, 1e6)


@kernel
def _step(
    u: Floats,
    width: int,
    runs: Indices,
    moving: Floats,
    passable: Floats,
    softness: np.float32,
    power: np.float32,
    links: Floats,
    scratch: Floats,
) -> None:
    strides = (width, 1)
    for start, stop in runs:
        for axis in range(2):
            along, aside = strides[axis], strides[1 - axis]
            out = links[axis, start:stop]
            _inverse_norms(u, start, along, aside, softness, passable[axis, start:], out)
    for start, stop in runs:
        _inflow(u, start, width, links, ZERO, scratch[start:stop])
    for start, stop in runs:
        for axis in range(2):
            _weigh(
                links[axis, start:stop], scratch[start:], scratch[start + strides[axis] :], power
            )
    for start, stop in runs:
        _inflow(u, start, width, links, TIME_STEP, scratch[start:stop])
    for start, stop in runs:
        values, free, change = u[start:stop], moving[start:], scratch[start:]
        for i in range(len(values)):
            values[i] += TIME_STEP * free[i] * change[i]
