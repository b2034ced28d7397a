"""Fast sweeping over eight neighbours: "Inpainting: techniques and applications", 3.5."""

from inpainting.arrays import Mask, Picture
from inpainting.marching.arrival import sweep
from inpainting.marching.extrapolate import extrapolate

EIGHT_NEIGHBOURS = 1.5  # as a radius


def fast_sweeping(image: Picture, hole: Mask) -> Picture:
    """Order the hole by four sweeps, then estimate each pixel from its eight neighbours."""
    return extrapolate(image, hole, *sweep(hole), EIGHT_NEIGHBOURS)
