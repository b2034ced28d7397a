"""Choose the roots and seeds for given walls."""

import math
from collections.abc import Callable

import numpy as np

from codec.geometry.annealing import anneal, new_problem, relax
from codec.geometry.least_squares import Basis, region_means
from codec.geometry.pyramid import Level
from codec.geometry.seed_syntax import FRESH, Roots
from codec.geometry.seeds import Plan, empty_plan, root_places, scale_for, seed_steps

_STEP = 5.5  # a seed's step, in units of error worth one bit: larger is coarser
_FINEST = 1
_LEAST_BITS = 3.0  # for a seed's sign, size and place, where seeds are densest
_PROMISE = 0.25  # a cell is tried if alone it would save this share of its bits
_ROOT_STEP = 1e-2
_FRESH_ROOT_BITS, _SAME_PICK_BITS = 7.0, 1.0
_PALETTE = 256  # how many fresh roots a later one is compared with
_RELAX_SWEEPS = 20


def fit_seeds(
    levels: list[Level],
    planes: np.ndarray,
    weights: np.ndarray,
    unit: float,
    rounds: int,
    sweeps: int,
) -> Plan:
    """`planes` is `(channels, pixels)`, divided by `unit`: the error that is worth one bit."""
    plan = empty_plan(levels, len(planes), scale_for(_STEP * unit), _FINEST)
    places = root_places(levels)
    means = np.empty((len(planes) + 1, len(plan.roots.areas)))
    means[:, np.concatenate([ranks for _, ranks in places])] = region_means(levels, planes, weights)
    if len(levels) == 1:
        _choose_roots(plan.roots, means, unit)
        return plan
    fit = _Fit(levels, Basis(levels, planes, weights), plan.scale, unit, len(planes))
    cells = np.concatenate(
        [own + start for (own, _), start in zip(places[1:], fit.basis.bounds, strict=False)]
    )
    ranks = np.concatenate([ranks for _, ranks in places[1:]])
    fit.amounts[:, cells] = means[:-1, ranks]
    for turn in range(rounds):
        fit.relax(cells, max(4 - turn, 1))
    means[:-1, ranks] = fit.amounts[:, cells]
    _choose_roots(plan.roots, means, unit)
    fit.amounts[:, cells] = plan.roots.values[:, ranks] / unit
    for heat in (1.0, 0.5):
        fit.anneal(np.linspace(heat, 0, sweeps))
    seeds = np.rint(fit.amounts / np.where(fit.steps, fit.steps, np.inf)).astype(np.int32)
    for own, found in zip(
        plan.seeds[1:], np.split(seeds, fit.basis.bounds[1:-1], axis=1), strict=True
    ):
        own[:] = found
    return plan._replace(finest=int(fit.depths[seeds.any(axis=0)].min(initial=8)))


class _Fit:
    """Each round works on the few cells that hold a seed or promise to earn one."""

    def __init__(
        self, levels: list[Level], basis: Basis, scale: int, unit: float, channels: int
    ) -> None:
        self.basis = basis
        depths = range(1, len(levels))
        self.steps = np.concatenate([seed_steps(levels, depth, scale) for depth in depths]) / unit
        self.steps[basis.energies < 1e-2] = 0
        self.depths = np.repeat(depths, np.diff(basis.bounds))
        self.amounts = np.zeros((channels, len(self.steps)))

    def relax(self, roots: np.ndarray, finest: int) -> None:
        """Fit real-valued seeds and roots."""
        bits, products = self._prices(), self.basis.correlations(self.amounts)
        chosen = self._promising(bits, products) & (self.depths >= finest)
        steps = self.steps.copy()
        chosen[roots], steps[roots], bits[:, roots] = True, _ROOT_STEP, 0
        self._solve(relax, np.flatnonzero(chosen), steps, bits, products, _RELAX_SWEEPS)

    def anneal(self, heats: np.ndarray) -> None:
        """Make the seeds whole, and improve them."""
        bits, products = self._prices(), self.basis.correlations(self.amounts)
        self._solve(
            anneal,
            np.flatnonzero(self._promising(bits, products)),
            self.steps,
            bits,
            products,
            heats,
        )

    def _solve(
        self,
        solver: Callable[..., None],
        cells: np.ndarray,
        steps: np.ndarray,
        bits: np.ndarray,
        products: np.ndarray,
        schedule: object,
    ) -> None:
        steps = steps[cells]
        problem = new_problem(self.basis.energies[cells], self.basis.gram(cells), steps)
        for channel, amounts in enumerate(self.amounts):
            seeds = amounts[cells] / steps
            solver(problem, bits[channel, cells], seeds, products[channel, cells] * steps, schedule)
            amounts[cells] = seeds * steps

    def _prices(self) -> np.ndarray:
        """The bits of a unit seed, from how many its level holds."""
        allowed = np.bincount(self.depths, self.steps > 0)
        used = np.array(
            [
                np.bincount(self.depths, (abs(row) > self.steps / 2) & (self.steps > 0))
                for row in self.amounts
            ]
        )
        odds = np.maximum((allowed - used + 1) / (used + _PRIOR), 1)
        return _LEAST_BITS + _PLACE * np.log2(odds)[:, self.depths]

    def _promising(self, bits: np.ndarray, products: np.ndarray) -> np.ndarray:
        saves = products**2 > _PROMISE * bits * self.basis.energies
        return (self.steps > 0) & (
            (saves | (self.amounts != 0)).any(axis=0) | (self.depths >= _ALL)
        )


_ALL = 4
_PRIOR = 10
_PLACE = 0.8


def _choose_roots(roots: Roots, means: np.ndarray, unit: float) -> None:
    """Give each root a value of its own, or that of an earlier one if that is cheaper."""
    targets, masses = means[:-1] * unit, means[-1] / unit**2
    roots.values[:] = np.rint(targets / 2**roots.shifts).astype(np.int64) << roots.shifts
    fresh_costs = masses * np.square(roots.values - targets).sum(axis=0)
    fresh_costs += _FRESH_ROOT_BITS * len(targets)
    roots.picks[:] = FRESH
    palette, latest = np.zeros(1, np.intp), 0
    for root in range(1, len(masses)):
        costs = masses[root] * np.square(roots.values[:, palette].T - targets[:, root]).sum(axis=1)
        costs += np.where(palette == latest, _SAME_PICK_BITS, 2 + math.log2(root))
        if costs.min() < fresh_costs[root]:
            roots.picks[root] = latest = palette[costs.argmin()]
            roots.values[:, root] = roots.values[:, latest]
        elif len(palette) < _PALETTE:
            palette = np.append(palette, root)
