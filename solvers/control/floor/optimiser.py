"""Find a policy for a track by iterative LQR, with pybullet as the judge of every pass.

The first run is carried by cheap assist, and so keeps near the track. Then the price of assist rises from pass to
pass, and the servos' targets take its work over. What they cannot is gathered into a few short stretches.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...body.kinematics import State
from ...job import Array, Settings
from ...maths.signals import smooth
from .backward_pass import Improvement, control_prices, improve
from .drive import Policy
from .linear_model import LinearModel
from .params import FLOOR
from .trials import Run, Trials

_STEP_SIZES = (1.0, 0.35, 0.0)
_PROHIBITIVE, _STUCK = 1e5, 5.0  # a price, and a caution
_PROOFS = 4
_TOLERANCE = 1.15  # contacts make the cost of a run jump about, so one that is a little dearer is no failure
_CARRYING = 3.0  # [body weights] of assist that is allowed for as long as it is only a means of the search


class Optimiser:
    """For one track, from one state."""

    def __init__(self, trials: Trials, start: State, settings: Settings, progress: Callable[[], None]) -> None:
        self._trials, self._start, self._progress, self._track = trials, start, progress, trials.track
        self._allowed = settings.assist * settings.assist_strength
        self._passes = FLOOR.draft_passes if settings.effort == "DRAFT" else FLOOR.final_passes
        self._price, self._caution = FLOOR.first_price, FLOOR.least_caution
        self._assisted = np.ones(self._track.knots, bool)  # the knots that may still have assist
        self._close = FLOOR.close

    def policy(self) -> Policy:
        """Within the assist that the settings allow."""
        ideal, count = Run.ideal(self._track), self._track.knots
        first = self._improvement(ideal, np.full(count, self._price), 1.0, 0.0)
        run = self._trials.run(self._policy(ideal, first, 0.0, _CARRYING), self._start, 0, count)
        runs = [run]
        for left in range(self._passes - 1, -1, -1):
            if (run := self._next(run, self._assist_prices(run, left))) is not runs[-1]:
                runs.append(run)
            self._close = max(FLOOR.close, FLOOR.closest_share * min(map(_distance, runs)))
            is_gathered = (run.assist > 0).mean() <= FLOOR.kept_share and run.assist.max() > FLOOR.needed
            if self._caution > _STUCK or (self._is_close(run) and (is_gathered or not run.assist.any())):
                break
        # A run was pieced together, and may owe its success to luck. So its policy must do as well in one go.
        proofs: list[tuple[float, Policy]] = []
        for run in sorted(runs, key=self._rank)[:_PROOFS]:
            self._assisted = run.assist > 0
            improvement = self._improvement(
                run, np.where(self._assisted, FLOOR.kept_price, _PROHIBITIVE), FLOOR.least_caution, 0.0
            )
            policy = self._policy(run, improvement, 0.0, self._allowed)
            proofs.append((self._rank(proof := self._trials.run(policy, self._start, 0, count)), policy))
            if self._is_close(proof):
                break
        return min(proofs, key=lambda proof: proof[0])[1]

    def _is_close(self, run: Run) -> bool:
        return _distance(run) < self._close

    def _rank(self, run: Run) -> float:
        """Lower is better: within what is allowed, then close, and then with the fewest knots of assist."""
        excess = (
            np.maximum(np.abs(run.controls[:, -6:]) - self._allowed * self._track.character.assist_shape, 0.0)
            .max(axis=1)
            .mean()
        )
        far = max(_distance(run) / self._close - 1, 0.0)
        return float(100 * (excess > 0) + 100 * excess + 1.5 * far + (run.assist > 0).mean() + 0.5 * _distance(run))

    def _assist_prices(self, run: Run, left: int) -> Array:
        """(K,) for the next pass, after which so many are `left`. It takes assist away where that has become small."""
        use, kept = smooth(run.assist, 1.0), np.zeros(self._track.knots, bool)
        prices = self._price * 0.1 / (np.abs(use) + FLOOR.negligible)  # reweighted, so that it goes with the size
        if self._allowed and self._price > 5 * FLOOR.first_price and use.max() > FLOOR.slight:
            kept[np.argsort(-smooth(run.assist, 1.5), kind="stable")[: int(FLOOR.kept_share * len(kept))]] = True
            is_needed = self._assisted[~kept].any() or not self._is_close(run)
            prices[kept] = np.minimum(prices[kept], FLOOR.kept_price if is_needed else np.inf)
        if self._price >= 1:
            self._assisted &= kept | (use > FLOOR.negligible * self._price**0.5)
        if left < self._passes // 3:
            self._assisted &= kept
        return np.where(self._assisted, prices, _PROHIBITIVE)

    def _next(self, run: Run, prices: Array) -> Run:
        """One pass. It returns the same run if it has found no better."""
        improvement = self._improvement(run, prices, self._caution, self._caution - FLOOR.least_caution)
        prices = control_prices(self._track, np.minimum(prices, 10 * FLOOR.highest_price))
        found, step = self._forward(run, improvement, prices)
        if _costs(found, prices).sum() > _TOLERANCE * _costs(run, prices).sum():
            self._caution *= 4
            return run
        self._caution = max(self._caution * (0.6 if step > 0.7 else 1.0 if step > 0.45 else 2.0), FLOOR.least_caution)
        self._price = min(self._price * FLOOR.price_growth, FLOOR.highest_price)
        return found

    def _forward(self, run: Run, improvement: Improvement, prices: Array) -> tuple[Run, float]:
        """The new run, and its mean step size.

        Each segment takes the largest step that pays, by its own cost and by the model's of where it ends. With one
        size for all, a single contact that comes out differently would waste the whole pass.
        """
        character, sizes, found = self._track.character, [], replace(run, states=[self._start])
        before = _costs(run, prices)
        policies = [
            self._policy(run, improvement, size, self._allowed if self._allowed and self._price >= 1 else _CARRYING)
            for size in _STEP_SIZES
        ]
        for first in range(0, self._track.knots, FLOOR.segment):
            knots, start, tried = slice(first, min(first + FLOOR.segment, self._track.knots)), found.states[-1], []
            enough = 1.1 * before[knots].sum() + improvement.cost_of(first, policies[0].change(character, first, start))
            for size, policy in zip(_STEP_SIZES, policies, strict=True):
                piece = self._trials.run(policy, start, first, knots.stop)
                cost = _costs(piece, prices[knots]).sum()
                cost += improvement.cost_of(knots.stop, policy.change(character, knots.stop, piece.states[-1]))
                tried.append((cost, size, piece))
                if cost < enough:
                    break
            _, size, piece = min(tried, key=lambda each: each[0])
            found = found.then(piece) if first else piece
            sizes.append(size)
            self._progress()
        return found, float(np.mean(sizes))

    def _improvement(self, run: Run, assist_prices: Array, caution: float, on_assist: float) -> Improvement:
        self._progress()
        prices = control_prices(self._track, assist_prices)
        return improve(
            run, LinearModel(self._trials, run), prices, np.repeat([caution, on_assist], [prices.shape[1] - 6, 6])
        )

    def _policy(self, run: Run, improvement: Improvement, size: float, assist: float) -> Policy:
        bounds = np.outer(assist * self._assisted, self._track.character.assist_shape)
        return Policy(run.states, run.controls + size * improvement.steps, improvement.gains, bounds)


def _costs(run: Run, prices: Array) -> Array:
    """(K,) with `prices` (K, n) on the controls."""
    return run.errors.costs() + (prices * run.controls**2).sum(axis=1)


def _distance(run: Run) -> float:
    """[m] its root mean square, unless it ends further off: another tracker may have to go on from there."""
    return float(max(np.sqrt((run.errors.distance**2).mean()), FLOOR.end_share * run.errors.distance[-1]))
