"""Choosing, by the decoder's real result, how the stages after the tree are applied."""

import numpy as np

from bitstream.block_map import encode_block_map
from bitstream.fields import pack_numbers
from codec.encoding.analysis.filters import enlarged
from codec.encoding.lossy.drafts import Draft
from codec.encoding.lossy.masking import cell_means
from codec.format.colour import GREY_LEVEL
from codec.format.finishing.network import corrections
from codec.format.finishing.stage import FULL_STRENGTH, apply_corrections, root_grid
from codec.format.seams import smooth_seams
from codec.format.tree.leaves import BLOCK, BY_PIXEL, ROOT, leaves_of

_SEAM_LIMIT = 12  # sixteenths of a step; a higher limit starts to blur real edges
_FAINT_STEP = 5 * GREY_LEVEL  # between large leaves, this is smoothed at any quality
_WIDE_SLACK = 0.01  # the share of error that this may add; real edges of that size add more
_UNSEEN_ERROR = 0.3  # of a block; in a nearly exact tile, any share would be too strict
_FLAG_BITS = 4  # about what it costs to treat a root unlike those before it


def with_smooth_seams(draft: Draft, slack: float) -> Draft:
    """The draft with the steps between its calm leaves smoothed, unless that adds more
    than `slack` to its error."""

    def smoothed(wide_limit: int) -> Draft:
        part, planes = bytes([_SEAM_LIMIT, wide_limit]), draft.planes.copy()
        smooth_seams(planes, draft.layout.tree, part)
        return draft.with_stage("seams", part, planes)

    def is_within(changed: Draft, plain: Draft, share: float) -> bool:
        return changed.errors.mean() < (1 + share) * plain.errors.mean() + slack * _UNSEEN_ERROR

    best = smoothed(_SEAM_LIMIT)
    # A fine quantiser still leaves steps in a sky, where they cost next to no squared error.
    visible = _FAINT_STEP * len(draft.planes) ** 0.5 / draft.layout.parameters.band_steps()[0, 0]
    if slack and 16 * visible > _SEAM_LIMIT:
        wide = smoothed(min(round(16 * visible), 255))
        best = wide if is_within(wide, best, _WIDE_SLACK) else best
    return best if is_within(best, draft, slack) else draft


def with_finishing(draft: Draft, number: int) -> Draft:
    """The draft through the finishing filter, as strongly and as widely as it helps."""
    parameters, tree, _ = draft.layout
    if (leaves_of(tree)["kind"] == BY_PIXEL).all():
        return draft
    changes = corrections(draft.planes, tree, parameters, number)
    channels, grid = len(draft.planes), root_grid(draft.planes)

    def filtered(strengths: list[int], skipped: np.ndarray) -> np.ndarray:
        return apply_corrections(draft.planes, changes, parameters.step, strengths, skipped)

    half, full = (
        draft.errors_of(filtered([strength] * channels, np.zeros(grid, bool))) - draft.errors
        for strength in (FULL_STRENGTH // 2, FULL_STRENGTH)
    )
    blocks = ROOT // BLOCK
    skipped = cell_means(half.sum(axis=0), blocks) * blocks**2 > draft.price(_FLAG_BITS)
    used = enlarged(~skipped, blocks, half.shape[1:])
    # Error is a parabola in the strength: `curve` × s² - `slope` × s, where s = 1 is full.
    curve, slope = (it[:, used].sum(axis=1) for it in (2 * full - 4 * half, full - 4 * half))
    best = slope / np.maximum(2 * curve, 1e-9)
    strengths = np.rint(FULL_STRENGTH * best.clip(0, 2)).astype(int).tolist()
    part = pack_numbers(number, *strengths) + encode_block_map(skipped)
    finished = draft.with_stage("finishing", part, filtered(strengths, skipped))
    return min(draft, finished, key=Draft.cost)
