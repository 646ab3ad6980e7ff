"""One step's controller: the optimal forces, and feedback that also changes the final time and the final goal.

Around the optimum, the cost to go V is quadratic in

    z = (change, change of multiplier, 1),    change = (state error, stretch, change of goal, shifts of the stances)

where `stretch` is the share by which the time up to the hand-over grows, and the goal is the final centre of
mass and its velocity. The multiplier makes V's gradient in it vanish (the paper's equation 5), and the forces
then follow from z (its equation 4).
"""

from dataclasses import replace

import numpy as np

from ...job import Array
from ...maths.ddp import Problem, Trajectory, expansion, feedback_about, optimise
from ...maths.least_squares import non_negative
from ...planning.plan import Plan
from .model import COM, SIZE, SPIN, TURN, VELOCITY, AbstractModel
from .outline import Outline, outline_of
from .params import MomentumParams

STRETCH, GOAL, SHIFTS, _MULTIPLIER = SIZE, slice(SIZE + 1, SIZE + 7), SIZE + 7, slice(-1 - SIZE, -1)
_HEIGHT = [COM.stop - 1, VELOCITY.stop - 1]
_ITERATIONS, _TOLERANCE = 6, 2e-3
_KEPT = 16  # policies, of about a megabyte each: enough for any roll-back
_MET = 0.01  # of the final constraint, in SI units per kilogram
_LETTING_GO = 0.15  # [s] before its end, from which the feedback gives the final constraint up


class Policy:
    """Solved from the plan's sample `first`, past `handover` by the overlap. Methods take samples of the plan."""

    def __init__(self, outline: Outline, first: int, handover: int, costs: MomentumParams) -> None:
        dt = outline.model.dt
        last = handover + int(np.append(outline.braced[handover:][: round(costs.overlap / dt)], True).argmax())
        self.first, self.handover, self.last, self._costs = first, handover, last, costs
        self.model, self.planned = outline.model[first:last], outline.states[first : last + 1]
        self._owners = outline.stances[first:last]
        self.stances = np.unique(self._owners[self._owners >= 0])
        guess = _inverse_dynamics(self.model, self.planned, outline.prices[first:last])
        self.problem = _problem(self.model, self.planned, outline.prices[first:last], guess, costs, outline.bulk)
        self.optimum = optimise(self.problem, guess, _ITERATIONS, _TOLERANCE)
        self.reachable = bool(np.abs(self.optimum.states[-1] - self.planned[-1]).max() < _MET)
        if not self.reachable:  # come as near as the penalty makes worthwhile
            nearest = optimise(replace(self.problem, pinned=False), guess, _ITERATIONS, _TOLERANCE)
            self.optimum = replace(nearest, multiplier=np.zeros(SIZE))
        self._feedback = feedback_about(self.problem, self.optimum, self._terms(self.optimum))

    def _terms(self, path: Trajectory) -> tuple[Array, Array, Array]:
        """The expansion about the optimum, with what the stretch, the goal and the shifts do."""
        drifts, effects, costs = expansion(self.problem, path, SHIFTS - SIZE + 3 * len(self.stances))
        own, weights = self.handover - self.first, self.problem.weights
        errors = np.tile(np.eye(SIZE, costs.shape[1]), (len(costs), 1, 1))  # z -> what the weights apply to
        drifts[:own, :SIZE, STRETCH] = np.diff(path.states[: own + 1], axis=0)
        # A slower step has less momentum by right.
        errors[:own, VELOCITY, STRETCH] = path.states[:own, VELOCITY]
        errors[:own, SPIN, STRETCH] = path.states[:own, SPIN]
        loads = path.controls.sum(axis=1) + 1e-9
        for slot, stance in enumerate(self.stances):
            columns, forces = slice(SHIFTS + 3 * slot, SHIFTS + 3 * slot + 3), path.controls * (self._owners == stance)
            drifts[:, :SIZE, columns] = self.model.moving_contacts(forces)
            errors[:-1, COM, columns] = -(forces.sum(axis=1) / loads)[:, None, None] * np.diag([1.0, 1.0, 0.0])
        errors[-1, :6, GOAL] = -np.eye(6)
        inner = _MULTIPLIER.start
        costs[:, :inner, :inner] = (errors.swapaxes(1, 2) @ (weights[..., None] * errors))[:, :inner, :inner]
        costs[-1, _MULTIPLIER, :inner] = errors[-1, :, :inner]
        costs[-1, :inner, _MULTIPLIER] = errors[-1, :, :inner].T
        return drifts, effects, costs

    def offset(self, at: float) -> Array:
        """(12,) of the optimum from the plan, at a fractional sample."""
        step = min(max(int(at + 0.5) - self.first, 0), self.last - self.first - 1)
        before, after = self.optimum.states[step : step + 2] - self.planned[step : step + 2]
        return before + (at + 0.5 - self.first - step) * (after - before)

    def value(self, sample: int) -> Array:
        """The cost to go's Hessian in a change: z as far as its multiplier, which follows the rest."""
        step, inner = sample - self.first, slice(_MULTIPLIER.start)
        value = self._feedback.values[step]
        return value[inner, inner] + value[inner, _MULTIPLIER] @ self._multiplier(step, value[_MULTIPLIER, inner])

    def forces(self, sample: int, change: Array) -> Array:
        """(m,) [m/s^2] the amount of each cone edge."""
        step, z = sample - self.first, np.concatenate([change, np.zeros(SIZE), [1.0]])
        z[_MULTIPLIER] = self._multiplier(step, self._feedback.values[step, _MULTIPLIER] @ z)
        return self.optimum.controls[step] + self._feedback.control(step, z)

    def rates(self, sample: int, change: Array) -> Array:
        """(6,) of angular and then linear momentum that those forces would give, from the shifted stances."""
        step = sample - self.first
        state = self.optimum.states[step]
        com = state[COM] + change[COM] + state[VELOCITY] * self.model.dt / 2
        shifts = (self._owners[step, :, None] == self.stances) @ change[SHIFTS:].reshape(-1, 3)
        return self.model.rates(step, com - shifts, self.forces(sample, change))

    def steady_rates(self, sample: int, change: Array, bounce: float) -> Array:
        """`rates`, with the forces scaled to press within `bounce` [m/s^2] of what the height alone asks for.

        The model has no legs, so it would otherwise leap to answer a sideways error.
        """
        rates, upright = self.rates(sample, change), np.zeros_like(change)
        upright[_HEIGHT] = change[_HEIGHT]
        falling = np.append(np.zeros(3), self.model.gravity)
        wrench, needed = rates - falling, self.forces(sample, upright) @ self.model.edges[sample - self.first, :, 2]
        if wrench[5] > needed + bounce:
            wrench *= (needed + bounce) / wrench[5]
        wrench[5] = max(wrench[5], needed - bounce)
        return wrench + falling

    def _multiplier(self, step: int, miss: Array) -> Array:
        """The change of multiplier that removes a final `miss` (12, ...)."""
        left = (self.last - self.first - step) * self.model.dt
        give = (_LETTING_GO / left) ** 4 if self.reachable else 1e3
        curvature = self._feedback.values[step, _MULTIPLIER, _MULTIPLIER]
        return np.linalg.solve(np.diag(give / self.problem.weights[-1]) - curvature, miss)


def _problem(
    model: AbstractModel, planned: Array, prices: Array, forces: Array, costs: MomentumParams, bulk: float
) -> Problem:
    goals = planned.copy()
    goals[1:-1, SPIN] *= 1 - costs.calm
    spans = np.append(np.full(len(prices), model.dt), costs.final)
    weights = np.outer(spans, [*costs.com, *costs.velocity, *costs.turn, *costs.spin])
    weights[:, TURN.start :] /= bulk**2
    usual = (1 - costs.thrift) * forces
    return Problem(
        model, goals, weights, 4 * model.dt * prices, usual, unilateral=True, pinned=True, curvature=model.curvature
    )


def _inverse_dynamics(model: AbstractModel, planned: Array, prices: Array) -> Array:
    """(N, m) the cheapest amounts that give the plan's own rates of momentum."""
    changes = np.diff(planned, axis=0) / model.dt
    wanted = np.hstack([changes[:, SPIN], changes[:, VELOCITY] - model.gravity]) @ model.held
    wrenches, nothing = model.held @ model.wrenches(planned[:-1]), np.zeros(prices.shape[1])
    return np.array(
        [
            non_negative(np.vstack([wrench, np.diag(0.002 * np.sqrt(price))]), np.append(rates, nothing))
            for wrench, rates, price in zip(wrenches, wanted, prices, strict=True)
        ]
    )


class Policies:
    """The overlapping controllers along one plan, each solved when it is needed. Only those nearby are kept."""

    def __init__(self, plan: Plan, gravity: Array, costs: MomentumParams) -> None:
        self.plan, self.outline, self._costs = plan, outline_of(plan, gravity), costs
        self._solved: dict[int, Policy] = {}

    def at(self, sample: int) -> Policy:
        cuts = self.outline.cuts
        index = int(np.searchsorted(cuts, sample, "right")) - 1
        if index not in self._solved:
            self._solved[index] = Policy(self.outline, int(cuts[index]), int(cuts[index + 1]), self._costs)
            if len(self._solved) > _KEPT:
                del self._solved[max(self._solved, key=lambda other: abs(other - index))]
        return self._solved[index]
