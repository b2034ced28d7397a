"""Sparse least squares with whole-number answers: least squared error plus bits."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bitstream.primitive import primitive
from inpainting.jit import kernel

_BITS_PER_OCTAVE = 2.0  # of a seed's size
_RELAXED_PULL = 0.35  # how hard real-valued seeds are drawn to zero: higher leaves fewer
_RELAXED_KNEE = 0.5  # seeds well above this size feel little of that pull
_PARTNER_OVERLAP = 0.25  # functions that overlap less are not moved together
_HEAT = 3.5  # bits, at the start of annealing
_MULTIPLIER, _MODULUS = 48271, (1 << 31) - 1  # of Lehmer's generator, so that a file repeats


class Problem(NamedTuple):
    """Unknowns count in steps and error in bits. The matrices are rows without the diagonal."""

    energies: np.ndarray
    starts: np.ndarray
    others: np.ndarray
    overlaps: np.ndarray
    partner_starts: np.ndarray
    partners: np.ndarray
    partner_overlaps: np.ndarray


def new_problem(energies: np.ndarray, gram: sparse.csr_array, steps: np.ndarray) -> Problem:
    """The problem for functions with these products, each scaled by its step."""
    rows = np.arange(len(steps)).repeat(np.diff(gram.indptr))
    starts, others = gram.indptr.astype(np.int64), gram.indices.astype(np.uint32)
    energies, overlaps = energies * steps**2, gram.data * steps[rows] * steps[others]
    close = overlaps**2 > _PARTNER_OVERLAP**2 * energies[rows] * energies[others]
    partner_starts = np.concatenate([[0], close.cumsum()])[starts]
    return Problem(
        energies, starts, others, overlaps, partner_starts, others[close], overlaps[close]
    )


@kernel
def relax(
    problem: Problem, bits: np.ndarray, seeds: np.ndarray, products: np.ndarray, sweeps: int
) -> None:
    """Real-valued descent under a logarithmic penalty, which favours few seeds.

    `bits` is the price of each seed's being there, and `products` are those of the functions with
    the error; they are kept up to date.
    """
    energies = problem.energies
    for _ in range(sweeps):
        for i in range(len(seeds) - 1, -1, -1):
            free = seeds[i] + products[i] / energies[i]
            pull = _RELAXED_PULL * bits[i] / (_RELAXED_KNEE + abs(seeds[i])) / (2 * energies[i])
            change = math.copysign(max(abs(free) - pull, 0.0), free) - seeds[i]
            if abs(change) > 0.01 or (change and abs(free) <= pull):
                _move(problem, seeds, products, i, change)


@kernel
def anneal(
    problem: Problem, bits: np.ndarray, seeds: np.ndarray, products: np.ndarray, heats: np.ndarray
) -> None:
    """Round the seeds, then improve them singly and in pairs, with a sweep at each heat."""
    energies, _, _, _, starts, partners, overlaps = problem
    for i in range(len(seeds) - 1, -1, -1):
        best, _ = _best_value(seeds[i], products[i], energies[i], bits[i])
        _move(problem, seeds, products, i, best - seeds[i])
    state = 1
    for heat in heats:
        for i in range(len(seeds) - 1, -1, -1):
            best, _ = _best_value(seeds[i], products[i], energies[i], bits[i])
            if best != seeds[i]:
                _move(problem, seeds, products, i, best - seeds[i])
            if not best:
                continue
            state = state * _MULTIPLIER % _MODULUS
            change = (1.0, -1.0, -best)[state % 3]
            own = change * (change * energies[i] - 2 * products[i])
            own += _price(best + change, bits[i]) - _price(best, bits[i])
            least, partner, value = own, -1, 0.0
            for link in range(starts[i], starts[i + 1]):
                j = partners[link]
                product = products[j] - change * overlaps[link]
                if seeds[j] or product * product > 0.5 * bits[j] * energies[j]:
                    answer, cost = _best_value(seeds[j], product, energies[j], bits[j])
                    if own + cost < least:
                        least, partner, value = own + cost, j, answer
            if least < -_HEAT * heat * math.log(state / _MODULUS):
                _move(problem, seeds, products, i, change)
                if partner >= 0:
                    _move(problem, seeds, products, partner, value - seeds[partner])


@primitive
def _price(seed: float, bits: float) -> float:
    return bits + _BITS_PER_OCTAVE * math.log2(abs(seed)) if abs(seed) > 1 else bits * (seed != 0)


@primitive
def _best_value(seed: float, product: float, energy: float, bits: float) -> tuple[float, float]:
    """The best whole value for one seed, and how much that changes the total cost."""
    free = seed + product / energy
    value = np.rint(free - math.copysign(0.7 * _BITS_PER_OCTAVE / energy / (1 + abs(free)), free))
    value = value or math.copysign(1.0, free)
    kept, dropped = energy * (value - free) ** 2 + _price(value, bits), energy * free**2
    now = product**2 / energy + _price(seed, bits)
    return (value, kept - now) if kept < dropped else (0.0, dropped - now)


@primitive
def _move(problem: Problem, seeds: np.ndarray, products: np.ndarray, i: int, change: float) -> None:
    if change:
        seeds[i] = round(seeds[i] + change, 9)
        products[i] -= change * problem.energies[i]
        for link in range(problem.starts[i], problem.starts[i + 1]):
            products[problem.others[link]] -= change * problem.overlaps[link]
