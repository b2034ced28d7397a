"""Edge-enhancing diffusion (Weickert; for inpainting, Galić and others)."""

import numpy as np

from inpainting.arrays import Mask, Picture
from inpainting.options import Count, NonNegative, Positive
from inpainting.progress import steps
from inpainting.solvers.multigrid import solve
from inpainting.solvers.pyramid import rough_fill
from inpainting.solvers.tensors import diffusion_stencil, orientation

# Each round's equations are soon replaced, so solving them more closely gains nothing.
ROUND_TOLERANCE = 0.1


def eed(
    image: Picture,
    hole: Mask,
    *,
    contrast: Positive = 0.004,
    smoothing: NonNegative = 1.0,
    iterations: Count = 10,
) -> Picture:
    """Diffuse freely along edges, and across them only where they are weaker than `contrast`.

    Edges are taken from the picture blurred by `smoothing`. Each iteration freezes them and
    solves for the steady state.
    """
    filled = rough_fill(image, hole)
    for _ in steps(range(iterations)):
        edges = orientation(filled, smoothing)
        across = 1 / np.sqrt(1 + edges.strength / contrast**2)
        stencil = diffusion_stencil(hole, edges, across, 1.0)
        filled = solve(filled, hole, stencil, tolerance=ROUND_TOLERANCE)
    return filled
