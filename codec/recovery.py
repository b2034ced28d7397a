"""Painting over the tiles that a damaged file has lost."""

import numpy as np

import inpainting
from codec.format.header import Box, Header
from codec.format.no_data import lacks_data

_MOST_NAMED = 8
_LARGEST_SYNTHESIS = 1 << 22  # pixels; a larger loss is filled smoothly, which stays quick


def inpaint_lost_tiles(
    picture: np.ndarray, lost: list[Box], header: Header, threads: int | None
) -> None:
    """Fill the lost tiles from the others, in place. With nothing to go by they are left blank."""
    hole = np.zeros(picture.shape[:2], bool)
    for box in lost:
        hole[box.slices] = True
    for layer in np.split(picture, header.channels, axis=2) if header.bands else [picture]:
        # Neither the no-data value nor NaN is a colour to paint with.
        absent = ~np.isfinite(layer).all(axis=2)
        absent |= lacks_data(layer[..., : header.colours], header)
        if (hole | absent).all():
            layer[hole] = _blank(header)
            continue
        is_smooth = header.no_data is not None or hole.sum() > _LARGEST_SYNTHESIS
        method = "harmonic" if is_smooth else "auto"
        painted = inpainting.inpaint(layer, hole, method, ignore=absent & ~hole, threads=threads)
        layer[hole] = painted[hole]


def _blank(header: Header) -> float:
    if header.kind == "f":
        return np.nan if header.no_data is None else header.no_data
    limits, no_data = np.iinfo(header.dtype), header.no_data or 0
    return no_data if limits.min <= no_data <= limits.max else 0


def describe_loss(lost: list[Box], header: Header, frame: int | None) -> str:
    """One line that names the lost tiles, and the frame of a file that has several."""
    named = [f"{box.width}x{box.height} at ({box.x}, {box.y})" for box in lost[:_MOST_NAMED]]
    if len(lost) > _MOST_NAMED:
        named.append(f"and {len(lost) - _MOST_NAMED} more")
    fate = "lost and inpainted" if frame is None else f"of frame {frame} lost and painted over"
    return f"{len(lost)} of {header.tile_count} tiles {fate}: {', '.join(named)}"
