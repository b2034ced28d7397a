"""Poisson-based inpainting: "Inpainting: techniques and applications", 3.4."""

import numpy as np

from inpainting.arrays import Mask, Picture
from inpainting.diffusion.linear import integrate, laplacian
from inpainting.diffusion.total_variation import split_layers
from inpainting.options import Count, PatchSize, Positive, Strokes
from inpainting.patches.criminisi import criminisi
from inpainting.progress import stage
from inpainting.solvers.neighbours import dilate

# How much the structure itself counts when patches of its Laplacian are matched. At 0, flat
# areas of any colour look alike, and edges are copied the wrong way round.
STRUCTURE_WEIGHT = 0.25


def poisson(
    image: Picture,
    hole: Mask,
    *,
    fidelity: Positive = 10.0,
    patch_size: PatchSize = 9,
    search_radius: Count = 64,
    source: Strokes = None,
) -> Picture:
    """Fill the texture and the structure's Laplacian with exemplars, then integrate the latter.

    `fidelity` is λ of the total variation split: lower moves more detail into the texture.
    """

    def exemplars(layer: Picture, gap: Mask) -> Picture:
        return criminisi(
            layer, gap, patch_size=patch_size, search_radius=search_radius, source=source
        )

    with stage(0, 0.3):
        structure, texture = split_layers(image, hole, fidelity)
    with stage(0.3, 0.6):
        texture = exemplars(texture, hole)
    # The Laplacian is unknown on the rim too, where its stencil reaches into the hole.
    wider = dilate(hole, 1)
    if wider.all() or (source is not None and not (source & ~wider).any()):
        wider = hole
    with stage(0.6, 1):
        field = exemplars(np.dstack([laplacian(structure), STRUCTURE_WEIGHT * structure]), wider)
    return integrate(structure, hole, field[..., : image.shape[2]]) + texture
