"""Finding what has scrolled or been dragged: patches of a frame that the last has elsewhere."""

import numpy as np

from codec.encoding.analysis.content import SCRAMBLE, patch_hashes
from codec.format.changes import Move

_PATCH = 4
_MOST_PATCHES = 1 << 14  # of a large excerpt, only patches with certain hashes are compared
_MOST_MOVES = 5
_FEWEST_VOTES, _SHARE_OF_BEST = 8, 1 / 30


def find_moves(
    new: np.ndarray, old: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> list[Move]:
    """The likeliest moves between two unsigned excerpts of those `rows` and `columns`."""
    if min(new.shape[:2]) < _PATCH:
        return []
    now, then = (patch_hashes(_pixel_hashes(it)) for it in (new, old))
    changed = now != then
    limit = np.uint64(((1 << 64) - 1) // (int(np.count_nonzero(changed)) // _MOST_PATCHES + 1))
    targets, origins = (np.flatnonzero(changed & (it <= limit)) for it in (now, then))
    hashes, firsts, counts = np.unique(then.ravel()[origins], return_index=True, return_counts=True)
    hashes, origins = hashes[counts <= 2], origins[firsts[counts <= 2]]
    targets = targets[np.isin(now.ravel()[targets], hashes)]
    if len(targets) < _FEWEST_VOTES:
        return []
    origins = origins[np.searchsorted(hashes, now.ravel()[targets])]
    (from_y, from_x), (to_y, to_x) = (np.divmod(it, now.shape[1]) for it in (origins, targets))
    offsets = (rows[from_y] - rows[to_y]) + 1j * (columns[from_x] - columns[to_x])
    offsets, votes = np.unique(offsets, return_counts=True)
    best = np.argsort(-votes, kind="stable")[:_MOST_MOVES]
    best = best[votes[best] >= max(_FEWEST_VOTES, _SHARE_OF_BEST * votes.max())]
    return [Move(int(offset.real), int(offset.imag)) for offset in offsets[best]]


def _pixel_hashes(excerpt: np.ndarray) -> np.ndarray:
    hashes = np.zeros(excerpt.shape[:2], np.uint64)
    for band in np.moveaxis(excerpt, 2, 0):
        hashes = (hashes + band) * SCRAMBLE
    return hashes
