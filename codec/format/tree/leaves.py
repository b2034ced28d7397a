"""What a coded tile is made of: a list of leaves, and the levels of their residuals."""

from typing import NamedTuple

import numpy as np

from bitstream.primitive import primitive
from bitstream.records import Record, field
from codec.format.tree.parameters import BANDS, EDITIONS, STEP_CELL, Parameters

ROOT = 64  # the side of the largest leaf
CELL = 4  # the side of the smallest
BLOCK = 8  # the side of the smallest that can be removed; tiles are padded to a multiple of it
LANES = 16  # kernels work on this many pixels of a row at once, and may run over to the right

# Where a leaf's prediction comes from.
DIRECTIONAL = 0  # its border, carried along a direction
SEEDED = 1  # its border diffused inward, bent by seed values
MATCHED = 2  # patches that the decoder finds by their surroundings
COPIED = 3  # the patch that an assistant vector names
GEOMETRY = 4  # the geometry layer
PAINTED = 5  # edge-based inpainting and patch synthesis, once all exemplars are in
BY_PIXEL = 6  # the pixel coder
KINDS = max(edition.kinds for edition in EDITIONS.values())

WHOLE, QUARTERS, ROWS, COLUMNS = 0, 1, 2, 3  # how a node is split
DEEPEST = 10  # nodes from a root down to a smallest leaf, and one to spare
NOBODY = 1 << 30  # the owner of a cell that no leaf covers yet
SEEDS = 4  # in each plane: the far corner, the middles of the two far sides, and the centre


class Leaf(Record):
    """One block of the partition: where it lies, and all that the stream says of it."""

    x: int = field("i2")
    y: int = field("i2")
    width: int = field("i2")
    height: int = field("i2")
    path: int = field("i4")  # the splits above it, two bits each, the root's lowest
    kind: int = field("i1")
    mode: int = field("i1")  # its direction; for a seeded leaf, whether it slopes
    matches: int = field("i1")  # which of its matches a matched leaf averages
    blends: bool = field("?")  # whether it then averages that with the direction in `mode`
    transform: int = field("i1")
    is_coloured: bool = field("?")  # whether its chroma is painted from its luma, not as its kind
    slopes: np.ndarray = field("i1", 3)  # how much of the luma residual each chroma plane takes
    energies: np.ndarray = field("i1", 3)  # a context for the neighbours; 0 with no residual
    dx: int = field("i2")  # a copied leaf's vector
    dy: int = field("i2")
    seeds: np.ndarray = field("i2", 3, SEEDS)
    counts: np.ndarray = field("i2", 3)  # levels in each plane, up to the last that is not zero
    bits: float = field("f4")  # what it took to write; only the encoder reads this
    start: int = field("i4")  # where its levels are; the planes follow each other


class Node(Record):
    """A block that is still to be split, or to become a leaf."""

    x: int = field("i4")
    y: int = field("i4")
    width: int = field("i4")
    height: int = field("i4")
    depth: int = field("i4")  # how many splits lie above it
    halvings: int = field("i4")  # how many of those were into two
    path: int = field("i4")  # as in a leaf


RECENT_VECTORS = 8
ECHOES = 9  # earlier levels that a sign is guessed from


class TreeState(Record):
    """The tile's size and parameters, and how far its tree has come."""

    width: int = field("i8")
    height: int = field("i8")
    channels: int = field("i8")
    kinds: int = field("i8")  # a bit for each kind of leaf in use
    most_halvings: int = field("i8")
    coarseness: int = field("i8")
    habits: int = field("i8")
    reach: int = field("i8")
    fusion: int = field("i8")  # the number of its table
    colours: bool = field("?")
    guesses_signs: bool = field("?")
    turns_chroma: bool = field("?")
    steadies_chroma: bool = field("?")
    leaf_count: int = field("i8")
    level_count: int = field("i8")
    bands: np.ndarray = field("i4", 3, BANDS)  # the quantiser's step, by plane and frequency
    recent: np.ndarray = field("i2", 2 * RECENT_VECTORS)  # the last vectors, as dx and dy
    nearby: np.ndarray = field("i1", 3, ROOT + 8, 2 * ROOT)  # the sizes of this leaf's levels
    negative: np.ndarray = field("i1", 3, ROOT + 8, 2 * ROOT)  # and their signs
    seen: np.ndarray = field("i4", ECHOES)  # the levels that the sign in hand is guessed from
    echoes: np.ndarray = field("i4", ECHOES)  # their products with this plane's levels so far
    power: int = field("i8")  # and the squares of those


class Tree(NamedTuple):
    """`owners` gives the leaf of each 4×4 cell; `offsets` the step offset of each step cell."""

    state: TreeState
    leaves: np.ndarray
    owners: np.ndarray
    levels: np.ndarray
    offsets: np.ndarray


def new_tree(shape: tuple[int, ...], parameters: Parameters) -> Tree:
    """An empty tree for planes of `shape`."""
    channels, height, width = shape
    state = TreeState.new()
    state["channels"], state["height"], state["width"] = shape
    state["kinds"], state["most_halvings"] = parameters.kinds, parameters.most_halvings
    state["coarseness"], state["reach"] = parameters.coarseness, parameters.reach
    state["habits"], edition = parameters.habits, EDITIONS[parameters.priors]
    state["fusion"], state["guesses_signs"] = edition.fusion, edition.guesses_signs
    state["colours"], state["turns_chroma"] = parameters.colours, edition.turns_chroma
    state["bands"], state["steadies_chroma"] = parameters.band_steps(), parameters.steadies_chroma
    owners = np.full((height // CELL, width // CELL), NOBODY, np.int32)
    offsets = np.zeros((-(-height // STEP_CELL), -(-width // STEP_CELL)), np.int8)
    levels = np.zeros(channels * height * width, np.int32)
    return Tree(state, np.zeros(owners.size, Leaf.dtype), owners, levels, offsets)


def leaves_of(tree: Tree) -> np.ndarray:
    """The leaves so far, in coding order."""
    return tree.leaves[: tree.state["leaf_count"]]


def removed_leaves(tree: Tree) -> np.ndarray:
    """For each leaf, whether it is removed: 8×8 or more, no exemplar, and without a residual."""
    leaves = leaves_of(tree)
    painted_back = (leaves["kind"] != DIRECTIONAL) & (leaves["kind"] != BY_PIXEL)
    large = np.minimum(leaves["width"], leaves["height"]) >= BLOCK
    return painted_back & large & ~leaves["counts"].any(axis=1)


def per_pixel(tree: Tree, per_leaf: np.ndarray) -> np.ndarray:
    """A value for each leaf, spread over its pixels."""
    return per_leaf[tree.owners].repeat(CELL, axis=0).repeat(CELL, axis=1)


@primitive
def log2(number: int) -> int:
    """Of a positive number, rounded down."""
    result = 0
    while (number >> result) > 1:
        result += 1
    return result


@primitive
def claim(owners: np.ndarray, area: Leaf | Node, owner: int) -> None:
    """Give the cells of a leaf, or those of a node that lie inside the tile, to `owner`."""
    right = min((area.x + area.width) // CELL, owners.shape[1])
    for row in range(area.y // CELL, min((area.y + area.height) // CELL, owners.shape[0])):
        for column in range(area.x // CELL, right):
            owners[row, column] = owner


@primitive
def start_leaf(leaf: Leaf, node: Node, first_level: int) -> None:
    """Put `leaf` where `node` is."""
    leaf.x, leaf.y, leaf.width, leaf.height = node.x, node.y, node.width, node.height
    leaf.path, leaf.start = node.path, first_level


@primitive
def start_root(node: Node, x: int, y: int) -> None:
    """Make `node` the root at (x, y)."""
    node.x, node.y, node.width, node.height = x, y, ROOT, ROOT
    node.depth = node.halvings = node.path = 0


@primitive
def start_child(child: Node, node: Node, split: int, index: int) -> None:
    """Make `child` part `index` of `node`, in raster order."""
    child.width = node.width if split == ROWS else node.width // 2
    child.height = node.height if split == COLUMNS else node.height // 2
    across = 1 if split == ROWS else 2
    child.x, child.y = (
        node.x + index % across * child.width,
        node.y + index // across * child.height,
    )
    child.path = node.path | (split << (2 * node.depth))
    child.halvings = node.halvings + (split != QUARTERS)
    child.depth = node.depth + 1


@primitive
def may_split(state: TreeState, node: Node, split: int) -> bool:
    """Whether the format allows `split`. A node that crosses the tile's border is quartered."""
    if node.x + node.width > state.width or node.y + node.height > state.height:
        return split == QUARTERS
    if split == WHOLE:
        return True
    if split == QUARTERS:
        return node.halvings == 0 and node.width > CELL
    side = node.height if split == ROWS else node.width
    return node.depth > 0 and node.halvings < state.most_halvings and side > CELL


@primitive
def has_direction(leaf: Leaf) -> bool:
    """Whether the leaf's `mode` is used."""
    return leaf.kind == DIRECTIONAL or leaf.blends


@primitive
def takes_residual(leaf: Leaf) -> bool:
    """Whether a leaf of this kind may have levels."""
    return leaf.kind not in (SEEDED, PAINTED, BY_PIXEL)


@primitive
def may_colour(state: TreeState, leaf: Leaf) -> bool:
    """Whether the leaf's chroma may be painted from its luma."""
    return state.colours and takes_residual(leaf)


@primitive
def may_be(state: TreeState, leaf: Leaf, kind: int) -> bool:
    """Whether the tile uses `kind`, and the leaf is large enough for it."""
    if kind == DIRECTIONAL:
        return True
    any_size = kind in (MATCHED, COPIED, GEOMETRY)
    return ((state.kinds >> kind) & 1) == 1 and (any_size or min(leaf.width, leaf.height) >= BLOCK)
