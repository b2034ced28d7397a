"""What a tile can take from the frame before, and coding the rest."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bitstream.block_map import encode_block_map
from codec.encoding.analysis.content import looks_graphic
from codec.encoding.frames.moves import find_moves
from codec.encoding.job import CodedTile, Job
from codec.encoding.layers.tile import encode_layered_tile
from codec.format.changes import (
    FIRST_MOVED,
    FRESH,
    KEPT,
    Changes,
    Move,
    copied_excerpt,
    excerpt_of,
    pack_changes,
)
from codec.format.no_data import lacking

_SHORTEST_GAP = 9  # fewer unchanged rows or columns than this stay in the excerpt
_BLOCK = 8  # lossy excerpts are cut along these, and noise is judged in them
# The smallest area, down and across, that is worth the bits of its outline.
_SMALLEST_EXACT, _SMALLEST_LOSSY = (9, 15), (3, 3)
_SMALLEST_GUIDED = (128, 128)  # a guide gives what is smaller for less, though it takes longer
_JUDGED_PIXELS = 4096  # tell what kind a change is; a smaller one is taken for graphics
_MOST_NEW_COLOURS = 2  # that an old one turns into, on average, in what is only recoloured
_LEAST_MOVED = 40  # pixels of detail that a move must bring
_SPARSE = 0.6  # if no more of the fresh pixels changed, a map of just those is tried as well
_SPARSE_EFFORT = 3
_NOISE = 0.5  # changes of up to this many steps in a block's mean square are not movement
_LARGEST_NOISE = 2.0  # nor may any one sample change by more steps than this


class Reference(NamedTuple):
    """A frame to lean on, or a tile of it."""

    shown: np.ndarray  # as the decoder has it
    given: np.ndarray  # what each pixel was when it was last coded; without loss, the same array


class Plan(NamedTuple):
    """A tile's excerpt, and the ways worth trying to give each of its pixels a source."""

    rows: np.ndarray
    columns: np.ndarray
    moves: tuple[Move, ...]
    choices: list[np.ndarray]
    detail: int  # pixels of the excerpt that differ from those left of and above them
    taken_detail: int  # those of them that the frame before gives
    is_guided: bool  # the fresh pixels are graphics, and are coded with the help of the old ones

    def spares_much(self, tile: np.ndarray) -> bool:
        """Whether rows or columns are left out in which there is anything to see."""
        rest = np.delete(tile, self.rows, axis=0), np.delete(tile, self.columns, axis=1)
        return any(it.size and _differs(it, it[:1, :1]).any() for it in rest)


def plan_changes(tile: np.ndarray, before: Reference, job: Job) -> Plan | None:
    """None if the tile can stay as it is."""
    is_lossy = job.header.max_error is None
    unequal = (_bits(tile) != _bits(before.given)).reshape(len(tile), -1)
    changed_rows = unequal.any(axis=1)
    if not changed_rows.any():
        return None
    changed_columns = unequal[changed_rows].any(axis=0).reshape(tile.shape[1:]).any(axis=1)
    rows, columns = (_with_gaps(it, is_lossy) for it in (changed_rows, changed_columns))
    new, shown, given = (excerpt_of(it, rows, columns) for it in (tile, *before))
    changed = _differs(new, given) & ~_is_near(new, Reference(shown, given), job)
    if not changed.any():
        return None
    smallest = _SMALLEST_LOSSY if is_lossy else _SMALLEST_EXACT
    sources = np.where(_large_areas(~changed, smallest), KEPT, FRESH).astype(np.uint8)
    detail = _differs(new, np.roll(new, 1, axis=0)) & _differs(new, np.roll(new, 1, axis=1))
    moves: list[Move] = []
    for move in find_moves(_bits(new), _bits(given), rows, columns):
        there = excerpt_of(before.given, rows + move.down, columns + move.right)
        moved = _large_areas(~_differs(new, there), _SMALLEST_EXACT)
        if np.count_nonzero(moved & detail & (sources == FRESH)) >= _LEAST_MOVED:
            moved = _reaching(moved, sources == FRESH)
            sources[moved & changed if is_lossy else moved] = FIRST_MOVED + len(moves)
            moves.append(move)
    choices, fresh = [sources], sources == FRESH
    fresh_detail = fresh & detail
    is_sparse = np.count_nonzero(fresh_detail & changed) < _SPARSE * np.count_nonzero(fresh_detail)
    if is_sparse and not is_lossy and job.options.effort >= _SPARSE_EFFORT:
        choices.append(np.where(fresh & ~changed, KEPT, sources).astype(np.uint8))
    taken = int(np.count_nonzero(detail & (choices[-1] != FRESH)))
    is_guided = _suits_a_guide(new, fresh, job)
    if is_guided and _is_recoloured(new, given, detail):
        taken = int(np.count_nonzero(detail))
    if is_guided and job.header.max_error == 0:
        kept = sources == KEPT
        choices = [np.where(kept & ~_large_areas(kept, _SMALLEST_GUIDED), FRESH, sources)]
    return Plan(
        rows, columns, tuple(moves), choices, int(np.count_nonzero(detail)), taken, is_guided
    )


def encode_changes(tile: np.ndarray, before: Reference, plan: Plan, job: Job) -> CodedTile:
    """The tile's section. `before` becomes the new frame's."""
    rows, columns, moves = plan.rows, plan.columns, plan.moves
    new = excerpt_of(tile, rows, columns)
    maps = [
        encode_block_map(np.bincount(lines, minlength=count) > 0)
        for lines, count in zip((rows, columns), tile.shape, strict=False)
    ]

    def attempt(sources: np.ndarray) -> tuple[CodedTile, np.ndarray]:
        fresh = sources == FRESH
        guide = (
            copied_excerpt(before.shown, rows, columns, moves, sources) if plan.is_guided else None
        )
        coded = encode_layered_tile(new, job, fresh, guide) if fresh.any() else CodedTile(b"", new)
        mapped = b"" if fresh.all() else job.by_pixel(sources[..., None]).data
        payload = pack_changes(Changes(maps[0], maps[1], moves, mapped, coded.payload))
        return CodedTile(payload, coded.samples), sources

    coded, sources = min(map(attempt, plan.choices), key=lambda it: len(it[0].payload))
    pictures = before[:1] if before.given is before.shown else before
    for picture, fresh in zip(pictures, (coded.samples, new), strict=False):
        assert fresh is not None
        excerpt = copied_excerpt(picture, rows, columns, moves, sources)
        np.copyto(excerpt, fresh, where=(sources == FRESH)[..., None])
        picture[np.ix_(rows, columns)] = excerpt
    return CodedTile(coded.payload)


def _suits_a_guide(new: np.ndarray, fresh: np.ndarray, job: Job) -> bool:
    """Noise, as in a photo or a scan, does not carry over from one frame to the next."""
    if job.header.max_error is None or job.options.fast_decode or new.dtype.char not in "BH":
        return False
    colour = new[..., : 3 if job.header.colours >= 3 else 1]
    return int(fresh.sum()) <= _JUDGED_PIXELS or looks_graphic(colour, fresh)


def _is_recoloured(new: np.ndarray, old: np.ndarray, detail: np.ndarray) -> bool:
    """Whether the old colours mostly tell the new ones, as when a page is dimmed."""
    places = np.flatnonzero(detail)
    places = places[:: len(places) // _JUDGED_PIXELS + 1]
    was, now = (it[..., 0].take(places).astype(np.int64) for it in (old, new))
    colours, changes = len(np.unique(was)), len(np.unique((was << 16) | now))
    return changes < min(_MOST_NEW_COLOURS * colours, len(places) / _MOST_NEW_COLOURS)


def _bits(samples: np.ndarray) -> np.ndarray:
    return samples.view(f"u{samples.itemsize}")


def _differs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The pixels that differ in any bit."""
    unequal = _bits(first) != _bits(second)
    return np.logical_or.reduce(list(np.moveaxis(unequal, 2, 0)))


def _with_gaps(changed: np.ndarray, in_blocks: bool) -> np.ndarray:
    """The rows, or the columns, of the excerpt."""
    padded = np.pad(changed, _SHORTEST_GAP)
    lines = np.flatnonzero(ndimage.grey_closing(padded, _SHORTEST_GAP)) - _SHORTEST_GAP
    if in_blocks:
        lines = (np.unique(lines // _BLOCK)[:, None] * _BLOCK + np.arange(_BLOCK)).ravel()
    return lines[lines < len(changed)]


def _large_areas(mask: np.ndarray, smallest: tuple[int, int]) -> np.ndarray:
    return ndimage.grey_opening(mask, smallest, mode="nearest")


def _reaching(areas: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Those of `areas` in which something is `needed`."""
    labels, count = ndimage.label(areas)
    return areas & (np.bincount(labels[needed], minlength=count + 1) > 0)[labels]


def _is_near(new: np.ndarray, before: Reference, job: Job) -> np.ndarray:
    """The pixels that may stay though they have changed: by less than the bound, or by noise."""
    header = job.header
    if header.max_error == 0 or job.options.psnr is not None:
        return np.zeros(new.shape[:2], bool)
    old = before.shown if header.max_error else before.given
    colour, was = new[..., : header.colours], old[..., : header.colours]
    with np.errstate(all="ignore"):
        change = np.abs(np.subtract(colour, was, dtype=np.float64))
    change[lacking(colour, header) | lacking(was, header)] = np.inf
    change[_bits(colour) == _bits(was)] = 0
    if header.has_alpha:
        change[_differs(new[..., -1:], before.given[..., -1:])] = np.inf
    if header.max_error:
        return change.max(axis=2) <= header.max_error
    from codec.encoding.analysis.filters import enlarged
    from codec.encoding.lossy.masking import cell_means
    from codec.encoding.lossy.tuning import step_share

    span = (1 << header.bits) if job.span is None else job.span.high - job.span.low
    step = step_share(job.quality, 16 if header.kind == "f" else math.log2(span + 1)) * span
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(change.max(axis=2) / step, nan=0, posinf=np.inf)
    squares = np.where(steps > _LARGEST_NOISE, np.inf, np.minimum(steps, _LARGEST_NOISE) ** 2)
    calm = cell_means(squares, _BLOCK) <= _NOISE**2
    return enlarged(calm, _BLOCK, new.shape)
