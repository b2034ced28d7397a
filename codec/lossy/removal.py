"""Leaving blocks to edge-based inpainting and patch synthesis, after Liu, Sun and Wu."""

from dataclasses import replace

import numpy as np

from codec.analysis.classification import classify_blocks
from codec.analysis.edges import extract_edges
from codec.analysis.selection import select_exemplars
from codec.analysis.thinning import thin
from codec.analysis.tracing import needed_walls
from codec.geometry.edges import encode_edges
from codec.lossy.drafts import Brief
from codec.tree.leaves import PAINTED


def remove_by_rule(brief: Brief, share: float) -> Brief:
    """The brief with `share` of the structural and of the textural blocks removed."""
    planes = brief.goal.planes
    edges = thin(extract_edges(planes[0]))
    removed = select_exemplars(planes, edges, classify_blocks(edges), share)
    return _without(brief, edges, removed)


def _without(brief: Brief, edges: np.ndarray, removed: np.ndarray) -> Brief:
    walls = needed_walls(edges, brief.goal.planes[0], removed)
    chains = encode_edges(walls)
    parts = brief.parts | ({"edges": chains} if chains else {})
    return replace(brief.allowing(PAINTED, doomed=removed), parts=parts, walls=walls)
