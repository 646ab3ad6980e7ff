"""Differential dynamic programming, with a final constraint and controls that can only push.

    minimise  sum (weights . (x - goals)^2 + prices . (u - usual)^2) / 2,    x' = step(x, u),    x_0 = goals_0

The final constraint x_N = goals_N enters through a multiplier, which is swept backwards with the state
and then takes a Newton step (Jacobson and Mayne). For a model with no `curvature` this is iterative LQR.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..job import Array
from .riccati import Regulator, regulator

_MULTIPLIER_DAMPING = 1e-4  # bounds its step where the controls cannot move the final state


class Model(Protocol):
    """N steps of a system with n states and m controls."""

    def step(self, index: int, state: Array, control: Array) -> Array: ...

    def linearised(self, states: Array, controls: Array) -> tuple[Array, Array, Array]:
        """For all steps at once: the next states (N, n), and their Jacobians (N, n, n) and (N, n, m)."""


@dataclass(frozen=True)
class Problem:
    model: Model
    goals: Array  # (N + 1, n)
    weights: Array  # (N + 1, n)
    prices: Array  # (N, m)
    usual: Array  # (N, m) the controls that cost nothing
    unilateral: bool = False  # u >= 0
    pinned: bool = False  # the final state must be its goal
    curvature: Callable[[int, Array], Array] | None = None  # step, costate -> (m, n) d2(costate . step) / du dx


@dataclass(frozen=True)
class Trajectory:
    states: Array  # (N + 1, n)
    controls: Array  # (N, m)
    multiplier: Array  # (n,) of the final constraint, or (0,) with none
    iterations: int = 0


def optimise(problem: Problem, guess: Array, iterations: int = 10, tolerance: float = 1e-4) -> Trajectory:
    """Start from the goals and the controls `guess` (N, m), which need not agree with each other.

    Ends when no state moves by more than `tolerance`. An unstable model is never run without feedback.
    """
    size = problem.goals.shape[1]
    best, pins = Trajectory(problem.goals, guess, np.zeros(size * problem.pinned)), slice(size, -1)
    for iteration in range(1, iterations + 1):
        try:
            feedback = _backward(problem, best, second_order=iteration > 1)
        except np.linalg.LinAlgError:
            feedback = _backward(problem, best, second_order=False)
        value, change = feedback.values[0], best.multiplier
        if problem.pinned:
            change = np.linalg.solve(
                np.diag(_MULTIPLIER_DAMPING / problem.weights[-1]) - value[pins, pins], value[pins, -1]
            )
        multiplier = best.multiplier + change
        to_beat = np.inf if iteration == 1 else _lagrangian(problem, best, multiplier) + 1e-12
        for share in (1.0, 0.4, 0.1, 0.02):
            states, controls = _forward(problem, best, feedback, share * np.append(change, 1.0))
            trial = Trajectory(states, controls, best.multiplier + share * change, iteration)
            if _lagrangian(problem, trial, multiplier) < to_beat:
                break
        else:
            break
        best, moved = trial, np.abs(trial.states - best.states).max()
        if moved < tolerance:
            break
    return best


def _lagrangian(problem: Problem, path: Trajectory, multiplier: Array) -> float:
    errors = path.states - problem.goals
    cost = (problem.weights * errors**2).sum() + (problem.prices * (path.controls - problem.usual) ** 2).sum()
    return float(cost / 2 + multiplier @ errors[-1, : len(multiplier)])


def expansion(problem: Problem, path: Trajectory, parameters: int = 0) -> tuple[Array, Array, Array]:
    """A (N, z, z), B (N, z, m) and Q (N + 1, z, z) about a path, for z = (state, parameters, multiplier, 1).

    All but the 1 are changes from the path. The parameters' rows and columns are left for the caller to fill.
    """
    (count, width), size, pins = path.controls.shape, path.states.shape[1], len(path.multiplier)
    total, own = size + parameters + pins + 1, np.arange(size)
    drifts, effects = np.tile(np.eye(total), (count, 1, 1)), np.zeros((count, total, width))
    following, drifts[:, :size, :size], effects[:, :size] = problem.model.linearised(path.states[:-1], path.controls)
    drifts[:, :size, -1] = following - path.states[1:]
    costs, errors = np.zeros((count + 1, total, total)), path.states - problem.goals
    costs[:, :size, -1] = problem.weights * errors
    if pins:
        costs[-1, own, size + parameters + own] = 1.0
        costs[-1, :size, -1] += path.multiplier
        costs[-1, -1 - pins : -1, -1] = errors[-1]
    costs += costs.swapaxes(1, 2)
    costs[:, own, own] = problem.weights
    return drifts, effects, costs


def feedback_about(
    problem: Problem, path: Trajectory, terms: tuple[Array, Array, Array], second_order: bool = False
) -> Regulator:
    """The optimal change of control for the `terms` of an `expansion`."""
    (drifts, effects, costs), size = terms, path.states.shape[1]

    def coupling(index: int, value: Array) -> Array:
        found = np.zeros(effects.shape[:0:-1])
        found[:, -1] = problem.prices[index] * (path.controls[index] - problem.usual[index])
        if second_order and problem.curvature is not None:
            found[:, :size] = problem.curvature(index, value[:size, -1])
        return found

    floors = -path.controls if problem.unilateral else None
    return regulator((drifts, effects), costs[:-1], problem.prices, costs[-1], coupling, floors)


def _backward(problem: Problem, path: Trajectory, second_order: bool) -> Regulator:
    return feedback_about(problem, path, expansion(problem, path), second_order)


def _forward(problem: Problem, path: Trajectory, feedback: Regulator, constants: Array) -> tuple[Array, Array]:
    states, controls = path.states.copy(), path.controls.copy()
    with np.errstate(over="ignore", invalid="ignore"):  # a trial that blows up simply loses
        for k in range(len(controls)):
            controls[k] += feedback.control(k, np.concatenate([states[k] - path.states[k], constants]))
            states[k + 1] = problem.model.step(k, states[k], controls[k])
            if not np.abs(states[k + 1] - path.states[k + 1]).max() < 1e3:
                return np.full_like(states, np.nan), controls
    return states, controls
