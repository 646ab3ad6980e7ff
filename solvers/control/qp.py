"""The whole-body QP: joint torques and contact forces whose accelerations best meet weighted tasks.

    minimise  |rows a - goals|^2 + small terms
    where     M a + h = (0, torques) + J^T f + assist,   |torques| <= limits,   f inside friction cones

A joint whose torque is free puts no condition on a. So only the six root equations are kept at first, and
a is eliminated, which leaves a small QP with bounds alone. Any joint that then exceeds its limit adds its
equation and its bounded torque, until none does: the same optimum, for a tenth of the work.
"""

import numpy as np
from qpsolvers import Problem, solve_problem
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri
from scipy.optimize import lsq_linear

from ..body.dynamics import Dynamics
from ..job import Array
from .controller import Actuation

_FORCE_PRICE = 2e-2  # per (m/s^2)^2: spreads the load over the sole and keeps it off the cone's edge
_ASSIST_PRICE = 2.0


class Tasks:
    """Rows of the least-squares cost, collected one task at a time."""

    def __init__(self, joint_weights: Array, joint_goals: Array) -> None:
        """Start with one goal (n,) for each degree of freedom's own acceleration."""
        self.joint_weights, self.joint_goals = joint_weights, joint_goals
        self._rows: list[Array] = []
        self._goals: list[Array] = []

    def add(self, weights: Array | float, jacobians: Array, goals: Array) -> None:
        """Ask for jacobians (..., n) @ a = goals (...), each row with its weight."""
        weights = np.asarray(weights)
        self._rows.append((jacobians * weights[..., None]).reshape(-1, jacobians.shape[-1]))
        self._goals.append((goals * weights).ravel())

    def normal_equations(self) -> tuple[Array, Array]:
        """H (n, n) and g (n,) of the cost a^T H a / 2 - g^T a."""
        rows, squares = np.concatenate(self._rows), self.joint_weights**2
        hessian = rows.T @ rows
        hessian.flat[:: len(hessian) + 1] += squares + 1e-6
        return hessian, np.concatenate(self._goals) @ rows + squares * self.joint_goals


def solve_torques(
    dynamics: Dynamics, tasks: Tasks, edges: Array, limits: Array, assist: Array | None = None
) -> Actuation:
    """Solve one step.

    `edges` (K, n) is the generalised force of one newton along each friction cone edge, `limits`
    (n - 6,) bounds the torques [N m], and `assist` (6,), if given, bounds a wrench on the pelvis.
    """
    mass, inertia = dynamics.character.mass, dynamics.mass_matrix
    hessian, pull = tasks.normal_equations()
    factor = dpotrf(hessian, lower=True)[0]
    wished = dpotrs(factor, pull, lower=True)[0] @ inertia + dynamics.bias  # the forces that would meet every task
    inputs, upper = edges, np.full(len(edges), np.inf)
    lower, prices = np.zeros(len(edges)), np.full(len(edges), _FORCE_PRICE)
    if assist is not None:
        wrench = np.zeros((6, len(inertia)))
        wrench[:3, 3:6], wrench[3:, :3] = dynamics.pose.joints[0], np.eye(3)
        inputs, prices = np.concatenate([edges, wrench]), np.r_[prices, np.full(6, _ASSIST_PRICE)]
        lower, upper = np.r_[lower, -assist / mass], np.r_[upper, assist / mass]

    rows = np.arange(6)
    while True:
        yields = dpotrs(factor, inertia[:, rows], lower=True)[0]
        whiten = dtrtri(dpotrf(inertia[rows] @ yields, lower=True)[0], lower=True)[0]
        effects, gap = whiten @ (mass * inputs[:, rows].T), whiten @ wished[rows]
        amounts = _bounded_least_squares(effects, gap, prices, lower, upper)
        accelerations = yields @ ((effects @ amounts - gap) @ whiten)  # beyond the wished ones
        count = len(edges) + (0 if assist is None else 6)
        torques = (wished + accelerations @ inertia - mass * amounts[:count] @ inputs[:count])[6:]
        strained = (
            np.setdiff1d(np.flatnonzero(np.abs(torques) > limits) + 6, rows) if (np.abs(torques) > limits).any() else []
        )
        if not len(strained):
            break
        caps = limits[np.asarray(strained) - 6] / mass
        rows, inputs = np.r_[rows, strained], np.concatenate([inputs, np.eye(len(inertia))[strained]])
        lower, upper, prices = np.r_[lower, -caps], np.r_[upper, caps], np.r_[prices, np.full(len(caps), 1e-4)]
    help_ = None if assist is None else np.clip(mass * amounts[len(edges) : count], -assist, assist)
    return Actuation(np.minimum(np.maximum(torques, -limits), limits), help_)


def _bounded_least_squares(matrix: Array, goal: Array, prices: Array, lower: Array, upper: Array) -> Array:
    """The x within bounds that minimises |matrix x - goal|^2 + prices . x^2."""
    if not len(prices):
        return prices
    cost = matrix.T @ matrix
    cost.flat[:: len(cost) + 1] += prices
    found = solve_problem(Problem(cost, -goal @ matrix, lb=lower, ub=upper), "daqp")
    if found.found and found.x is not None:
        return found.x
    # daqp can cycle on a degenerate problem; this is slower and never does.
    stacked = np.concatenate([matrix, np.diag(np.sqrt(prices))])
    return lsq_linear(stacked, np.r_[goal, np.zeros(len(prices))], (lower, np.maximum(upper, lower + 1e-12)), "bvls").x
