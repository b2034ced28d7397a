"""A pyramid of cells that never reach across a wall. Fixed by the format.

A cell of level 0 is a pixel. A cell of level n is a connected part of an aligned square 2**n pixels
wide. Diffusion carries values over long distances on these graphs.
"""

from typing import NamedTuple

import numpy as np

from inpainting.jit import inner, kernel

WALL_RIGHT, WALL_BELOW = 1, 2
STEPS = ((-1, 0), (0, -1), (0, 1), (1, 0))
NO_PARENT = -1


class Cells(NamedTuple):
    """One level. Cell `i` has the links from `starts[i]` up to `starts[i + 1]`."""

    squares: np.ndarray  # (cells, 2): row and column of the square that holds the cell
    starts: np.ndarray
    neighbours: np.ndarray  # by link
    contacts: np.ndarray  # by link: how many pairs of pixels touch


def link_pixels(area: np.ndarray, walls: np.ndarray) -> Cells:
    """Level 0: the pixels of `area` in raster order, linked where no wall parts them."""
    count = int(np.count_nonzero(area))
    cells = _allocate(count, 4 * count)
    _link_pixels(area, walls, np.empty(area.shape, np.int32), cells)
    return _trim(cells, count)


def merge_cells(cells: Cells) -> tuple[Cells, np.ndarray]:
    """The next level, and each cell's parent in it. A cell without links has `NO_PARENT`."""
    count = len(cells.squares)
    merged = _allocate(count, len(cells.neighbours))
    parents = np.full(count, NO_PARENT, np.int32)
    members = np.empty(count, np.uint32)
    member_count, merged_count = _group(cells, parents, members, merged.squares)
    _link_groups(cells, parents, members[:member_count], np.full(merged_count, -1), merged)
    return _trim(merged, merged_count), parents


@inner
def can_step(walls: np.ndarray, y: int, x: int, dy: int, dx: int) -> bool:
    """Whether a step of one pixel stays in the picture and crosses no wall."""
    if not (0 <= y + dy < walls.shape[0] and 0 <= x + dx < walls.shape[1]):
        return False
    return not walls[y + min(dy, 0), x + min(dx, 0)] & (WALL_BELOW if dy else WALL_RIGHT)


def _allocate(count: int, links: int) -> Cells:
    return Cells(
        np.empty((count, 2), np.int32),
        np.zeros(count + 1, np.uint32),
        np.empty(links, np.uint32),
        np.empty(links, np.int32),
    )


def _trim(cells: Cells, count: int) -> Cells:
    links = cells.starts[count]
    return Cells(
        cells.squares[:count],
        cells.starts[: count + 1],
        cells.neighbours[:links],
        cells.contacts[:links],
    )


@kernel
def _link_pixels(area: np.ndarray, walls: np.ndarray, numbers: np.ndarray, cells: Cells) -> None:
    squares, starts, neighbours, contacts = cells
    count = 0
    for y in range(area.shape[0]):
        for x in range(area.shape[1]):
            if area[y, x]:
                numbers[y, x], squares[count, 0], squares[count, 1] = count, y, x
                count += 1
    link = 0
    for cell in range(count):
        y, x = squares[cell, 0], squares[cell, 1]
        for dy, dx in STEPS:
            if can_step(walls, y, x, dy, dx) and area[y + dy, x + dx]:
                neighbours[link], contacts[link] = numbers[y + dy, x + dx], 1
                link += 1
        starts[cell + 1] = link


@kernel
def _group(
    cells: Cells, parents: np.ndarray, members: np.ndarray, merged_squares: np.ndarray
) -> tuple[int, int]:
    """Flood each square of the next level. `members` lists the cells parent by parent."""
    squares, starts, neighbours, _ = cells
    listed = groups = 0
    for first in range(len(squares)):
        if parents[first] != NO_PARENT or starts[first] == starts[first + 1]:
            continue
        row, column = squares[first, 0] >> 1, squares[first, 1] >> 1
        merged_squares[groups, 0], merged_squares[groups, 1] = row, column
        parents[first], members[listed] = groups, first
        visited, listed = listed, listed + 1
        while visited < listed:
            cell = members[visited]
            visited += 1
            for link in range(starts[cell], starts[cell + 1]):
                other = neighbours[link]
                inside = (squares[other, 0] >> 1) == row and (squares[other, 1] >> 1) == column
                if inside and parents[other] == NO_PARENT:
                    parents[other], members[listed] = groups, other
                    listed += 1
        groups += 1
    return listed, groups


@kernel
def _link_groups(
    cells: Cells, parents: np.ndarray, members: np.ndarray, latest_link: np.ndarray, merged: Cells
) -> None:
    _, starts, neighbours, contacts = cells
    links = 0
    for cell in members:
        group = parents[cell]
        for link in range(starts[cell], starts[cell + 1]):
            other = parents[neighbours[link]]
            if other == group:
                continue
            if latest_link[other] < merged.starts[group]:
                latest_link[other] = links
                merged.neighbours[links], merged.contacts[links] = other, 0
                links += 1
            merged.contacts[latest_link[other]] += contacts[link]
        merged.starts[group + 1] = links
