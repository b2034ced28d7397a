"""Solve a symmetric stencil equation in the hole: conjugate gradients over a multigrid cycle.

Only hole pixels are unknowns, so time and memory follow their number. Coarse equations are
Galerkin products, which fit any stencil and any shape of hole. The picture's border is a mirror.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from inpainting.arrays import Floats, Indices, Mask, Picture, pixel_list
from inpainting.jit import inner, kernel
from inpainting.solvers.blur import mirror
from inpainting.solvers.pyramid import halve_any

# Channels are solved three at a time: a sweep waits on memory, so the other two are nearly free.
LANES = 3
# A level with fewer unknowns than this is not coarsened further.
COARSEST = 4
MAX_ITERATIONS = 200


class Stencil(NamedTuple):
    """At each hole pixel p: the sum of weights[k] * image[p + offsets[k]] equals the load."""

    offsets: Indices  # (K, 2), the centre first
    weights: Floats  # (1, K) for all pixels alike, or (N, K) in raster order


class _Level(NamedTuple):
    matrix: sparse.csr_array
    inverse_diagonal: Floats
    spread: sparse.csr_array | None  # interpolates from the next coarser level


def solve(
    image: Picture,
    hole: Mask,
    stencil: Stencil,
    load: Floats | None = None,
    tolerance: float = 1e-4,
) -> Picture:
    """Return `image` with the hole solved for, starting from the values that it holds.

    `load` is (N, C). `tolerance` is the factor by which the error's energy norm must fall.
    """
    pixels, result = pixel_list(hole), image.copy()
    if not len(pixels):
        return result
    matrix, residual = _assemble(image, hole, pixels, stencil)
    if load is not None:
        residual += load
    levels = _coarsen(matrix, hole)
    for first in range(0, image.shape[2], LANES):
        group = residual[:, first : first + LANES]
        lanes = np.zeros((len(pixels), LANES))
        lanes[:, : group.shape[1]] = group
        group[:] = _conjugate_gradients(levels, lanes, tolerance)[:, : group.shape[1]]
    result[pixels[:, 0], pixels[:, 1]] += residual
    return result


def _numbered(hole: Mask) -> Indices:
    numbers = np.full(hole.shape, -1, np.int32)
    numbers[hole] = np.arange(np.count_nonzero(hole))
    return numbers


def _empty_rows(count: int, width: int) -> tuple[Floats, Indices, Indices]:
    return np.empty(count * width), np.empty(count * width, np.int32), np.zeros(count + 1, np.int32)


def _assemble(
    image: Picture, hole: Mask, pixels: Indices, stencil: Stencil
) -> tuple[sparse.csr_array, Floats]:
    rows = _empty_rows(len(pixels), len(stencil.offsets))
    residual = np.zeros((len(pixels), image.shape[2]))
    stencil = Stencil(stencil.offsets, np.ascontiguousarray(stencil.weights, np.float64))
    _write_equations(image, _numbered(hole), pixels, stencil, rows, residual)
    return sparse.csr_array(rows, shape=(len(pixels), len(pixels))), residual


def _coarsen(matrix: sparse.csr_array, hole: Mask) -> list[_Level]:
    """A coarse pixel is unknown if all four under it are; thinner parts converge by smoothing."""
    levels: list[_Level] = []
    while True:
        coarse = ~halve_any(~hole)
        count, inverse_diagonal = np.count_nonzero(coarse), 1 / matrix.diagonal()
        if count == 0 or matrix.shape[0] < COARSEST:
            return [*levels, _Level(matrix, inverse_diagonal, None)]
        rows = _empty_rows(matrix.shape[0], 4)
        _write_interpolation(_numbered(coarse), pixel_list(hole), rows)
        spread = sparse.csr_array(rows, shape=(matrix.shape[0], count))
        levels.append(_Level(matrix, inverse_diagonal, spread))
        matrix, hole = spread.T.tocsr() @ matrix @ spread, coarse


def _conjugate_gradients(levels: list[_Level], residual: Floats, tolerance: float) -> Floats:
    solution = np.zeros_like(residual)
    direction = _v_cycle(levels, residual)
    energy = np.einsum("ij,ij", residual, direction)
    goal = energy * tolerance**2
    for _ in range(MAX_ITERATIONS):
        if energy <= goal:
            break
        response = _times(levels[0].matrix, direction)
        step = energy / np.einsum("ij,ij", direction, response)
        solution += step * direction
        residual -= step * response
        correction = _v_cycle(levels, residual)
        previous, energy = energy, np.einsum("ij,ij", residual, correction)
        direction *= energy / previous
        direction += correction
    return solution


def _v_cycle(levels: list[_Level], load: Floats) -> Floats:
    matrix, inverse_diagonal, spread = levels[0]
    rows, solution = (matrix.data, matrix.indices, matrix.indptr), np.zeros_like(load)
    _gauss_seidel(rows, inverse_diagonal, load, solution, False)
    if spread is not None:
        coarse_load = spread.T @ (load - _times(matrix, solution))
        solution += _times(spread, _v_cycle(levels[1:], coarse_load))
    _gauss_seidel(rows, inverse_diagonal, load, solution, True)
    return solution


def _times(matrix: sparse.csr_array, lanes: Floats) -> Floats:
    product = np.empty((matrix.shape[0], LANES))
    _multiply((matrix.data, matrix.indices, matrix.indptr), lanes, product)
    return product


_Rows = tuple[Floats, Indices, Indices]


@inner
def _row_product(rows: _Rows, row: int, lanes: Floats) -> tuple[float, float, float]:
    weights, columns, starts = rows
    first = second = third = 0.0
    for entry in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
        weight, column = weights[entry], np.uint32(columns[entry])
        first += weight * lanes[column, 0]
        second += weight * lanes[column, 1]
        third += weight * lanes[column, 2]
    return first, second, third


@kernel
def _multiply(rows: _Rows, lanes: Floats, product: Floats) -> None:
    for row in range(len(product)):
        product[row, 0], product[row, 1], product[row, 2] = _row_product(rows, row, lanes)


@kernel
def _gauss_seidel(
    rows: _Rows, inverse_diagonal: Floats, load: Floats, solution: Floats, backward: bool
) -> None:
    for step in range(len(load)):
        row = len(load) - 1 - step if backward else step
        product = _row_product(rows, row, solution)
        for lane in range(LANES):
            solution[row, lane] += (load[row, lane] - product[lane]) * inverse_diagonal[row]


@kernel
def _write_equations(
    image: Picture,
    numbers: Indices,
    pixels: Indices,
    stencil: Stencil,
    rows: _Rows,
    residual: Floats,
) -> None:
    weights, columns, starts = rows
    entry = 0
    for row in range(len(pixels)):
        for tap in range(len(stencil.offsets)):
            y = mirror(pixels[row, 0] + stencil.offsets[tap, 0], numbers.shape[0])
            x = mirror(pixels[row, 1] + stencil.offsets[tap, 1], numbers.shape[1])
            weight = stencil.weights[min(row, len(stencil.weights) - 1), tap]
            for channel in range(image.shape[2]):
                residual[row, channel] -= weight * image[y, x, channel]
            if numbers[y, x] >= 0:
                weights[entry], columns[entry] = weight, numbers[y, x]
                entry += 1
        starts[row + 1] = entry


@kernel
def _write_interpolation(coarse_numbers: Indices, pixels: Indices, rows: _Rows) -> None:
    weights, columns, starts = rows
    height, width = coarse_numbers.shape
    entry = 0
    for row in range(len(pixels)):
        y, x = pixels[row, 0], pixels[row, 1]
        for far_y in range(2):
            for far_x in range(2):
                column = coarse_numbers[
                    mirror(y // 2 + far_y * (2 * (y % 2) - 1), height),
                    mirror(x // 2 + far_x * (2 * (x % 2) - 1), width),
                ]
                if column >= 0:
                    weights[entry] = (0.75 - far_y / 2) * (0.75 - far_x / 2)
                    columns[entry] = column
                    entry += 1
        starts[row + 1] = entry
