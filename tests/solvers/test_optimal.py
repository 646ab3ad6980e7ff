"""The Riccati sweep and DDP, against problems whose answers are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.optimize import minimize, nnls
from surefoot.solvers.maths import least_squares
from surefoot.solvers.maths.ddp import Problem, optimise
from surefoot.solvers.maths.riccati import regulator


@dataclass
class Linear:
    drift: np.ndarray
    effect: np.ndarray

    def step(self, index, state, control):
        return self.drift @ state + self.effect @ control

    def linearised(self, states, controls):
        following = states @ self.drift.T + controls @ self.effect.T
        return following, np.array([self.drift] * len(states)), np.array([self.effect] * len(states))


class Pendulum:
    dt = 0.1

    def step(self, index, state, control):
        return state + self.dt * np.array([state[1], np.sin(state[0]) + control[0]])

    def linearised(self, states, controls):
        drifts = np.array([[[1, self.dt], [self.dt * np.cos(angle), 1]] for angle in states[:, 0]])
        following = np.array([self.step(0, *pair) for pair in zip(states, controls, strict=True)])
        return following, drifts, np.array([[[0], [self.dt]]] * len(states))


def rest_to_rest(count, ways, **options):
    """A unit mass goes one metre in one second, for the least squared force."""
    dt, goals, weights = 1 / count, np.zeros((count + 1, 2)), np.zeros((count + 1, 2))
    goals[-1, 0], weights[-1] = 1.0, 1e3
    model, nothing = (
        Linear(np.array([[1, dt], [0, 1]]), np.outer([dt * dt / 2, dt], ways)),
        np.zeros((count, len(ways))),
    )
    return optimise(Problem(model, goals, weights, nothing + dt, nothing, pinned=True, **options), nothing, 20, 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_gains_of_a_time_invariant_system_are_scipys(seed):
    random, count = np.random.default_rng(seed), 400
    drift, effect = np.eye(5) + 0.3 * random.normal(size=(5, 5)), random.normal(size=(5, 2))
    costs, prices = np.diag(random.uniform(0.1, 2, 5)), random.uniform(0.1, 2, 2)
    drifts, effects, all_costs, all_prices = (np.array([each] * count) for each in (drift, effect, costs, prices))
    found = regulator((drifts, effects), all_costs, all_prices, costs)
    value = solve_discrete_are(drift, effect, costs, np.diag(prices))
    gain = -np.linalg.solve(np.diag(prices) + effect.T @ value @ effect, effect.T @ value @ drift)
    np.testing.assert_allclose(found.values[0], value, rtol=1e-7)
    np.testing.assert_allclose(found.gains[0], gain, rtol=1e-7)


def test_a_cost_with_no_minimum_is_refused():
    one = np.ones((1, 1, 1))
    with pytest.raises(np.linalg.LinAlgError):
        regulator((one, one), one, np.ones((1, 1)), -5 * one[0])


def test_the_least_effort_move_is_the_cubic():
    found = rest_to_rest(100, [1.0])
    np.testing.assert_allclose(found.controls[:, 0], 6 - 12 * (np.arange(100) + 0.5) / 100, atol=2e-3)
    np.testing.assert_allclose(found.states[-1], [1, 0], atol=1e-8)
    np.testing.assert_allclose(found.multiplier, [-12, 6], atol=5e-3)


def test_forces_that_only_push_take_turns():
    found = rest_to_rest(50, [1.0, -1.0], unilateral=True)
    force = 6 - 12 * (np.arange(50) + 0.5) / 50
    np.testing.assert_allclose(found.controls, np.maximum(np.outer(force, [1, -1]), 0), atol=1e-2)


def test_a_nonlinear_optimum_is_the_one_that_a_general_solver_finds():
    count, model = 15, Pendulum()
    goals, nothing = np.zeros((count + 1, 2)), np.zeros((count, 1))
    goals[0, 0] = 1.2

    def states_for(torques):
        states = [goals[0]]
        for torque in torques:
            states.append(model.step(0, states[-1], [torque]))
        return np.array(states)

    expected = minimize(
        lambda torques: (states_for(torques) ** 2).sum() + 0.5 * torques @ torques,
        nothing[:, 0],
        constraints={"type": "eq", "fun": lambda torques: states_for(torques)[-1]},
        tol=1e-12,
    ).x
    problem = Problem(model, goals, np.ones_like(goals), nothing + 0.5, nothing, pinned=True)
    np.testing.assert_allclose(optimise(problem, nothing, 30, 1e-9).controls[:, 0], expected, atol=1e-3)


def test_non_negative_least_squares_gives_its_answer_even_if_nnls_runs_out_of_iterations(monkeypatch):
    random = np.random.default_rng(0)
    matrix, goal = random.normal(size=(30, 12)), random.normal(size=30)
    expected = nnls(matrix, goal)[0]
    monkeypatch.setattr(least_squares, "nnls", lambda matrix, goal, maxiter: nnls(matrix, goal, maxiter=1))
    with pytest.raises(RuntimeError):
        least_squares.nnls(matrix, goal, 0)
    np.testing.assert_allclose(least_squares.non_negative(matrix, goal), expected, atol=1e-8)
    assert least_squares.non_negative(matrix[:, :0], goal).shape == (0,)
