"""Thinning of edges to one pixel, keeping their ends and their topology."""

import numpy as np

_RING = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))


def neighbours(edges: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The eight neighbours of each point, `(8, points)`, anticlockwise from the east."""
    padded = np.pad(edges, 1)
    return np.array([padded[y + 1 + dy, x + 1 + dx] for dy, dx in _RING])


def thin(edges: np.ndarray) -> np.ndarray:
    """Peel pixels off until none can go without shortening or breaking an edge."""
    edges = edges.copy()
    y, x = np.nonzero(edges)
    while True:
        before = len(y)
        for side in (2, 6, 0, 4):  # all that lie open to one side can go at once
            ring = neighbours(edges, y, x)
            spare = ~ring[side] & _is_spare(ring)
            edges[y[spare], x[spare]] = False
            y, x = y[~spare], x[~spare]
        if len(y) == before:
            return edges


def _is_spare(ring: np.ndarray) -> np.ndarray:
    """No end, and Yokoi's connectivity number is one: the neighbours hold together without it."""
    sides, corners = ring[::2], ring[1::2]
    groups = (~sides & (corners | np.roll(sides, -1, axis=0))).sum(axis=0)
    return (groups == 1) & (ring.sum(axis=0) > 1)
