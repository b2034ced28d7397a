"""Bertalmio, Vese, Sapiro and Osher, "Simultaneous structure and texture image inpainting"."""

from inpainting.arrays import Mask, Picture
from inpainting.diffusion.bertalmio import bertalmio
from inpainting.diffusion.total_variation import split_layers
from inpainting.options import Count, PatchSize, Positive, Strokes, Whole
from inpainting.progress import stage
from inpainting.texture.efros_leung import efros_leung


def structure_texture(
    image: Picture,
    hole: Mask,
    *,
    fidelity: Positive = 8.0,
    iterations: Count = 25,
    patch_size: PatchSize = 9,
    source: Strokes = None,
    seed: Whole = 0,
) -> Picture:
    """Split off a layer of bounded variation, fill it by `bertalmio` and the rest by `efros-leung`.

    `fidelity` is λ of the split: lower moves more detail into the texture.
    """
    with stage(0, 0.2):
        structure, texture = split_layers(image, hole, fidelity)
    with stage(0.2, 0.6):
        structure = bertalmio(structure.clip(0, 1), hole, iterations=iterations)
    with stage(0.6, 1):
        texture = efros_leung(texture, hole, patch_size=patch_size, source=source, seed=seed)
    return structure + texture
