"""Grossauer, "A combined PDE and texture synthesis approach to inpainting"."""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Mask, Picture
from inpainting.layered.segmentation import segment
from inpainting.options import Count, NonNegative, PatchSize, Positive, Strokes, Whole
from inpainting.patches.partial_fill import PartialFill, spiral_order
from inpainting.patches.sources import usable_pixels
from inpainting.progress import stage, steps
from inpainting.solvers.multigrid import solve
from inpainting.solvers.neighbours import CROSS, neighbour_table, weighted_sums
from inpainting.solvers.pyramid import rough_fill
from inpainting.solvers.tensors import diffusion_stencil, orientation
from inpainting.texture.efros_leung import SEARCH_RADIUS, grow_pixels

# Explicit diffusion on a square grid is stable up to 0.25.
TIME_STEP = 0.2
# Coherence-enhancing diffusion: the scale over which direction is averaged, the diffusivity
# across it, and the coherence at which diffusion along it sets in.
INTEGRATION, ACROSS, COHERENT = 4.0, 0.001, 1e-5


def grossauer(
    image: Picture,
    hole: Mask,
    *,
    contrast: Positive = 0.06,
    filter_steps: Count = 20,
    edge_width: Positive = 2.0,
    iterations: Count = 200,
    straightening: Positive = 10.0,
    edge_stop: NonNegative = 80.0,
    patch_size: PatchSize = 9,
    blend: Whole = 1,
    source: Strokes = None,
    seed: Whole = 0,
) -> Picture:
    """Fill a geometry layer by the Ginzburg-Landau equation, then texture within its segments.

    `contrast` is Perona and Malik's λ, `edge_width` is ε and `edge_stop` is α. `straightening` is
    the time of the coherence-enhancing diffusion. The fill fades in over `blend` pixels, inside
    the hole so that known pixels stay as they are.
    """
    geometry = _perona_malik(image, hole, contrast, filter_steps)
    texture = image - geometry
    with stage(0.1, 0.4):
        geometry = _ginzburg_landau(geometry, hole, edge_width, iterations)
    geometry = _enhance_coherence(geometry, hole, straightening)
    segments = segment(edge_stop * np.sqrt(orientation(geometry, 1.0).strength[1:, 1:]), hole)
    with stage(0.5, 1):
        partial = PartialFill(
            texture, hole, usable_pixels(hole, source), patch_size, SEARCH_RADIUS, segments
        )
        texture = grow_pixels(partial, spiral_order(hole), 0.0, seed)
    opacity = np.minimum(ndimage.distance_transform_edt(hole) / (blend + 1), 1)[..., None]
    return (opacity * (geometry + texture) + (1 - opacity) * rough_fill(image, hole)).astype(
        np.float32
    )


def _perona_malik(image: Picture, hole: Mask, contrast: float, count: int) -> Picture:
    """Equations 1 and 2, with nothing flowing into or out of the hole."""
    planes = image.transpose(2, 0, 1).copy()
    for _ in range(count):
        for u, known in ((planes, ~hole), (planes.transpose(0, 2, 1), ~hole.T)):
            rise = u[:, 1:] - u[:, :-1]
            diffusivity = (known[1:] & known[:-1]) / (1 + (rise**2).mean(axis=0) / contrast**2)
            rise *= TIME_STEP * diffusivity
            u[:, :-1] += rise
            u[:, 1:] -= rise
    return np.ascontiguousarray(planes.transpose(1, 2, 0))


def _ginzburg_landau(geometry: Picture, hole: Mask, edge_width: float, count: int) -> Picture:
    """Equation 3. Real parts are the first half of the channels, and imaginary parts the rest."""
    real, channels = (2 * geometry - 1).clip(-1, 1), geometry.shape[2]
    field = rough_fill(np.dstack([real, np.sqrt(1 - real**2)]), hole).reshape(hole.size, -1)
    around = weighted_sums(
        neighbour_table(hole, CROSS), np.full(4, TIME_STEP, np.float32), hole.size
    )
    missing = np.flatnonzero(hole)
    # The reaction is solved exactly over each step, so a narrow edge cannot make it unstable.
    slack = np.exp(-2 * TIME_STEP / edge_width**2, dtype=np.float32)
    inside = field[missing]
    for _ in steps(range(count)):
        inside = around @ field + (1 - 4 * TIME_STEP) * inside
        squares = (inside**2).T
        norm = np.maximum.reduce([squares[c] + squares[channels + c] for c in range(channels)])
        inside /= np.sqrt(np.maximum(norm + (1 - norm) * slack, 1e-12))[:, None]
        field[missing] = inside
    return ((field[:, :channels] + 1) / 2).astype(np.float32).reshape(geometry.shape)


def _enhance_coherence(geometry: Picture, hole: Mask, time: float) -> Picture:
    """One implicit step of Weickert's diffusion, which straightens the kinks in edges."""
    edges = orientation(geometry, 1.0, INTEGRATION)
    along = ACROSS + (1 - ACROSS) * np.exp(-COHERENT / np.maximum(edges.coherence, 1e-12))
    stencil = diffusion_stencil(hole, edges, ACROSS, along)
    stencil.weights[:, 0] += 1 / time
    return solve(geometry, hole, stencil, geometry[hole] / time, tolerance=1e-2)
