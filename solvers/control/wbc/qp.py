"""The whole-body QP: joint torques and contact forces whose accelerations best meet weighted tasks.

    minimise  |rows a - goals|^2 + small terms
    where     M a + h = (0, torques) + J^T f + assist,   |torques| <= limits,   f inside friction cones

A joint whose torque is free puts no condition on a. So only the six root equations are kept at first, and
a is eliminated, which leaves a small QP with bounds alone. Any joint that then exceeds its limit adds its
equation and its bounded torque, until none does: the same optimum, for a tenth of the work.
"""

from dataclasses import dataclass, field

import daqp
import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri
from scipy.optimize import lsq_linear

from ...body.dynamics import Dynamics
from ...job import Array
from ..controller import Actuation

_FORCE_PRICE = 2e-2  # per (m/s^2)^2: spreads the load over the sole and keeps it off the cone's edge
_EDGE_TERMS = np.array([[0.0], [np.inf], [_FORCE_PRICE], [0.0]])


class Tasks:
    """Rows of the least-squares cost, collected one task at a time."""

    def __init__(self, count: int) -> None:
        """Each of the `count` degrees of freedom has a goal for its own acceleration, with no weight at first."""
        self.joint_weights, self.joint_goals = np.zeros((2, count))
        self._rows: list[Array] = []
        self._goals: list[Array] = []

    def add(self, weights: Array, jacobians: Array, goals: Array) -> None:
        """Ask for jacobians (..., n) @ a = goals (...), each row with its weight."""
        self._rows.append((jacobians * weights[..., None]).reshape(-1, jacobians.shape[-1]))
        self._goals.append((goals * weights).ravel())

    def normal_equations(self) -> tuple[Array, Array]:
        """H (n, n) and g (n,) of the cost a^T H a / 2 - g^T a."""
        rows, squares = np.concatenate(self._rows), self.joint_weights * self.joint_weights
        hessian = rows.T.dot(rows)
        hessian.ravel()[:: len(hessian) + 1] += squares + 1e-6
        return hessian, np.concatenate(self._goals).dot(rows) + squares * self.joint_goals


@dataclass(frozen=True)
class Assist:
    """How hard the QP may push on the pelvis."""

    bounds: Array  # (6,) torque [N m] then force [N], in world axes
    threshold: float  # the gain in the tasks' cost, for one m/s^2, below which it stays as planned
    planned: Array = field(default_factory=lambda: np.zeros(6))  # within the bounds
    price: float = 2.0  # on the square of its departure from that, per (m/s^2)^2
    play: float = 1.0  # the largest such departure, as a share of the bounds


@dataclass(slots=True)
class _Unknowns:
    """K amounts, per kilogram of the body, that cost (prices x^2 / 2 + linear_costs x)."""

    forces: Array  # (K, n) generalised force of each
    terms: Array  # (4, K) lower bounds, upper bounds, prices, linear_costs

    def plus(self, forces: Array, *terms: Array | float) -> "_Unknowns":
        more = np.empty((4, len(forces)))
        for row, term in enumerate(terms):
            more[row] = term
        return _Unknowns(np.concatenate([self.forces, forces]), np.concatenate([self.terms, more], axis=1))


def solve_torques(
    dynamics: Dynamics, tasks: Tasks, edges: Array, limits: Array, assist: Assist | None = None
) -> Actuation:
    """Solve one step.

    `edges` (K, n) is the generalised force of one newton along each friction cone edge, and `limits`
    (n - 6,) bounds the torques [N m].
    """
    mass, inertia = dynamics.character.mass, dynamics.mass_matrix
    bias, unknowns = dynamics.bias, _Unknowns(edges, _EDGE_TERMS.repeat(len(edges), axis=1))
    if assist is not None:
        ways = dynamics.on_pelvis(np.vstack([np.eye(6), -np.eye(6)]))
        room, bias = (
            np.r_[assist.bounds - assist.planned, assist.bounds + assist.planned],
            bias - assist.planned @ ways[:6],
        )
        unknowns = unknowns.plus(
            ways, 0.0, np.minimum(room, np.tile(assist.play * assist.bounds, 2)) / mass, assist.price, assist.threshold
        )
    if len(dynamics.character.boom_wrenches):
        held = dynamics.on_pelvis(dynamics.character.boom_wrenches)
        tasks.add(np.full(3, 100.0), held, np.zeros(3))
        unknowns = unknowns.plus(held, -np.inf, np.inf, _FORCE_PRICE, 0.0)
    outside = len(unknowns.forces)

    hessian, pull = tasks.normal_equations()
    factor = dpotrf(hessian.T, 1, 0, 1)[0]  # in place, since it is symmetric
    wished = dpotrs(factor, pull, 1)[0].dot(inertia) + bias  # the forces that would meet every task
    rows = list(range(6))
    while True:
        kept = slice(6) if len(rows) == 6 else np.array(rows)  # the usual case needs no copies
        yields = dpotrs(factor, inertia[kept].T, 1)[0]
        whiten = dtrtri(dpotrf(inertia[kept].dot(yields), 1)[0], 1)[0]
        effects, gap = (mass * whiten).dot(unknowns.forces[:, kept].T), whiten.dot(wished[kept])
        amounts = _bounded_least_squares(effects, gap, *unknowns.terms)
        accelerations = yields.dot((effects.dot(amounts) - gap).dot(whiten))  # beyond the wished ones
        torques = (wished + accelerations.dot(inertia) - (mass * amounts[:outside]).dot(unknowns.forces[:outside]))[6:]
        strained = [dof + 6 for dof in (np.abs(torques) > limits).nonzero()[0].tolist() if dof + 6 not in rows]
        if not strained:
            break
        caps, rows = limits[np.array(strained) - 6] / mass, rows + strained
        unknowns = unknowns.plus(np.eye(len(inertia))[strained], -caps, caps, 1e-4, 0.0)
    if len(rows) > 6:
        torques = np.clip(torques, -limits, limits)
    if assist is None:
        return Actuation(torques)
    both_ways = mass * amounts[len(edges) : len(edges) + 12]
    wrench = np.clip(assist.planned + both_ways[:6] - both_ways[6:], -assist.bounds, assist.bounds)
    return Actuation(torques, wrench if np.abs(wrench).max() > 1e-3 else None)


def _bounded_least_squares(
    matrix: Array, goal: Array, lower: Array, upper: Array, prices: Array, linear_costs: Array
) -> Array:
    """The x within bounds that minimises (|matrix x - goal|^2 + prices . x^2) / 2 + linear_costs . x."""
    if not len(prices):
        return prices
    cost = matrix.T.dot(matrix)
    cost.ravel()[:: len(cost) + 1] += prices
    # Called directly, since qpsolvers' wrapper takes longer than so small a problem does.
    pull, kinds = linear_costs - goal.dot(matrix), np.zeros(len(cost), np.intc)
    found, _, status, _ = daqp.solve(cost, pull, cost[:0], upper, lower, kinds)
    if status > 0:
        return found
    # daqp can cycle on a degenerate problem; this is slower and never does.
    stacked, goals = np.concatenate([matrix, np.diag(np.sqrt(prices))]), np.r_[goal, -linear_costs / np.sqrt(prices)]
    return lsq_linear(stacked, goals, (lower, np.maximum(upper, lower + 1e-12)), "bvls").x
