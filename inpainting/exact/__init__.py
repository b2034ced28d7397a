"""The inpainting that a `.lac` decoder runs.

Frozen: every module here works in integers, and a change to any result changes what
existing files decode to. `docs/format/inpainting.md` is the specification.

`planes` is int32 `(C, H, W)` with values within ±2**20, `hole` is bool `(H, W)`, and `walls` is
uint8 `(H, W)`: bit 0 parts a pixel from the one to its right, bit 1 from the one below.
"""

import numpy as np

from inpainting.exact.diffusion import diffuse
from inpainting.exact.edge_based import INFLUENCE, inpaint_along_edges, wall_distance
from inpainting.exact.patch_synthesis import synthesise_patches


def restore(planes: np.ndarray, hole: np.ndarray, walls: np.ndarray) -> np.ndarray:
    """Fill the hole: edge-based inpainting near the walls, then patch synthesis of the rest."""
    if not hole.any() or hole.all():
        return diffuse(planes, hole)
    distance = wall_distance(walls)
    guide = inpaint_along_edges(planes, hole, walls, distance)
    return synthesise_patches(guide, hole & (distance > INFLUENCE), distance)
