"""Bertalmio, Sapiro, Caselles and Ballester, "Image inpainting"."""

import numpy as np

from inpainting.arrays import Floats, Indices, Mask, Picture
from inpainting.jit import kernel
from inpainting.options import Count, Fraction, Whole
from inpainting.progress import stage, steps
from inpainting.solvers.neighbours import CROSS, DIAGONALS, dilate, neighbour_table
from inpainting.solvers.pyramid import pyramid, rough_fill, seeded_from

# Columns of the neighbour table.
_AROUND = [(0, 0), *CROSS, *DIAGONALS]
HERE, UP, LEFT, RIGHT, DOWN, UP_LEFT, UP_RIGHT, DOWN_LEFT, DOWN_RIGHT = range(9)
# Keeps the isophote's direction finite where the picture is flat.
FLAT = np.float32(1e-8)
# Diffusion steps on the known rim first. More: isophotes less noisy, but the rim's detail is lost.
PRESMOOTHING = 2
# The colour model's angles are undefined at black, so the picture is lifted by this much.
BLACK_LIFT = 0.1


def bertalmio(
    image: Picture,
    hole: Mask,
    *,
    iterations: Count = 50,
    transport_steps: Count = 15,
    diffusion_steps: Whole = 2,
    time_step: Fraction = 0.1,
    levels: Count = 2,
) -> Picture:
    """Carry the Laplacian along isophotes into the hole.

    Each of the `iterations` at each of the `levels` takes `transport_steps` (the paper's A) and
    then `diffusion_steps` (B) of curvature flow, which keeps the isophotes from crossing.
    """
    is_colour = image.shape[2] == 3
    layers = pyramid(_to_spherical(image) if is_colour else image, hole, levels)
    while len(layers) > 1 and not layers[-1][1].any():
        layers.pop()
    filled = rough_fill(*layers[-1])
    for level, (layer, gap) in reversed(list(enumerate(layers))):
        if level < len(layers) - 1:
            filled = seeded_from(filled, layer, gap)
        inside, band = (_table(mask) for mask in (gap, dilate(gap, 2)))
        planes = np.ascontiguousarray(filled.reshape(gap.size, -1).T)
        change, smoothness = np.empty(len(band), np.float32), np.empty(gap.size, np.float32)
        for plane in planes:
            _flow_by_curvature(plane, band, PRESMOOTHING, time_step, change)
        with stage(4.0 ** -(level + 1), 4.0**-level):
            for _ in steps(range(iterations)):
                for plane in planes:
                    _transport(plane, inside, band, transport_steps, time_step, smoothness, change)
                    _flow_by_curvature(plane, inside, diffusion_steps, time_step, change)
        filled = planes.T.reshape(layer.shape)
    return _from_spherical(filled) if is_colour else filled


def _table(mask: Mask) -> Indices:
    return neighbour_table(mask, _AROUND).astype(np.uint32)


def _to_spherical(image: Picture) -> Picture:
    """The paper's colour model: a length and two sines, so that mixing makes no new hues."""
    red, green, blue = np.moveaxis(image + BLACK_LIFT, 2, 0)
    floor = np.hypot(red, green)
    length = np.hypot(floor, blue)
    return np.dstack([length / np.float32(2), blue / length, green / floor])


def _from_spherical(model: Picture) -> Picture:
    half_length, rise, turn = np.moveaxis(model, 2, 0)
    floor = 2 * half_length * np.sqrt(1 - rise**2)
    colours = [floor * np.sqrt(1 - turn**2), floor * turn, 2 * half_length * rise]
    return np.dstack(colours) - np.float32(BLACK_LIFT)


@kernel
def _transport(
    u: Floats,
    inside: Indices,
    band: Indices,
    count: int,
    time_step: float,
    smoothness: Floats,
    change: Floats,
) -> None:
    """Equations 5 to 11."""
    zero = np.float32(0)
    for _ in range(count):
        for at in band:
            around = u[at[UP]] + u[at[DOWN]] + u[at[LEFT]] + u[at[RIGHT]]
            smoothness[at[HERE]] = around - np.float32(4) * u[at[HERE]]
        for index, at in enumerate(inside):
            back_y, forward_y = u[at[HERE]] - u[at[UP]], u[at[DOWN]] - u[at[HERE]]
            back_x, forward_x = u[at[HERE]] - u[at[LEFT]], u[at[RIGHT]] - u[at[HERE]]
            dy, dx = back_y + forward_y, back_x + forward_x
            beta = (smoothness[at[DOWN]] - smoothness[at[UP]]) * dx
            beta -= (smoothness[at[RIGHT]] - smoothness[at[LEFT]]) * dy
            sign = np.copysign(np.float32(1), beta)
            upwind = min(sign * back_y, zero) ** 2 + max(sign * forward_y, zero) ** 2
            upwind += min(sign * back_x, zero) ** 2 + max(sign * forward_x, zero) ** 2
            change[index] = beta * np.sqrt(upwind / (dx * dx + dy * dy + FLAT))
        for index, at in enumerate(inside):
            u[at[HERE]] = min(max(u[at[HERE]] + time_step * change[index], 0.0), 1.0)


@kernel
def _flow_by_curvature(
    u: Floats, table: Indices, count: int, time_step: float, change: Floats
) -> None:
    """Equation 4, by central differences."""
    for _ in range(count):
        for index, at in enumerate(table):
            dy, dx = (u[at[DOWN]] - u[at[UP]]) / 2, (u[at[RIGHT]] - u[at[LEFT]]) / 2
            dyy = u[at[DOWN]] + u[at[UP]] - 2 * u[at[HERE]]
            dxx = u[at[RIGHT]] + u[at[LEFT]] - 2 * u[at[HERE]]
            dxy = (u[at[DOWN_RIGHT]] + u[at[UP_LEFT]] - u[at[UP_RIGHT]] - u[at[DOWN_LEFT]]) / 4
            bend = dxx * dy * dy + dyy * dx * dx - 2 * dx * dy * dxy
            change[index] = bend / (dx * dx + dy * dy + FLAT)
        for index, at in enumerate(table):
            u[at[HERE]] = min(max(u[at[HERE]] + time_step * change[index], 0.0), 1.0)
