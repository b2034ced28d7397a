"""What a coded tile is made of: a list of leaves, and the levels of their residuals."""

from typing import Any, NamedTuple

import numpy as np

from bitstream.primitive import primitive
from codec.tree.parameters import BANDS, STEP_CELL, Parameters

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
KINDS = 7

WHOLE, QUARTERS, ROWS, COLUMNS = 0, 1, 2, 3  # how a node is split
DEEPEST = 10  # nodes from a root down to a smallest leaf, and one to spare
NOBODY = 1 << 30  # the owner of a cell that no leaf covers yet
SEEDS = 4  # in each plane: the far corner, the middles of the two far sides, and the centre

LEAF = np.dtype(
    [
        ("x", "i2"),
        ("y", "i2"),
        ("width", "i2"),
        ("height", "i2"),
        ("path", "i4"),  # the splits above it, two bits each, the root's lowest
        ("kind", "i1"),
        ("mode", "i1"),
        ("matches", "i1"),  # which of its matches a matched leaf averages
        ("blends", "?"),  # whether it then averages that with the direction in `mode`
        ("transform", "i1"),
        ("slopes", "i1", (3,)),  # how much of the luma residual each chroma plane takes
        ("energies", "i1", (3,)),  # a context for the neighbours; 0 with no residual
        ("dx", "i2"),
        ("dy", "i2"),
        ("seeds", "i2", (3, SEEDS)),
        ("counts", "i2", (3,)),  # levels in each plane, up to the last that is not zero
        ("bits", "f4"),  # what it took to write; only the encoder reads this
        ("start", "i4"),  # where its levels are; the planes follow each other
    ],
    align=True,
)

NODE = np.dtype(
    [(name, "i4") for name in ("x", "y", "width", "height", "depth", "halvings", "path")]
)

RECENT_VECTORS = 8

_STATE = np.dtype(
    [
        ("width", "i8"),
        ("height", "i8"),
        ("channels", "i8"),
        ("kinds", "i8"),
        ("most_halvings", "i8"),
        ("coarseness", "i8"),
        ("reach", "i8"),
        ("leaf_count", "i8"),
        ("level_count", "i8"),
        ("bands", "i4", (3, BANDS)),
        ("recent", "i2", (2 * RECENT_VECTORS,)),
        ("nearby", "i1", (3, ROOT + 8, 2 * ROOT)),  # the sizes of the current leaf's levels
        ("negative", "i1", (3, ROOT + 8, 2 * ROOT)),  # and their signs
    ],
    align=True,
)


class Tree(NamedTuple):
    """`owners` gives the leaf of each 4×4 cell; `offsets` the step offset of each step cell."""

    state: Any
    leaves: np.ndarray
    owners: np.ndarray
    levels: np.ndarray
    offsets: np.ndarray


def new_tree(shape: tuple[int, ...], parameters: Parameters) -> Tree:
    """An empty tree for planes of `shape`."""
    channels, height, width = shape
    state = np.zeros(1, _STATE)[0]
    state["channels"], state["height"], state["width"] = shape
    state["kinds"], state["most_halvings"] = parameters.kinds, parameters.most_halvings
    state["coarseness"], state["reach"] = parameters.coarseness, parameters.reach
    state["bands"] = parameters.band_steps()
    owners = np.full((height // CELL, width // CELL), NOBODY, np.int32)
    offsets = np.zeros((-(-height // STEP_CELL), -(-width // STEP_CELL)), np.int8)
    levels = np.zeros(channels * height * width, np.int32)
    return Tree(state, np.zeros(owners.size, LEAF), owners, levels, offsets)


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
    while number >> result > 1:
        result += 1
    return result


@primitive
def claim(owners: np.ndarray, area: Any, owner: int) -> None:
    """Give the cells of a leaf, or those of a node that lie inside the tile, to `owner`."""
    right = min((area.x + area.width) // CELL, owners.shape[1])
    for row in range(area.y // CELL, min((area.y + area.height) // CELL, owners.shape[0])):
        for column in range(area.x // CELL, right):
            owners[row, column] = owner


@primitive
def start_leaf(leaf: Any, node: Any, first_level: int) -> None:
    """Put `leaf` where `node` is."""
    leaf.x, leaf.y, leaf.width, leaf.height = node.x, node.y, node.width, node.height
    leaf.path, leaf.start = node.path, first_level


@primitive
def start_root(node: Any, x: int, y: int) -> None:
    """Make `node` the root at (x, y)."""
    node.x, node.y, node.width, node.height = x, y, ROOT, ROOT
    node.depth = node.halvings = node.path = 0


@primitive
def start_child(child: Any, node: Any, split: int, index: int) -> None:
    """Make `child` part `index` of `node`, in raster order."""
    child.width = node.width if split == ROWS else node.width // 2
    child.height = node.height if split == COLUMNS else node.height // 2
    across = 1 if split == ROWS else 2
    child.x, child.y = (
        node.x + index % across * child.width,
        node.y + index // across * child.height,
    )
    child.path = node.path | split << 2 * node.depth
    child.halvings = node.halvings + (split != QUARTERS)
    child.depth = node.depth + 1


@primitive
def may_split(state: Any, node: Any, split: int) -> bool:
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
def has_direction(leaf: Any) -> bool:
    """Whether the leaf's `mode` is used."""
    return leaf.kind == DIRECTIONAL or leaf.blends


@primitive
def takes_residual(leaf: Any) -> bool:
    """Whether a leaf of this kind may have levels."""
    return leaf.kind not in (SEEDED, PAINTED, BY_PIXEL)


@primitive
def may_be(state: Any, leaf: Any, kind: int) -> bool:
    """Whether the tile uses `kind`, and the leaf is large enough for it."""
    if kind == DIRECTIONAL:
        return True
    any_size = kind in (MATCHED, COPIED, GEOMETRY)
    return (state.kinds >> kind) & 1 == 1 and (any_size or min(leaf.width, leaf.height) >= BLOCK)
