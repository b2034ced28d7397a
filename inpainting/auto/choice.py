"""Sort the damage into narrow and wide parts, and send each to the method that suits it."""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Mask, Picture, bounding_box
from inpainting.auto.narrow import fill_narrow
from inpainting.auto.surfaces import keep_steps
from inpainting.auto.wide import fill_wide
from inpainting.options import Flag, Strokes, Whole
from inpainting.patches.patchmatch import Search, complete
from inpainting.progress import stage
from inpainting.solvers.kriging import SCATTERED, SOLID
from inpainting.solvers.neighbours import dilate, erode
from inpainting.windows import windows_around

# A hole is wide where a square of this side fits in it. Below that, an estimate is closer to the
# truth than a copy; above it, an estimate shows as a blur.
WIDE = 19
# The same when no texture is wanted. Beyond it, kriging finds no samples in its reach.
WIDE_IF_SMOOTH = 25
# A hole that is wide for this share of its area is an object, and its narrow limbs go with it.
OBJECT_SHARE = 0.4
# Known pixels are scattered, and hold no patch to copy, if they are under this share of the
# picture and under this share of them have known pixels all round.
SPARSE_SHARE, SOLID_SHARE = 0.35, 0.05


def auto(
    image: Picture,
    hole: Mask,
    ignore: Mask | None = None,
    *,
    texture: Flag = True,
    guides: Strokes = None,
    source: Strokes = None,
    seed: Whole = 0,
) -> Picture:
    """Krige narrow damage; draw lines through wide holes, and fill the rest with patches.

    `texture` carries grain and patterns on. Without it the fill is the smooth best estimate, which
    suits measurements. Structure is first carried along any `guides`. With a `source`, everything
    is copied from it. The hole is filled in place, which spares a large picture a copy.
    """
    given = hole, hole if ignore is None else hole | ignore
    hole, unknown = given
    if guides is not None and (guides & hole).any():
        from inpainting.patches.guided import follow_guides  # it imports scikit-image

        with stage(0, 0.2):
            image, unknown = follow_guides(image, unknown, guides, source)
        hole = hole & unknown
    if hole.any() and source is not None:
        complete(image, hole, unknown, source & ~unknown, Search(blend=False, seed=seed))
    elif hole.any():
        _fill_by_shape(image, hole, unknown, seed if texture else None)
    if image.shape[2] == 1 and source is None:
        keep_steps(image[..., 0], *given)
    return image


def _fill_by_shape(image: Picture, hole: Mask, unknown: Mask, seed: int | None) -> None:
    """Without a `seed`, no texture is made up."""
    if _is_scattered(hole, unknown):
        fill_narrow(image, hole, unknown, SCATTERED, None)
        return
    wide = _wide_parts(hole, unknown, WIDE_IF_SMOOTH if seed is None else WIDE)
    area = np.count_nonzero(hole)
    start = 1 - np.count_nonzero(wide) / area
    if start:
        narrow = hole & ~wide
        with stage(0, start):
            fill_narrow(image, narrow, unknown, SOLID, seed)
        unknown = unknown & ~narrow
    for box, owned in windows_around(wide, True, unknown) if wide.any() else []:
        stop = start + np.count_nonzero(owned) / area
        window = np.ascontiguousarray(image[box])
        with stage(start, stop):
            fill_wide(window, np.ascontiguousarray(owned), np.ascontiguousarray(unknown[box]), seed)
        if not np.may_share_memory(window, image):
            image[box] = window
        start = stop


def _is_scattered(hole: Mask, unknown: Mask) -> bool:
    known = unknown.size - np.count_nonzero(unknown)
    if known >= SPARSE_SHARE * (known + np.count_nonzero(hole)):
        return False
    return bool(np.count_nonzero(~dilate(unknown, 1)) < SOLID_SHARE * known)


def _wide_parts(hole: Mask, unknown: Mask, side: int) -> Mask:
    wide, box = np.zeros_like(hole), bounding_box(hole, side)
    hole, unknown = hole[box], unknown[box]
    # However thin, a hole among ignored pixels may be too far from the known ones to estimate.
    cores = erode(hole, side // 2) | (hole & erode(unknown, side - 1))
    if cores.any():
        bodies = dilate(cores, side // 2 + 2) & hole
        labels, count = ndimage.label(hole, np.ones((3, 3)))
        body_area, area = (np.bincount(labels[it], minlength=count + 1) for it in (bodies, hole))
        wide[box] = bodies | (body_area > OBJECT_SHARE * area)[labels]
    return wide
