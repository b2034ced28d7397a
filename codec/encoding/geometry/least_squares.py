"""What each cell of the pyramid paints, as linear algebra for fitting seeds."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from codec.format.geometry.pyramid import WEIGHT_BITS, Level
from inpainting.exact.cells import NO_PARENT


class Basis:
    """One function for each cell above the pixels. Cells are numbered through all those levels."""

    def __init__(self, levels: list[Level], planes: np.ndarray, weights: np.ndarray) -> None:
        """`planes` is `(channels, pixels)`; `weights` says how much each pixel counts."""
        refinements = [
            sparse.csr_array(
                (level.weights / (1 << WEIGHT_BITS), level.sources, level.starts),
                shape=(len(level.areas), len(above.areas)),
            )
            for level, above in pairwise(levels)
        ]
        self._down = refinements[1:]
        self._up = [matrix.T.tocsr() for matrix in self._down]
        weighted = refinements[0].T.tocsr()
        weighted.data *= weights[weighted.indices]
        self._target = weighted @ planes.T
        self._grams = [weighted @ refinements[0]]
        for down, up in zip(self._down, self._up, strict=True):
            self._grams.append(up @ self._grams[-1] @ down)
        self.bounds = np.cumsum([0, *(len(level.areas) for level in levels[1:])])
        self.energies = np.concatenate([gram.diagonal() for gram in self._grams])

    def correlations(self, amounts: np.ndarray) -> np.ndarray:
        """Each function's product with what `amounts`, `(channels, cells)`, leave unpainted."""
        *finer, painted = np.split(amounts.T, self.bounds[1:-1])
        for down, own in zip(reversed(self._down), reversed(finer), strict=True):
            painted = down @ painted + own
        products = [self._target - self._grams[0] @ painted]
        for up in self._up:
            products.append(up @ products[-1])
        return np.concatenate(products).T.copy()

    def gram(self, cells: np.ndarray) -> sparse.csr_array:
        """The products of some functions with each other; `cells` is sorted."""
        by_level = np.split(cells, np.searchsorted(cells, self.bounds[1:-1]))
        rows, columns = self._grams[0][:0], []
        for depth, own in enumerate(by_level):
            own = own - self.bounds[depth]
            rows = rows @ self._down[depth - 1] if depth else rows
            rows = sparse.vstack([rows, self._grams[depth][own]], format="csr")
            block = rows[:, own]
            block.resize((len(cells), len(own)))
            columns.append(block)
        above = sparse.triu(sparse.hstack(columns, format="csr"), 1, format="csr")
        return above + above.T


def region_means(levels: list[Level], planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each root in the order of the levels: its weighted mean by channel, then its weight."""
    sums, roots = np.vstack([planes * weights, weights]), []
    for level in levels:
        roots.append(sums[:, level.parents == NO_PARENT])
        sums = np.array([np.bincount(level.parents + 1, row)[1:] for row in sums])
    means = np.hstack(roots)
    means[:-1] /= means[-1]
    return means
