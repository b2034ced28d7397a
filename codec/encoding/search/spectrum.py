"""Forward transforms, and a quick estimate of what coding their coefficients will cost."""

import numpy as np

from bitstream import lanes
from bitstream.primitive import primitive
from codec.encoding.search.workspace import Workspace
from codec.format.tree.canvas import Block
from codec.format.tree.leaves import LANES, ROOT, Leaf
from codec.format.tree.transforms import (
    ALONG_COLUMNS,
    ALONG_ROWS,
    BASES,
    BASIS_BITS,
    NO_TRANSFORM,
    SIDES,
)

OWN, LUMA = 0, 1  # the spectra of a plane's prediction error, and of the decoded luma residual

# A coefficient of x steps is taken to cost _GROWTH × log2(1 + x² / KNEE): x² while it is small
# enough to drop, and a price per doubling once it is coded.
_GROWTH = 0.44
KNEE = 0.42


def _inverse_bases() -> tuple[np.ndarray, np.ndarray]:
    """What undoes the decoder's rounded bases, and its transpose. The true cosines would leave an
    error that shows in 16-bit pictures."""
    forward, turned = np.zeros((2, *BASES.shape), np.float32)
    for n in SIDES:
        inverse = np.linalg.inv(BASES[:, n : 2 * n, :n] / (1 << BASIS_BITS))
        turned[:, n : 2 * n, :n], forward[:, n : 2 * n, :n] = inverse, inverse.transpose(0, 2, 1)
    # Rounded, so that the cache of kernels does not depend on how a CPU inverts a matrix.
    return forward.reshape(-1, ROOT).round(7), turned.reshape(-1, ROOT).round(7)


_BASES, _TURNED_BASES = _inverse_bases()


@primitive
def subtract_prediction(work: Workspace, prediction: np.ndarray, leaf: Leaf, plane: int) -> None:
    """Fill `work.difference` with the source less the prediction."""
    for y in range(leaf.height):
        for x in range(0, leaf.width, LANES):
            source = lanes.load(work.source, (plane, y, x), LANES)
            difference = source - lanes.load(prediction, (y, x), LANES)
            lanes.store(work.difference, (y, x), lanes.convert(difference, np.float32))


@primitive
def transform_difference(work: Workspace, leaf: Leaf, transform: int) -> None:
    """Fill the `OWN` spectrum from `work.difference`."""
    transform_pixels(work, work.difference, leaf, transform, OWN)


@primitive
def transform_pixels(
    work: Workspace, pixels: np.ndarray, leaf: Leaf, transform: int, spectrum: int
) -> None:
    """Fill one of `work.spectra`. Lanes past the leaf's width come out as zeros."""
    width, height = leaf.width, leaf.height
    along_rows = 2 * ROOT * ALONG_ROWS[transform] + width
    along_columns = 2 * ROOT * ALONG_COLUMNS[transform] + height
    _multiply(pixels, 0, _TURNED_BASES, along_rows, work.half_way, height, width, width)
    _multiply(
        _BASES, along_columns, work.half_way, 0, work.spectra[spectrum], height, height, width
    )


@primitive
def _multiply(
    left: np.ndarray,
    left_row: int,
    right: np.ndarray,
    right_row: int,
    out: np.ndarray,
    rows: int,
    inner: int,
    columns: int,
) -> None:
    """The product of two matrices that start at the given rows, four rows at a time."""
    for y in range(0, rows, 4):
        top = left_row + y
        for x in range(0, columns, LANES):
            a = b = c = d = lanes.splat(0, np.float32, LANES)
            for k in range(inner):
                row = lanes.load(right, (right_row + k, x), LANES)
                a = lanes.multiply_add(row, left[top, k], a)
                b = lanes.multiply_add(row, left[top + 1, k], b)
                c = lanes.multiply_add(row, left[top + 2, k], c)
                d = lanes.multiply_add(row, left[top + 3, k], d)
            lanes.store(out, (y, x), a)
            lanes.store(out, (y + 1, x), b)
            lanes.store(out, (y + 2, x), c)
            lanes.store(out, (y + 3, x), d)


@primitive
def weigh_spectrum(work: Workspace, leaf: Leaf, plane: int, transform: int, slope: float) -> float:
    """Fill `work.coefficients`, in steps, less `slope` × luma; returns their estimated cost."""
    flat = int(transform == NO_TRANSFORM)
    # A float's bits, read as an integer, are its logarithm to within a few per cent.
    logarithms = lanes.splat(0, np.int32, LANES)
    for v in range(leaf.height):
        for u in range(0, leaf.width, LANES):
            row = lanes.load(work.spectra, (OWN, v, u), LANES)
            if slope:
                row -= lanes.load(work.spectra, (LUMA, v, u), LANES) * slope
            place = (flat, plane, leaf.height + v, leaf.width + u)
            row = row * lanes.load(work.inverse_steps, place, LANES) * work.inverse_scale
            lanes.store(work.coefficients, (v, u), row)
            grown = row * row * (1 / KNEE) + 1.0
            logarithms += (lanes.reinterpret(grown, np.int32) - (127 << 23)) >> 10
    return lanes.total(logarithms) * (_GROWTH / (1 << 13))


@primitive
def rough_log2(amount: float) -> float:
    """Of a number from 1 up, by its bits, which gives the same on every machine."""
    return (np.float32(amount).view(np.int32) - (127 << 23)) / (1 << 23)


@primitive
def sketch_cost(work: Workspace, block: Block, leaf: Leaf) -> float:
    """The estimated cost of the luma residual that `block.prediction` leaves."""
    subtract_prediction(work, block.prediction, leaf, 0)
    transform_difference(work, leaf, 0)
    return weigh_spectrum(work, leaf, 0, 0, 0.0)
