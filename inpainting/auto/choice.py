"""Choose a method for each hole."""

from inpainting.arrays import Mask, Picture
from inpainting.diffusion.linear import biharmonic
from inpainting.options import Strokes, Whole


def auto(
    image: Picture, hole: Mask, *, guides: Strokes = None, source: Strokes = None, seed: Whole = 0
) -> Picture:
    return biharmonic(image, hole)
