"""Chains cut into arcs, which run from one end or junction to the next."""

from typing import NamedTuple

import numpy as np

from bitstream.chains import MARGIN, SOUTH
from inpainting.jit import kernel


class Arcs(NamedTuple):
    """Arc `i` has the steps from `bounds[i]` up to `bounds[i + 1]`."""

    corners: np.ndarray  # by step: where it leaves from
    headings: np.ndarray
    bounds: np.ndarray


def split_arcs(links: np.ndarray, moves: np.ndarray) -> Arcs:
    """All the links, each once."""
    touched = np.flatnonzero(links)
    degrees = np.bitwise_count(links[touched])
    count = int(degrees.sum()) // 2
    arcs = Arcs(np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(count + 1, np.int64))
    starts = np.concatenate([touched[degrees != 2], touched])  # what the first leave are loops
    found = _walk(links, links.copy(), moves, starts, arcs)
    return arcs._replace(bounds=arcs.bounds[: found + 1])


def on_grid(planes: np.ndarray) -> np.ndarray:
    """Planes laid out flat as the corners are: a pixel has the index of its upper left corner."""
    margins = (MARGIN, MARGIN + 1)
    return np.pad(planes, ((0, 0), margins, margins), "edge").reshape(len(planes), -1)


def inner_corners(height: int, width: int) -> np.ndarray:
    """Which corners lie inside the frame."""
    return np.pad(np.ones((height - 1, width - 1), bool), MARGIN + 1).ravel()


def pixels_beside(arcs: Arcs, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pixel to the left of each step, and the one to its right."""
    lefts = np.array([-moves[SOUTH], 0, -1, -1 - moves[SOUTH]])
    left = arcs.corners + lefts[arcs.headings]
    return left, left + moves[(arcs.headings + 1) & 3]


@kernel
def _walk(
    links: np.ndarray, unwalked: np.ndarray, moves: np.ndarray, starts: np.ndarray, arcs: Arcs
) -> int:
    corners, headings, bounds = arcs
    step = found = 0
    for start in starts:
        while unwalked[start]:
            corner = start
            while True:
                heading = 0
                while not (unwalked[corner] >> heading) & 1:
                    heading += 1
                corners[step], headings[step] = corner, heading
                step += 1
                unwalked[corner] ^= 1 << heading
                corner += moves[heading]
                unwalked[corner] ^= 1 << (heading ^ 2)
                onward = links[corner] ^ (1 << (heading ^ 2))
                if not unwalked[corner] or onward & (onward - 1):
                    break
            found += 1
            bounds[found] = step
    return found
