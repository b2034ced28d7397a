"""Choose the roots and seeds for given walls."""

import math

import numpy as np

from bitstream import range_coder
from bitstream.feature_model import new_model
from codec.encoding.geometry.annealing import Problem, anneal, new_problem, relax
from codec.encoding.geometry.least_squares import Basis, region_means
from codec.format.geometry.networks import SEEDS, trained_network
from codec.format.geometry.pyramid import Level
from codec.format.geometry.seed_syntax import FRESH, PALETTE_SIZE, Roots, promote
from codec.format.geometry.seeds import (
    SCALE_BIAS,
    SPARSEST,
    Plan,
    code_plan,
    empty_plan,
    root_places,
    seed_steps,
)
from inpainting.jit import kernel

_STEP = 5.5  # of a seed, in units of the error that is worth one bit: larger is coarser
_ROOT_STEP = 1e-2  # roots count as real numbers until the seeds have settled
_SEED_BITS = 2.5  # for a seed's sign and size: higher gives fewer seeds
_PLACE_SHARE = 0.8  # of the bits that a seed's place would cost if contexts told nothing of it
_PRIOR_SEEDS = 10  # added to each level's count, so that an empty level can get its first
_PROMISE = 0.15  # a cell is tried if alone it would save this share of its bits: lower is slower
_CELLS_PER_NEWCOMER = 32  # bounds the work of a round where nearly every cell is promising
_COARSE_DEPTH = 4  # from here up every cell is tried, and fitting starts here
_WEAKEST = 0.08  # a cell that paints less than this share of its area would need huge seeds
_RELAXING_SWEEPS = 40
_COARSEST_SCALE = 31
_MOST_BYTES_PER_NUMBER = 64
_FRESH_ROOT_BITS = 8.0  # for each channel: higher makes more regions share their values


def fit_seeds(
    levels: list[Level],
    planes: np.ndarray,
    weights: np.ndarray,
    unit: float,
    rounds: int,
    sweeps: int,
) -> Plan:
    """`planes` is `(channels, pixels)`, divided by `unit`: the error that is worth one bit."""
    plan = empty_plan(levels, len(planes), scale_for(_STEP * unit), SPARSEST)
    cells_by_level, ranks_by_level = zip(*root_places(levels), strict=True)
    means = np.empty((len(planes) + 1, len(plan.roots.areas)))
    means[:, np.concatenate(ranks_by_level)] = region_means(levels, planes, weights)
    targets, masses = means[:-1], means[-1]

    fit = _Fit(levels, Basis(levels, planes, weights), plan.scale, unit, len(planes))
    starts = fit.basis.bounds[:-1]
    roots = np.concatenate([own + at for own, at in zip(cells_by_level[1:], starts, strict=True)])
    ranks = np.concatenate(ranks_by_level[1:])
    fit.amounts[:, roots] = targets[:, ranks]
    for turn in range(rounds):
        fit.relax(roots, _COARSE_DEPTH - turn)
    targets[:, ranks] = fit.amounts[:, roots]
    palette = np.zeros(PALETTE_SIZE, np.int64)
    _choose_roots(plan.roots, targets * unit, masses / unit**2, palette)
    fit.amounts[:, roots] = plan.roots.values[:, ranks] / unit
    for heat in (1.0, 0.5):
        fit.anneal(np.linspace(heat, 0, sweeps))

    seeds = np.rint(fit.seeds()).astype(np.int32)
    for own, found in zip(plan.seeds[1:], np.split(seeds, starts[1:], axis=1), strict=True):
        own[:] = found
    return plan._replace(finest=int(fit.depths[seeds.any(axis=0)].min(initial=SPARSEST)))


def encode_seeds(levels: list[Level], plan: Plan) -> tuple[bytes, np.ndarray]:
    """The section for a plan, and what it paints as `(channels, pixels)`."""
    numbers = 2 * plan.roots.values.size + sum(map(np.count_nonzero, plan.seeds))
    zeros = sum(seeds.size for seeds in plan.seeds[1:])
    coder = range_coder.writer(int(_MOST_BYTES_PER_NUMBER * numbers + 3 * zeros))
    painted = code_plan(coder, new_model(trained_network(SEEDS)), levels, plan)
    return bytes([8 * plan.scale + plan.finest - 1]) + range_coder.finish(coder), painted


def scale_for(step: float) -> int:
    """The scale at which a seed of one pixel would have about this step."""
    return min(max(round(2 * math.log2(step)) - SCALE_BIAS, 0), _COARSEST_SCALE)


class _Fit:
    """What each cell adds. A round works on the few that hold a seed or promise to earn one."""

    def __init__(
        self, levels: list[Level], basis: Basis, scale: int, unit: float, channels: int
    ) -> None:
        depths = range(1, len(levels))
        areas = np.concatenate([levels[depth].areas for depth in depths])
        self.basis = basis
        self.steps = np.concatenate([seed_steps(levels, depth, scale) for depth in depths]) / unit
        self.allowed = (self.steps > 0) & (basis.energies > _WEAKEST * areas)
        self.steps[~self.allowed] = _ROOT_STEP
        self.depths = np.repeat(depths, np.diff(basis.bounds))
        self.amounts = np.zeros((channels, len(areas)))

    def seeds(self) -> np.ndarray:
        return self.amounts / self.steps * self.allowed

    def relax(self, roots: np.ndarray, finest: int) -> None:
        """Fit real-valued roots, and seeds down to a level."""
        cells, problem, bits, seeds, products = self._pose(roots, finest)
        for channel in range(len(seeds)):
            relax(problem, bits[channel], seeds[channel], products[channel], _RELAXING_SWEEPS)
        self.amounts[:, cells] = seeds * self.steps[cells]

    def anneal(self, heats: np.ndarray) -> None:
        """Make the seeds whole, and improve them."""
        cells, problem, bits, seeds, products = self._pose(np.zeros(0, np.intp), 1)
        for channel in range(len(seeds)):
            anneal(problem, bits[channel], seeds[channel], products[channel], heats)
        self.amounts[:, cells] = seeds * self.steps[cells]

    def _pose(
        self, roots: np.ndarray, finest: int
    ) -> tuple[np.ndarray, Problem, np.ndarray, np.ndarray, np.ndarray]:
        """The cells to work on, their problem, and by channel their prices, seeds and products."""
        bits, products = self._prices(), self.basis.correlations(self.amounts)
        energies = np.where(self.allowed & (self.depths >= finest), self.basis.energies, np.inf)
        promise = (products**2 / bits).max(axis=0) / energies
        room = len(promise) // _CELLS_PER_NEWCOMER + 1
        chosen = promise > max(_PROMISE, np.partition(promise, -room)[-room])
        chosen |= self.amounts.any(axis=0) | (self.depths >= _COARSE_DEPTH)
        chosen &= self.allowed
        chosen[roots], bits[:, roots] = True, 0
        cells = np.flatnonzero(chosen)
        steps = self.steps[cells]
        problem = new_problem(self.basis.energies[cells], self.basis.gram(cells), steps)
        bits, amounts, products = (a.take(cells, axis=1) for a in (bits, self.amounts, products))
        return cells, problem, bits, amounts / steps, products * steps

    def _prices(self) -> np.ndarray:
        """The bits of a unit seed in each cell, from how many its level holds."""
        room = np.bincount(self.depths, self.allowed)
        used = np.array([np.bincount(self.depths, abs(row) > 0.5) for row in self.seeds()])
        odds = np.maximum((room - used + 1) / (used + _PRIOR_SEEDS), 1)
        return (_SEED_BITS + _PLACE_SHARE * np.log2(odds))[:, self.depths]


@kernel
def _choose_roots(
    roots: Roots, targets: np.ndarray, masses: np.ndarray, palette: np.ndarray
) -> None:
    """Give each root a value of its own, or one from the palette if that costs less."""
    _, shifts, picks, values = roots
    filled = 0
    for root in range(len(masses)):
        least, pick = 0.0, FRESH
        for channel in range(len(values)):
            value = round(targets[channel, root] / (1 << shifts[root])) << shifts[root]
            least += _FRESH_ROOT_BITS + masses[root] * (value - targets[channel, root]) ** 2
            values[channel, root] = value
        for place in range(filled):
            cost = 1 + 1.5 * math.log2(place + 1.0)
            for channel in range(len(values)):
                cost += (
                    masses[root] * (values[channel, palette[place]] - targets[channel, root]) ** 2
                )
            if cost < least:
                least, pick = cost, place
        for channel in range(len(values) if pick != FRESH else 0):
            values[channel, root] = values[channel, palette[pick]]
        picks[root] = pick
        filled = promote(palette, filled, pick, root)
