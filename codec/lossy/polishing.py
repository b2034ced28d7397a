"""Choosing, by the decoder's real result, how the stages after the tree are applied."""

from dataclasses import replace

import numpy as np

from bitstream.block_map import encode_block_map
from bitstream.fields import pack_numbers
from codec.finishing import FULL_STRENGTH, apply_corrections, corrections, root_grid
from codec.lossy.drafts import Draft
from codec.lossy.masking import cell_means
from codec.painting import diffuse_removed, diffusible_leaves
from codec.seams import smooth_seams
from codec.tree.leaves import BLOCK, BY_PIXEL, ROOT, leaves_of

_SEAM_LIMIT = 12  # sixteenths of a step; a higher limit starts to blur real edges
_FLAG_BITS = 4  # about what it costs to treat a root or a leaf unlike those before it


def with_smooth_seams(draft: Draft, slack: float) -> Draft:
    """The draft with the steps between its calm leaves smoothed, unless that adds more
    than `slack` to its error."""
    part = bytes([_SEAM_LIMIT])
    planes = smooth_seams(draft.planes, draft.layout.tree, part)
    if draft.errors(planes).sum() >= (1 + slack) * draft.errors(draft.planes).sum():
        return draft
    return replace(draft, parts=draft.parts | {"seams": part}, planes=planes)


def with_finishing(draft: Draft, number: int) -> Draft:
    """The draft through the finishing filter, as strongly and as widely as it helps."""
    parameters, tree, _ = draft.layout
    if (leaves_of(tree)["kind"] == BY_PIXEL).all():
        return draft
    changes = corrections(draft.planes, tree, parameters, number)
    skipped = np.zeros(root_grid(draft.planes), bool)

    def filtered(strengths: list[int]) -> np.ndarray:
        return apply_corrections(draft.planes, changes, parameters.step, strengths, skipped)

    channels = len(draft.planes)
    before = draft.errors(draft.planes)
    half, full = (
        draft.errors(filtered([s] * channels)) - before for s in (FULL_STRENGTH // 2, FULL_STRENGTH)
    )
    # Error is a parabola in the strength: `curve` × s² - `slope` × s, where s = 1 is full.
    curve, slope = 2 * full - 4 * half, full - 4 * half
    roots = cell_means(half.sum(axis=0), ROOT // BLOCK) * (ROOT // BLOCK) ** 2
    skipped = roots > draft.price(1) * _FLAG_BITS / 8
    used = ~skipped.repeat(ROOT // BLOCK, 0).repeat(ROOT // BLOCK, 1)[
        : half.shape[1], : half.shape[2]
    ]
    best = slope[:, used].sum(axis=1) / np.maximum(2 * curve[:, used].sum(axis=1), 1e-9)
    strengths = np.rint(FULL_STRENGTH * best.clip(0, 2)).astype(int).tolist()
    part = pack_numbers(number, *strengths) + encode_block_map(skipped)
    return draft.with_stage("finishing", part, filtered(strengths))


def with_diffusion(draft: Draft) -> Draft:
    """The draft with removed leaves painted from every side, where that beats their causal fill."""
    tree = draft.layout.tree
    candidates = diffusible_leaves(tree)
    flags = np.ones(candidates.sum(), bool)
    before = draft.errors(draft.planes)
    # Leaves that are diffused together affect each other: try all, then drop those that lost.
    for least_gain in (0, draft.price(1) * _FLAG_BITS / 8):
        if flags.any():
            gains = draft.by_leaf(before - draft.errors(diffuse_removed(draft.planes, tree, flags)))
            flags &= gains[candidates] > least_gain
    if not flags.any():
        return draft
    return draft.with_stage(
        "diffused", encode_block_map(flags), diffuse_removed(draft.planes, tree, flags)
    )
