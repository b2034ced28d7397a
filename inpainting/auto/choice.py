"""Sort the damage into narrow and wide parts, and send each to the method that suits it."""

import numpy as np
from scipy import ndimage

from inpainting.arrays import Mask, Picture
from inpainting.auto.kriging import SCATTERED, SOLID, krige
from inpainting.diffusion.linear import biharmonic, laplacian
from inpainting.options import Strokes, Whole
from inpainting.patches.patchmatch import patchmatch
from inpainting.progress import stage
from inpainting.solvers.neighbours import dilate
from inpainting.windows import windows_around

# A hole is wide where a square of this side fits in it. Below that, an estimate is closer to the
# truth than a copy; above it, an estimate shows as a blur.
WIDE = 19
# A hole that is wide for this share of its area is an object, and its narrow limbs go with it.
OBJECT_SHARE = 0.4
# Known pixels are scattered, and hold no patch to copy, if they are under this share of the
# picture and under this share of them have known pixels all round.
SPARSE_SHARE, SOLID_SHARE = 0.35, 0.05
# Surroundings whose Laplacian stays under this have no texture or edge to copy.
SMOOTH = 0.002


def auto(
    image: Picture, hole: Mask, *, guides: Strokes = None, source: Strokes = None, seed: Whole = 0
) -> Picture:
    """Krige narrow damage, and fill wide holes with patches, or a thin plate where all is smooth.

    Structure is first carried along any `guides`. With a `source`, everything is copied from it.
    """
    if guides is not None and (guides & hole).any():
        from inpainting.patches.guided import follow_guides  # it imports scikit-image

        with stage(0, 0.2):
            image, hole = follow_guides(image, hole, guides, source)
        if not hole.any():
            return image
    if source is not None:
        return patchmatch(image, hole, source=source, seed=seed)

    scattered = _is_scattered(hole)
    wide = np.zeros_like(hole) if scattered else _wide_parts(hole)
    narrow = hole & ~wide
    start = np.count_nonzero(narrow) / np.count_nonzero(hole)
    with stage(0, start):
        filled = (
            krige(image, hole, narrow, SCATTERED if scattered else SOLID)
            if narrow.any()
            else image.copy()
        )
    for box, owned in windows_around(wide, copies=True) if wide.any() else []:
        stop = start + np.count_nonzero(owned) / np.count_nonzero(hole)
        with stage(start, stop):
            filled[box][owned] = _fill_wide(filled[box].copy(), wide[box].copy(), seed)[owned]
        start = stop
    return filled


def _is_scattered(hole: Mask) -> bool:
    known = np.count_nonzero(~hole)
    return bool(known < SPARSE_SHARE * hole.size and np.sum(~dilate(hole, 1)) < SOLID_SHARE * known)


def _wide_parts(hole: Mask) -> Mask:
    cores = ndimage.minimum_filter(hole, WIDE, mode="constant")
    if not cores.any():
        return np.zeros_like(hole)
    wide = dilate(cores, WIDE // 2 + 2) & hole
    labels, count = ndimage.label(hole, np.ones((3, 3)))
    wide_area, area = (np.bincount(labels[mask], minlength=count + 1) for mask in (wide, hole))
    return wide | (wide_area > OBJECT_SHARE * area)[labels]


def _fill_wide(image: Picture, hole: Mask, seed: int) -> Picture:
    ring = dilate(hole, 6) & ~dilate(hole, 1)
    ring[[0, -1]] = ring[:, [0, -1]] = False  # a mirror bends any slope
    if ring.any() and np.abs(laplacian(image)[ring]).max() < SMOOTH:
        return biharmonic(image, hole)
    return patchmatch(image, hole, seed=seed)
