"""The edges section: walls between pixels, as chain codes."""

import numpy as np

from bitstream import range_coder
from bitstream.chains import (
    EAST,
    MARGIN,
    NORTH,
    SOUTH,
    WEST,
    Grid,
    code_chains,
    most_links,
    new_grid,
)
from bitstream.errors import FormatError
from bitstream.feature_model import Model, new_model
from codec.format.geometry.networks import CHAINS, trained_network
from inpainting.exact.cells import WALL_BELOW, WALL_RIGHT
from inpainting.jit import kernel

_MOST_BYTES_PER_PIXEL = 10  # five decisions, of 16 bits at the very worst


def encode_edges(walls: np.ndarray) -> bytes:
    """Code the walls, but for those along the frame. With none, the result is empty."""
    if not (walls[:, :-1] & WALL_RIGHT).any() and not (walls[:-1] & WALL_BELOW).any():
        return b""
    coder = range_coder.writer(_MOST_BYTES_PER_PIXEL * walls.size)
    write_walls(coder, new_model(trained_network(CHAINS)), walls)
    return range_coder.finish(coder) or b"\0"


def decode_edges(data: bytes, shape: tuple[int, int]) -> np.ndarray:
    """The walls of a tile of `shape` pixels."""
    if not data:
        return np.zeros(shape, np.uint8)
    grid = new_grid(links_of(np.zeros(shape, np.uint8)), *shape)
    if not _code_chains(range_coder.reader(data), new_model(trained_network(CHAINS)), grid):
        raise FormatError(f"the edge chains are longer than {most_links(*shape)} steps")
    return walls_of(grid.links, shape)


def write_walls(coder: range_coder.Coder, model: Model, walls: np.ndarray) -> None:
    """Write or count the walls with any model."""
    if not _code_chains(coder, model, new_grid(links_of(walls), *walls.shape)):
        raise ValueError(f"a tile of this size holds at most {most_links(*walls.shape)} walls")


def links_of(walls: np.ndarray) -> np.ndarray:
    """Walls as the links of a flat array of corners."""
    links = np.zeros(np.add(walls.shape, 1 + 2 * MARGIN), np.uint8)
    corners = links[MARGIN:-MARGIN, MARGIN:-MARGIN]
    upright, level = walls[:, :-1] & WALL_RIGHT, (walls[:-1] & WALL_BELOW) // WALL_BELOW
    corners[:-1, 1:-1] |= upright << SOUTH
    corners[1:, 1:-1] |= upright << NORTH
    corners[1:-1, :-1] |= level << EAST
    corners[1:-1, 1:] |= level << WEST
    return links.ravel()


def walls_of(links: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The inverse of `links_of`."""
    corners = links.reshape(np.add(shape, 1 + 2 * MARGIN))
    lower_right = corners[MARGIN + 1 : -MARGIN, MARGIN + 1 : -MARGIN]
    return (((lower_right >> NORTH) & 1) * WALL_RIGHT) | (((lower_right >> WEST) & 1) * WALL_BELOW)


@kernel
def _code_chains(coder: range_coder.Coder, model: Model, grid: Grid) -> bool:
    return code_chains(coder, model, grid)
