"""What the tree's syntax elements share: the layout of their model, and common contexts."""

import numpy as np

from bitstream.network import Layout
from bitstream.primitive import primitive
from codec.format.tree.leaves import DIRECTIONAL, KINDS, MATCHED, SEEDED, Leaf, Node, log2
from codec.format.tree.parameters import EDITIONS
from codec.format.tree.patches import FUSED

LAYOUT = Layout()  # each module of syntax adds to it, after those that it imports
HABITS = {2: 8}  # the values of `Parameters.habits`, which the first edition does not heed
NEARBY_PAD = 4  # where a plane's first level stands in `TreeState.nearby`

# Classes of prediction: planar, flat, 17 groups of directions, one for each other kind of the first
# edition, fusion alone and blended, and then one for each later kind.
_FIRST_KIND_CLASS, _FUSED_CLASS, _FUSED_CLASSES = 18, 25, 2
_KIND_CLASSES = _FIRST_KIND_CLASS + np.arange(KINDS)
_KIND_CLASSES[_KIND_CLASSES >= _FUSED_CLASS] += _FUSED_CLASSES
PREDICTION_CLASSES = {
    number: _FIRST_KIND_CLASS + edition.kinds + _FUSED_CLASSES
    for number, edition in EDITIONS.items()
}

# Numbers up to 255 as contexts: exact while small, then about four to an octave.
_ORDER_EDGES = (
    1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 52, 64, 80, 100, 128, 170, 230,
)  # fmt: skip
_ORDERS = np.searchsorted(_ORDER_EDGES, np.arange(256), side="right")


@primitive
def order_of(number: int) -> int:
    """A number from 0 up, coarsened to one of 24 contexts."""
    return _ORDERS[min(number, 255)]


@primitive
def shape_class(area: Leaf | Node) -> int:
    """One of 25 contexts."""
    return 5 * log2(area.height) + log2(area.width) - 12


@primitive
def prediction_class(leaf: Leaf) -> int:
    """How the leaf is predicted, as a context."""
    if leaf.kind == MATCHED and leaf.matches == FUSED:
        return _FUSED_CLASS + leaf.blends
    if leaf.kind != DIRECTIONAL:
        return _KIND_CLASSES[leaf.kind]
    return leaf.mode if leaf.mode < 2 else 2 + leaf.mode // 4


@primitive
def plane_class(leaf: Leaf, plane: int) -> int:
    """How one plane is predicted. Coloured ones stand in for seeded leaves, which add nothing."""
    return _KIND_CLASSES[SEEDED] if plane and leaf.is_coloured else prediction_class(leaf)
