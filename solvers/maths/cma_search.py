"""Minimise a sum of squares whose every value costs a rollout.

Samples are scattered around the start, and CMA-ES is restarted from the most promising few. Every rollout
gives a whole vector of residuals, so after each batch a linear model of them suggests Gauss-Newton steps,
which are judged like any other sample. Batches depend on the seed alone, never on who evaluates them.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..job import Array

#: Candidates (P, n) -> their residuals (P, R). A plain cost can be given as one residual, its root.
Judge = Callable[[Array], Array]

_DAMPINGS = np.array([0.01, 0.15])  # of a Gauss-Newton step, as shares of the model's mean curvature
_LONGEST_STEP = 3.0  # root mean square, in spreads
_PROGRESS = 0.88  # a cost that has not fallen to this share has stalled
_SCATTER = 8
_POPULATION = 10
_PATIENCE = 3  # stalled generations before a restart


@dataclass(frozen=True)
class Found:
    """The best candidate that was judged."""

    values: Array  # (n,)
    cost: float
    rollouts: int


def minimise(
    judge: Judge, start: Array, spread: Array | float, rollouts: int, good_enough: float = 0.0, seed: int = 0
) -> Found:
    """Search from `start` (n,), in steps of about `spread`, for at most `rollouts` or until `good_enough`.

    The answer is never worse than the start, and a start that is good enough costs one rollout.
    """
    random, count = np.random.default_rng(seed), len(start)
    samples = _Samples(lambda steps: judge(start + spread * steps), count, rollouts, good_enough)
    # Directions at right angles tell the model the most. A few of them often span what is wrong.
    directions = np.linalg.qr(random.standard_normal((count, count)))[0] * np.sqrt(count) / 2
    for batch in np.array_split(directions, -(-count // _SCATTER)):
        if not samples.finished:
            samples.add(samples.steps[samples.best] + batch)
            samples.descend()
    used: list[Array] = []
    while not samples.finished:
        used.append(samples.most_promising(used))
        _evolve(samples, used[-1], 0.5 * 1.5 ** min(len(used) - 1, 3), random)
    return Found(start + spread * samples.steps[samples.best], samples.cost, len(samples.costs))


class _Samples:
    """Everything judged so far. Steps are from the start, in spreads."""

    def __init__(self, judge: Judge, count: int, rollouts: int, good_enough: float) -> None:
        self._judge, self._rollouts, self._good_enough = judge, rollouts, good_enough
        self.steps = np.zeros((1, count))
        self._residuals = judge(self.steps)
        self.costs = (self._residuals**2).sum(axis=1)

    @property
    def best(self) -> int:
        return int(self.costs.argmin())

    @property
    def cost(self) -> float:
        return float(self.costs.min())

    @property
    def finished(self) -> bool:
        return self.cost <= self._good_enough or len(self.costs) >= self._rollouts

    def add(self, steps: Array) -> Array:
        """Judge as many of `steps` (P, n) as there are rollouts left for, and return their costs."""
        steps = steps[: self._rollouts - len(self.costs)]
        residuals = self._judge(steps)
        self.steps, self._residuals = np.vstack([self.steps, steps]), np.vstack([self._residuals, residuals])
        self.costs = np.append(self.costs, (residuals**2).sum(axis=1))
        return self.costs[-len(steps) :]

    def most_promising(self, used: list[Array]) -> Array:
        """The best sample that is not close to an earlier restart."""
        ranked = self.steps[np.argsort(self.costs, kind="stable")]
        return next((step for step in ranked if all(np.linalg.norm(step - old) > 1 for old in used)), ranked[0])

    def descend(self) -> None:
        """Take Gauss-Newton steps until they stall."""
        before = np.inf
        while self.cost < _PROGRESS * before and not self.finished:
            before = self.cost
            self.add(self._model_steps())

    def _model_steps(self) -> Array:
        """Fit residuals as linear about the best sample, trusting the samples that are near it and good."""
        centre, residual, count = self.steps[self.best], self._residuals[self.best], self.steps.shape[1]
        moves, changes = self.steps - centre, self._residuals - residual
        weights = 1 / ((0.1 + (moves**2).mean(axis=1)) * (self.costs / (self.cost + 1e-30) + 2)) ** 2
        weighted = moves.T * (weights / np.median(weights))
        slopes = np.linalg.solve(weighted @ moves + 0.02 * np.eye(count), weighted @ changes)
        curvature = slopes @ slopes.T
        dampings = _DAMPINGS * np.trace(curvature) / count + 1e-30
        steps = np.array([-np.linalg.solve(curvature + d * np.eye(count), slopes @ residual) for d in dampings])
        sizes = np.sqrt((steps**2).mean(axis=1, keepdims=True))
        return centre + steps * (_LONGEST_STEP / np.maximum(sizes, _LONGEST_STEP))


def _evolve(samples: _Samples, mean: Array, sigma: float, random: np.random.Generator) -> None:
    """One run of CMA-ES, until it stalls. The model's finds are injected into the next generation."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that it cannot plot without matplotlib
        import cma  # slow to load, and most searches end before they need it

    options = {"popsize": _POPULATION, "seed": np.nan, "verbose": -9, "signals_filename": "", "verb_log": 0}
    strategy = cma.CMAEvolutionStrategy(mean, sigma, {**options, "randn": lambda *shape: random.standard_normal(shape)})
    stalled = 0
    while stalled < _PATIENCE and not samples.finished:
        before, generation = samples.cost, strategy.ask()
        costs = samples.add(np.array(generation))
        if samples.finished:
            return
        strategy.tell(generation, costs.tolist())
        evolved = samples.cost
        samples.descend()
        if samples.cost < evolved:
            strategy.inject([samples.steps[samples.best]])
        stalled = stalled + 1 if samples.cost > _PROGRESS * before else 0
