"""Painting over the tiles that a damaged file has lost."""

import numpy as np

import inpainting
from bitstream.errors import FormatError
from codec.format.header import Box, Header

_MOST_NAMED = 8
_LARGEST_SYNTHESIS = 1 << 22  # pixels; a larger loss is filled smoothly, which stays quick


def inpaint_lost_tiles(picture: np.ndarray, lost: list[Box], header: Header) -> np.ndarray:
    """`picture` with the lost tiles filled from the others, or marked as having no data."""
    if len(lost) == header.tile_count:
        raise FormatError("nothing can be recovered: no tile of the file is whole")
    hole = np.zeros(picture.shape[:2], bool)
    for box in lost:
        hole[box.slices] = True
    if header.no_data is not None:  # the no-data value is no colour to paint with
        unknown = hole | np.all(picture[..., : header.colours] == header.no_data, axis=2)
        if not unknown.all():
            return np.where(
                hole[..., None], inpainting.inpaint(picture, unknown, "harmonic"), picture
            )
    return inpainting.inpaint(
        picture, hole, "auto" if hole.sum() <= _LARGEST_SYNTHESIS else "harmonic"
    )


def describe_loss(lost: list[Box], header: Header) -> str:
    """One line that names the lost tiles."""
    named = [f"{box.width}x{box.height} at ({box.x}, {box.y})" for box in lost[:_MOST_NAMED]]
    if len(lost) > _MOST_NAMED:
        named.append(f"and {len(lost) - _MOST_NAMED} more")
    return f"{len(lost)} of {header.tile_count} tiles lost and inpainted: {', '.join(named)}"
