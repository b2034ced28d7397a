"""Chain codes on the grid between pixels.

Corners are scanned block by block. Where one has a link that is not yet known, a chain starts, and
all that is connected to it is walked. Each link is decided once, so junctions, loops and open ends
need no syntax of their own.
"""

import math
from typing import NamedTuple

import numpy as np

from bitstream.feature_model import CONTEXTS, Model, code_decision, evaluate, network_logit
from bitstream.logistic import squash
from bitstream.primitive import primitive
from bitstream.range_coder import CERTAIN, Coder

EAST, SOUTH, WEST, NORTH = range(4)  # a corner's links are a mask of these bits
TURNS = (0, 3, 1)  # straight on, left, right
MARGIN = 8  # one block of corners around the grid, so that no look needs a bounds check
MEMORY = 31  # steps in a trail, which holds two bits for each, the latest lowest, under a leading 1

# Decisions 0 to 6 are the nodes of a binary tree over the three turns.
_BLOCK_HAS_START, _CORNER_IS_START = 7, 8

_BLOCK = 8
_VIEW, _VIEW_BEHIND = 9, 3  # the square of corners that the model sees
_CONTEXT_STEPS = (0, 4, 9, 20)

# Where each group of features begins.
_TRAIL = 0
_HEADING = _TRAIL + 4 * MEMORY
UNSEEN = _HEADING + 4  # stands in for all the groups below, when an encoder weighs a path alone
_AROUND = UNSEEN + 1
_EXITS = _AROUND + 3 * _VIEW * _VIEW
_PLACE = _EXITS + 27
_BLOCKS = _PLACE + _BLOCK * _BLOCK
_FRAME = _BLOCKS + 9 * 6
FEATURES = _FRAME + 4


class Grid(NamedTuple):
    """Flat arrays of corners, `MARGIN` included."""

    truth: np.ndarray  # the links to write; a reader's are never used
    links: np.ndarray  # the links found so far
    undecided: np.ndarray
    moves: np.ndarray  # by direction, the step in those arrays
    views: np.ndarray  # by heading, the steps to the corners that the model sees
    blocks: np.ndarray  # with a rim of one block: 1 once a chain has passed, plus 2 for each start
    branches: np.ndarray  # a stack of links still to be walked: four times the corner, plus heading


def most_links(height: int, width: int) -> int:
    """The limit on the total length of the chains between so many pixels."""
    return height * width // 2 + 256


def new_grid(truth: np.ndarray, height: int, width: int) -> Grid:
    """A grid on which nothing is decided, but that no link runs along the frame."""
    undecided = np.zeros((height + 1 + 2 * MARGIN, width + 1 + 2 * MARGIN), np.uint8)
    corners = undecided[MARGIN:-MARGIN, MARGIN:-MARGIN]
    corners[1:-1, 1:-1] = 15
    corners[1:-1, 0], corners[1:-1, -1] = 1 << EAST, 1 << WEST
    corners[0, 1:-1], corners[-1, 1:-1] = 1 << SOUTH, 1 << NORTH
    moves = moves_for(width)
    ahead, aside = np.divmod(np.arange(_VIEW * _VIEW), _VIEW)
    return Grid(
        truth,
        np.zeros(undecided.size, np.uint8),
        undecided.ravel(),
        moves,
        np.outer(moves, ahead - _VIEW_BEHIND) + np.outer(np.roll(moves, -1), aside - _VIEW // 2),
        np.zeros((height // _BLOCK + 2, width // _BLOCK + 2), np.int64),
        np.empty(most_links(height, width) + 3, np.int64),
    )


def moves_for(width: int) -> np.ndarray:
    """By direction, the step in a flat array of corners."""
    stride = width + 1 + 2 * MARGIN
    return np.array([1, stride, -1, -stride], np.int64)


@primitive
def code_chains(coder: Coder, model: Model, grid: Grid) -> bool:
    """Code every link. False if there are more than the limit."""
    truth, _, undecided, moves, _, blocks, branches = grid
    allowance = len(branches) - 3
    for row in range(1, blocks.shape[0] - 1):
        for column in range(1, blocks.shape[1] - 1):
            origin = (row * moves[SOUTH] + column) * _BLOCK
            ask, expected = True, 0
            for place in range(_BLOCK * _BLOCK):
                corner = _corner_at(moves, origin, place)
                if not undecided[corner]:
                    continue
                if ask:
                    for later in range(place, _BLOCK * _BLOCK):
                        other = _corner_at(moves, origin, later)
                        expected |= truth[other] & undecided[other]
                    _look_at_block(model, blocks, row, column, place)
                    expected = code_decision(coder, model, _BLOCK_HAS_START, expected != 0)
                    ask = False
                if expected and _code_start(coder, model, grid, corner, place):
                    blocks[row, column] += 2
                    allowance = _code_component(coder, model, grid, corner, allowance)
                    if allowance < 0:
                        return False
                    ask, expected = True, 0
                undecided[corner] = 0
                undecided[corner + 1] &= ~(1 << WEST)
                undecided[corner + moves[SOUTH]] &= ~(1 << NORTH)
    return True


@primitive
def extend_trail(trail: int, heading: int) -> int:
    """The trail after one more step. The empty trail is 1."""
    full = 1 << (2 * MEMORY)
    return (((trail << 2) & (full - 1)) | full if trail >= full else trail << 2) | heading


@primitive
def trail_behind(links: np.ndarray, moves: np.ndarray, corner: int, heading: int) -> int:
    """The straightest trail along `links` that leads to a corner, to leave it by `heading`."""
    trail = steps = 0
    while steps < MEMORY:
        for turn in TURNS:
            before = (heading + turn) & 3
            if (links[corner] >> (before ^ 2)) & 1:
                break
        else:
            break
        trail |= before << (2 * steps)
        corner, heading, steps = corner - moves[before], before, steps + 1
    return trail | (1 << (2 * steps))


@primitive
def set_link(links: np.ndarray, moves: np.ndarray, corner: int, heading: int, present: int) -> None:
    """Set or clear a link at both of its ends."""
    other, back = corner + moves[heading], heading ^ 2
    links[corner] = (links[corner] & ~(1 << heading)) | (present << heading)
    links[other] = (links[other] & ~(1 << back)) | (present << back)


@primitive
def weigh_turns(model: Model, trail: int, bits: np.ndarray) -> None:
    """Fill `bits` with about what each of `TURNS` costs after a trail, whatever lies around."""
    count = _list_trail(model, trail)
    model.features[count] = UNSEEN
    evaluate(model, count + 1)
    straight, left = squash(network_logit(model, 0)), squash(network_logit(model, 1))
    bits[0] = -math.log2(straight / CERTAIN)
    bits[1] = -math.log2((1 - straight / CERTAIN) * left / CERTAIN)
    bits[2] = -math.log2((1 - straight / CERTAIN) * (1 - left / CERTAIN))


@primitive
def _list_trail(model: Model, trail: int) -> int:
    """Begin the features with a trail, as seen from its last step. Returns how many there are."""
    heading = trail & 3 if trail > 1 else EAST
    model.features[0] = _HEADING + heading
    steps = 0
    while trail > 1:
        model.features[1 + steps] = _TRAIL + 4 * steps + ((trail - heading) & 3)
        trail, steps = trail >> 2, steps + 1
    return 1 + steps


@primitive
def _corner_at(moves: np.ndarray, origin: int, place: int) -> int:
    return origin + place // _BLOCK * moves[SOUTH] + place % _BLOCK


@primitive
def _code_start(coder: Coder, model: Model, grid: Grid, corner: int, place: int) -> int:
    model.features[0] = _PLACE + place
    evaluate(model, _list_view(model, grid, corner, EAST, 1))
    for i in range(CONTEXTS):
        model.contexts[i] = place
    starts = (grid.truth[corner] & grid.undecided[corner]) != 0
    return code_decision(coder, model, _CORNER_IS_START, starts)


@primitive
def _code_component(coder: Coder, model: Model, grid: Grid, corner: int, allowance: int) -> int:
    """Walk all that is connected to a corner, depth first. Returns the links still allowed."""
    truth, links, undecided, moves, _, blocks, branches = grid
    trail, heading, waiting = 1, EAST, 0
    while True:
        blocks[corner // moves[SOUTH] // _BLOCK, corner % moves[SOUTH] // _BLOCK] |= 1
        if undecided[corner]:
            _look_ahead(model, grid, corner, heading, trail)
        node, onward = 0, -1
        for turn in TURNS:
            way = (heading + turn) & 3
            linked = (links[corner] >> way) & 1
            if (undecided[corner] >> way) & 1:
                linked = code_decision(coder, model, node, (truth[corner] >> way) & 1)
                set_link(undecided, moves, corner, way, 0)
                set_link(links, moves, corner, way, linked)
                allowance -= linked
                if linked and onward < 0:
                    onward = way
                elif linked:
                    branches[waiting] = 4 * corner + way
                    waiting += 1
            node = 2 * node + 1 + linked
        if allowance < 0 or (onward < 0 and not waiting):
            return allowance
        if onward < 0:
            waiting -= 1
            corner, onward = branches[waiting] >> 2, branches[waiting] & 3
            trail = trail_behind(links, moves, corner, onward)
        corner, heading, trail = corner + moves[onward], onward, extend_trail(trail, onward)


@primitive
def _look_ahead(model: Model, grid: Grid, corner: int, heading: int, trail: int) -> None:
    count = _list_trail(model, trail)
    exits = 0
    for turn in TURNS:
        way = (heading + turn) & 3
        exits = (
            3 * exits
            + ((grid.undecided[corner] >> way) & 1)
            + 2 * ((grid.links[corner] >> way) & 1)
        )
    model.features[count] = _EXITS + exits
    evaluate(model, _list_view(model, grid, corner, heading, count + 1))
    for i in range(CONTEXTS):
        model.contexts[i] = (trail & ((1 << (2 * _CONTEXT_STEPS[i])) - 1)) * 27 + exits


@primitive
def _list_view(model: Model, grid: Grid, corner: int, heading: int, count: int) -> int:
    """Add the corners around that are out of play, on a finished chain or on a waiting one."""
    for i, offset in enumerate(grid.views[heading]):
        linked, undecided = grid.links[corner + offset] != 0, grid.undecided[corner + offset] != 0
        model.features[count] = _AROUND + 3 * i + linked + undecided
        count += linked or not undecided
    return count


@primitive
def _look_at_block(model: Model, blocks: np.ndarray, row: int, column: int, place: int) -> None:
    for i in range(9):
        model.features[i] = _BLOCKS + 6 * i + min(blocks[row + i // 3 - 1, column + i % 3 - 1], 5)
    model.features[9] = _PLACE + place
    model.features[10] = _FRAME + (row == 1) + 2 * (column == 1)
    evaluate(model, 11)
    for i in range(CONTEXTS):
        model.contexts[i] = min(blocks[row, column], i)
