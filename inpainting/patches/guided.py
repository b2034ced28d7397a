"""Sun, Yuan, Jia and Shum, "Image completion with structure propagation"."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from skimage.morphology import skeletonize
from skimage.segmentation import watershed

from inpainting.arrays import Floats, Indices, Mask, Picture, pad, pixel_list
from inpainting.continuation import continued_edges
from inpainting.options import Count, NonNegative, PatchSize, Strokes
from inpainting.patches.belief import cheapest_labels
from inpainting.patches.criminisi import fill_by_priority
from inpainting.patches.partial_fill import PartialFill
from inpainting.patches.sources import usable_pixels
from inpainting.progress import stage, steps
from inpainting.solvers.neighbours import CROSS, DIAGONALS, dilate, nearest_true, neighbour_table

PATCH_SIZE, STRUCTURE_WEIGHT, RIM_WEIGHT = 13, 1.0, 2.0
# Sources are centred within this many pixels of a curve, which forgives a shaky stroke.
BAND = 2.5
# The most sources weighed for one curve. Time grows with its square.
MAX_LABELS = 400
# A stray of one pixel from the curve costs as much as this squared difference in colour.
STRAY_COST = 1e-3


def guided(
    image: Picture,
    hole: Mask,
    *,
    guides: Strokes = None,
    patch_size: PatchSize = PATCH_SIZE,
    structure_weight: NonNegative = STRUCTURE_WEIGHT,
    rim_weight: NonNegative = RIM_WEIGHT,
    search_radius: Count = 64,
    source: Strokes = None,
) -> Picture:
    """Lay patches along `guides`, then fill each area between them from its own side.

    A guide follows an outline in the known part and carries on through the hole. Without any,
    the edges that meet the hole are continued. The weights are the paper's kₛ and kᵢ.
    """
    curves = continued_edges(image, hole) if guides is None else skeletonize(guides)
    usable = usable_pixels(hole, source)
    partial = PartialFill(image, hole, usable, patch_size, search_radius, _sides_of(curves, hole))
    with stage(0, 0.4):
        _propagate_structure(partial, curves, structure_weight, rim_weight)
    with stage(0.4, 1):
        fill_by_priority(partial)
    return partial.result()


def follow_guides(
    image: Picture, hole: Mask, guides: Mask, source: Mask | None
) -> tuple[Picture, Mask]:
    """The first stage of `guided` alone: the picture, and what is left of the hole."""
    partial = PartialFill(image, hole, usable_pixels(hole, source), PATCH_SIZE, radius=1)
    _propagate_structure(partial, skeletonize(guides), STRUCTURE_WEIGHT, RIM_WEIGHT)
    return partial.result(), partial.cropped(partial.missing)


def _sides_of(curves: Mask, hole: Mask) -> Indices:
    """Number the areas into which the curves cut the hole, and spread them over the picture."""
    areas, count = ndimage.label(dilate(hole, 1) & ~curves)
    # Those of separate holes would only keep each from the other's sources.
    areas[~np.isin(areas, areas[dilate(curves, 1)])] = count + 1
    areas[~dilate(hole, 1) | curves] = 0
    areas = watershed(np.zeros(hole.shape), areas, mask=~curves)
    return areas[nearest_true(areas > 0)] if areas.any() else areas


def _propagate_structure(
    partial: PartialFill, curves: Mask, structure_weight: float, rim_weight: float
) -> None:
    """Paste the patches that best follow each connected set of curves through the hole."""
    curves = pad(curves, partial.margin, "constant")
    networks, _ = ndimage.label(curves, np.ones((3, 3)))
    sources = pixel_list(partial.library.barred == 0)
    for number in steps(np.unique(networks[curves & partial.missing]).tolist()):
        curve = networks == number
        anchors, links = _anchors(curve & dilate(partial.missing, 1), partial.half)
        if not len(anchors):
            continue
        distance = ndimage.distance_transform_edt(~curve).astype(np.float32)
        labels = _near_curve(sources, distance, anchors)
        patches = _patches(partial.samples, labels, partial.half)
        trust = _patches(partial.trust, anchors, partial.half)
        costs = rim_weight * _mismatch(
            _patches(partial.picture, anchors, partial.half), patches, trust
        )
        costs += (
            structure_weight * STRAY_COST * _stray(curve, distance, anchors, labels, partial.half)
        )
        shifts = {(a, b): tuple(anchors[b] - anchors[a]) for a, b in links}
        overlaps = {shift: _overlap_costs(patches, *shift) for shift in set(shifts.values())}
        chosen = cheapest_labels(costs, {link: overlaps[shift] for link, shift in shifts.items()})
        _blend(partial, anchors, patches[chosen], _patches(distance, labels[chosen], partial.half))


def _anchors(curve: Mask, spacing: int) -> tuple[Indices, list[tuple[int, int]]]:
    """Points spaced along the curve, junctions first, and which of them are neighbours on it."""
    points = pixel_list(curve)
    around = neighbour_table(curve, CROSS + DIAGONALS)
    owner, anchors = np.full(curve.shape, -1), list[tuple[int, int]]()
    for y, x in points[
        np.argsort(-np.maximum(curve.ravel()[around].sum(axis=1), 2), kind="stable")
    ]:
        if owner[y, x] < 0:
            near = owner[y - spacing + 1 : y + spacing, x - spacing + 1 : x + spacing]
            near[near < 0] = len(anchors)
            anchors.append((y, x))
    owner[~curve] = -1
    pairs = np.column_stack([owner[curve].repeat(around.shape[1]), owner.ravel()[around].ravel()])
    links = np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)
    return np.array(anchors), [(a, b) for a, b in links.tolist()]


def _near_curve(sources: Indices, distance: Floats, anchors: Indices) -> Indices:
    """Sources on the curve's known part, or the closest to it; of many, those near the hole."""
    off_curve = distance[*sources.T]
    sources = sources[off_curve <= off_curve.min() + BAND]
    remoteness = np.abs(sources - anchors.mean(axis=0)).sum(axis=1)
    return sources[np.argsort(remoteness, kind="stable")[:MAX_LABELS]]


def _patches(array: np.ndarray, centres: Indices, half: int) -> Floats:
    """(N, size, size, C) patches."""
    windows = sliding_window_view(np.atleast_3d(array), (2 * half + 1,) * 2, (0, 1))
    return windows[*(centres - half).T].transpose(0, 2, 3, 1).astype(np.float32)


def _mismatch(first: Floats, second: Floats, weights: Floats) -> Floats:
    """The weighted mean squared difference between each of `first` and each of `second`."""
    weights = np.broadcast_to(weights, first.shape).reshape(len(first), -1)
    first, second = first.reshape(len(first), -1), second.reshape(len(second), -1)
    squares = (weights * first**2).sum(axis=1, keepdims=True) + weights @ (second**2).T
    return (squares - 2 * (weights * first) @ second.T) / np.maximum(weights.sum(axis=1), 1)[
        :, None
    ]


def _stray(curve: Mask, distance: Floats, anchors: Indices, labels: Indices, half: int) -> Floats:
    """How far the curve in each source is from that at each anchor, and the other way round."""
    on, off = (
        [_patches(layer, centres, half).reshape(len(centres), -1) for centres in (anchors, labels)]
        for layer in (curve, distance**2)
    )
    return (on[0] @ off[1].T + off[0] @ on[1].T) / on[0].sum(axis=1, keepdims=True)


def _overlap_costs(patches: Floats, dy: int, dx: int) -> Floats:
    """The mismatch of each patch with each other one laid (dy, dx) further on."""
    size = patches.shape[1]
    first = patches[:, max(dy, 0) : size + min(dy, 0), max(dx, 0) : size + min(dx, 0)]
    second = patches[:, max(-dy, 0) : size + min(-dy, 0), max(-dx, 0) : size + min(-dx, 0)]
    return _mismatch(first, second, np.ones(1, np.float32))


def _blend(partial: PartialFill, anchors: Indices, patches: Floats, off_curve: Floats) -> None:
    """Each patch counts most along its own curve, so that at a crossing both curves survive."""
    paint, weight = np.zeros_like(partial.picture), np.zeros_like(partial.trust)
    shares = partial.bell(partial.half / 2) / (1 + off_curve[..., 0] ** 2) ** 2
    for (y, x), patch, share in zip(anchors, patches, shares, strict=True):
        paint[partial.patch(y, x)] += share[..., None] * patch
        weight[partial.patch(y, x)] += share
    for y, x in anchors:
        box = partial.patch(y, x)
        partial.paste(y, x, paint[box] / weight[box][..., None])
