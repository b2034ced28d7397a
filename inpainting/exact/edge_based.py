"""Edge-based inpainting, after Liu, Sun and Wu (2007). Fixed by the format.

The pixels that line an edge are interpolated along it, each side on its own. Its influence region
then grows outward, each pixel copied from a structural or a textural candidate.
"""

from typing import NamedTuple

import numpy as np

from inpainting.exact.cells import WALL_BELOW, WALL_RIGHT
from inpainting.exact.diffusion import diffuse, diffuse_within
from inpainting.jit import inner, kernel

INFLUENCE = 3  # how far from an edge pixels are generated one by one; patches are cheaper
FAR = 32  # distances stop counting here

_STRUCTURAL_REACH = 6  # wider finds more along the edge, and takes longer
_TEXTURAL_REACH = 2
_CENTRE_WEIGHT = 8  # the smooth guess for the pixel itself keeps candidates on its side of the edge
_EDGE_DISTANCE_UNIT = 4  # d0 of eq. 13: larger favours structural candidates far from the edge
_CANDIDATE_DISTANCE_UNIT = 8  # pd0 of eq. 13: larger favours structural candidates far away
_NEIGHBOURHOOD = (
    (0, 0, _CENTRE_WEIGHT),
    *((i, j, 1) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j),
)
_MARGIN = _STRUCTURAL_REACH + 1
_NONE = 1 << 62


class _Canvas(NamedTuple):
    """Flat arrays with a margin, in which nothing is settled."""

    planes: np.ndarray
    settled: np.ndarray
    distance: np.ndarray
    stride: int


def wall_distance(walls: np.ndarray) -> np.ndarray:
    """Chessboard distance, up to `FAR`, to the nearest pixel with a wall at a corner."""
    right = np.pad((walls[:, :-1] & WALL_RIGHT) != 0, ((2, 2), (1, 1)))
    below = np.pad((walls[:-1] & WALL_BELOW) != 0, ((1, 1), (2, 2)))
    corners = right[1:-2] | right[2:-1] | below[:, 1:-2] | below[:, 2:-1]
    lining = corners[:-1, :-1] | corners[:-1, 1:] | corners[1:, :-1] | corners[1:, 1:]
    distance = np.pad(~lining * np.uint8(FAR), 1, constant_values=FAR)
    if lining.any():
        _spread_distance(distance)
    return distance[1:-1, 1:-1].copy()


def inpaint_along_edges(
    planes: np.ndarray, hole: np.ndarray, walls: np.ndarray, distance: np.ndarray
) -> np.ndarray:
    """Generate the hole within `INFLUENCE` of the walls, and fill the rest of it smoothly."""
    lining = distance == 0
    # The lining is half way across a blurred edge, so it is no source for what lies further out.
    planes, unreached = diffuse_within(planes, hole, walls | _outline(lining))
    if unreached.any():
        planes = diffuse(planes, unreached, walls)
    rows, columns = np.nonzero(hole & ~lining & (distance <= INFLUENCE))
    if len(rows):
        padded = np.pad(planes, ((0, 0), (_MARGIN, _MARGIN), (_MARGIN, _MARGIN)), mode="edge")
        canvas = _Canvas(
            padded.reshape(len(planes), -1),
            np.pad(~hole | lining, _MARGIN).ravel(),
            np.pad(distance.astype(np.int8), _MARGIN, mode="edge").ravel(),
            padded.shape[2],
        )
        targets = (rows + _MARGIN) * canvas.stride + columns + _MARGIN
        outward = np.argsort(distance[rows, columns], kind="stable")
        _generate(canvas, targets[outward], (_STRUCTURAL_REACH, _TEXTURAL_REACH))
        planes[:, rows, columns] = canvas.planes[:, targets]
    return planes


def _outline(area: np.ndarray) -> np.ndarray:
    """Walls around an area. Diffusion inside a thin ribbon is linear interpolation along it."""
    walls = np.zeros(area.shape, np.uint8)
    walls[:, :-1] = (area[:, :-1] != area[:, 1:]) * np.uint8(WALL_RIGHT)
    walls[:-1] |= (area[:-1] != area[1:]) * np.uint8(WALL_BELOW)
    return walls


@kernel
def _spread_distance(distance: np.ndarray) -> None:
    height, width = distance.shape
    for sense in (1, -1):
        for row in range(1, height - 1):
            y = row if sense > 0 else height - 1 - row
            line, before = distance[y], distance[y - sense]
            nearest = FAR
            for column in range(1, width - 1):
                x = column if sense > 0 else width - 1 - column
                nearest = min(line[x], min(nearest, before[x - 1], before[x], before[x + 1]) + 1)
                line[x] = nearest


@inner
def _best_candidate(canvas: _Canvas, target: int, reach: int) -> tuple[int, int, int]:
    """The best candidate by eq. 11 or 12, how far off it is, and its eq. 12 (or `_NONE`)."""
    planes, settled, distance, stride = canvas
    structural = reach == _STRUCTURAL_REACH
    least, best = _NONE, (target, 0, _NONE)
    for dy in range(-reach, reach + 1):
        for dx in range(-reach, reach + 1):
            source = target + dy * stride + dx
            if not settled[source] or (structural and distance[source] != distance[target]):
                continue
            score = plain = 0
            for i, j, weight in _NEIGHBOURHOOD:
                here, there = target + i * stride + j, source + i * stride + j
                squares = 0
                for channel in range(len(planes)):
                    difference = planes[channel, here] - planes[channel, there]
                    squares += weight * difference * difference
                plain += squares
                score += squares * (1 + structural * abs(distance[here] - distance[there]))
                if score >= least:
                    break
            if score < least:
                least, best = score, (source, max(abs(dy), abs(dx)), plain)
    return best


@kernel
def _generate(canvas: _Canvas, targets: np.ndarray, reaches: tuple[int, int]) -> None:
    planes, settled, distance, _ = canvas
    for target in targets:
        source, away, structural = _best_candidate(canvas, target, reaches[0])
        textural_source, _, textural = _best_candidate(canvas, target, reaches[1])
        if structural != _NONE:  # eq. 13
            factor = distance[target] * _CANDIDATE_DISTANCE_UNIT + away * _EDGE_DISTANCE_UNIT
            structural = structural * factor // (_EDGE_DISTANCE_UNIT * _CANDIDATE_DISTANCE_UNIT)
        if textural < structural:
            source = textural_source
        for channel in range(len(planes)):
            planes[channel, target] = planes[channel, source]
        settled[target] = True
