"""Telea, "An image inpainting technique based on the fast marching method"."""

from inpainting.arrays import Mask, Picture
from inpainting.marching.arrival import march
from inpainting.marching.extrapolate import extrapolate
from inpainting.options import Count


def telea(image: Picture, hole: Mask, *, radius: Count = 3) -> Picture:
    """March inwards from the rim, estimating each pixel from those within `radius`."""
    return extrapolate(image, hole, *march(hole), min(radius, max(hole.shape)))
