"""The least change to the centre of mass and the body's turn that contact forces can produce.

One sparse QP over the whole clip. With x the change to the centre of mass c, and r a rotation
vector by which the whole body turns from its guess (adding I r' to the angular momentum L):

    (c + x)'' = g + sum f
    (L + I r')' = sum (p - c) x f  -  x x (c'' - g)

per kilogram. Each force f is a non-negative sum of the edges of its friction cone. The last term
is the one product of unknowns, taken about the guess. A spin on one foot has no room for that error, so it is solved
again about the first solution, and with the r x L by which a turn tilts the momentum itself.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from qpsolvers import Problem, solve_problem
from scipy import sparse

from ..body.strength import gyration_ratio
from ..job import Array
from ..maths.rotations import UP, cross, length, skew
from ..maths.signals import differences
from .assist import AssistOffer, AssistTerms
from .params import PlanParams

# piqp's settings: quick ones, and then slower ones for a problem that is badly scaled.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"preconditioner_iter": 2},
    {"max_iter": 500, "preconditioner_scale_cost": True, "iterative_refinement_always_enabled": True},
)


@dataclass(frozen=True)
class Centroid:
    """The body's overall motion over N samples, per kilogram."""

    com: Array  # (N, 3) [m]
    spin: Array  # (N - 1, 3) [m^2/s] angular momentum about the centre of mass, between samples
    inertia: Array  # (N - 1, 3, 3) [m^2] with the joints locked


@dataclass(frozen=True)
class ForcePoints:
    """K contact points, each at one sample."""

    samples: Array  # (K,)
    positions: Array  # (K, 3) [m]
    edges: Array  # (K, 4, 3); see `contacts.friction`
    couples: Array  # (K, 3) [m] the torque that comes with each unit of an edge: the drag on a foot that turns
    prices: Array  # (K,) how unwelcome a force there is: 1 for a foot well down
    patches: Array  # (K,) the patch that each is of
    anchored: Array  # (K,) bool: it stays where it is when the body moves, and does not slide along with it
    caps: Array  # (N, Q) [m/s^2] the most that each patch should bear, which gives way at a high price


@dataclass(frozen=True)
class Reach:
    """R limits of the form direction . x[sample] <= room, which give way at a high price."""

    samples: Array  # (R,)
    directions: Array  # (R, 3)
    room: Array  # (R,) [m]


@dataclass(frozen=True)
class Demands:
    """What a plan must respect."""

    home: Array  # (N, 3) [m] where the centre of mass would rather be
    pelvis: Array  # (N, 3) [m] in the guess, where assist acts
    points: ForcePoints
    reach: Reach
    known: Array  # (N, 6) torque and force per kilogram that act anyway: gravity, and what the hands carry
    plane: Array | None  # (3,) the normal of a plane, out of which a boom sees to the equations
    is_pinned: bool = False  # the guess begins in the actual state, so its first two samples stay
    offer: AssistOffer | None = None


@dataclass(frozen=True)
class CentroidalPlan:
    """A motion that the contacts can produce."""

    centroid: Centroid
    turn: Array  # (N, 3) [rad] rotation vector of the body from the guess
    forces: Array  # (K, 3) [m/s^2] at the force points
    assist: Array | None = None  # (N, 6) torque and force per kilogram, if any was on offer


def plan_centroid(
    guess: Centroid, demands: Demands, dt: float, params: PlanParams, about: Array | None = None
) -> CentroidalPlan | None:
    """Solve the QP. The last samples are free, so it has a solution; None if the solver cannot reach that.

    `about` (N, 3) [m] is an earlier solution's centre of mass, if this one is to refine it.
    """
    points, plane = demands.points, demands.plane
    count, edges = len(guess.com), points.edges
    edge_count, amounts = 4 * len(edges), slice(6 * count, 6 * count + 4 * len(edges))
    first, second, third = (differences(count, order, 3) / dt**order for order in (1, 2, 3))
    turn_to_spin = _block_diagonal(guess.inertia) @ first
    if about is not None:
        turn_to_spin = turn_to_spin - _block_diagonal(skew(guess.spin)) @ abs(first) * (dt / 2)
    equalities, targets = _equations_of_motion(guess, guess.com if about is None else about, turn_to_spin, demands, dt)
    limits, room, slack_prices = _soft_limits(points, demands.reach, count, params)
    equalities.resize((len(targets), size := limits.shape[1]))
    if terms := demands.offer and AssistTerms(demands.offer, demands.pelvis - guess.com, dt):
        equalities = sparse.hstack([equalities, -terms.effects], "csc")
    if plane is not None:
        each, within = sparse.identity(count - 2), np.array([cross(plane, UP), UP])
        keep = sparse.block_diag([sparse.kron(each, within), sparse.kron(each, plane[None])])
        equalities, targets = (keep @ equalities).tocsc(), keep @ targets
    if demands.is_pinned:
        first_two = sparse.eye(6 * count, equalities.shape[1], format="csr")[np.r_[:6, 3 * count : 3 * count + 6]]
        equalities, targets = sparse.vstack([equalities, first_two], "csc"), np.append(targets, np.zeros(12))
    (place, speed, acceleration, jerking), (turning, spinning, twisting) = params.place_prices, params.turn_prices
    # Nothing beyond the ends holds them, so they would be thrown or topple to wherever is cheapest.
    ends = np.exp(-np.minimum(np.arange(count), np.arange(count)[::-1]) * dt / 0.05)
    places = sparse.diags(1 + np.outer(ends, [0, 0, 20]).ravel())
    speeds = sparse.diags(1 + np.outer(ends[1:], [60, 60, 0]).ravel())
    straying = place * places + speed * first.T @ speeds @ first + acceleration * second.T @ second
    eye, jerk = sparse.diags(np.repeat(1 + 20 * ends, 3)), jerking * third.T @ third
    tilting = turning * eye + spinning * first.T @ first + twisting * second.T @ second
    own_prices = sparse.diags(np.append(params.force_price * np.repeat(points.prices, 4), slack_prices))
    cost = sparse.block_diag([straying + jerk, gyration_ratio(guess.inertia) ** 2 * tilting, own_prices], "csc")
    linear, lower = np.zeros(cost.shape[0]), np.full(cost.shape[0], -np.inf)
    linear[: 3 * count] = jerk @ guess.com.ravel() + straying @ (guess.com - demands.home).ravel()
    # Only the unevenness of the forces has a price. Otherwise the free ends would be thrown upwards to save force.
    linear[amounts], lower[amounts] = -params.force_price * length(demands.known[:, 3:]).sum() / max(edge_count, 1), 0
    upper = None
    if terms:
        cost, limits = (sparse.block_diag(each, "csc") for each in ([cost, terms.squares], [limits, terms.limits]))
        linear, room = np.append(linear, terms.prices), np.append(room, np.zeros(terms.limits.shape[0]))
        lower, upper = (
            np.append(lower, np.full(len(terms.upper), -np.inf)),
            np.append(np.full(size, np.inf), terms.upper),
        )
    limits, bounds = (limits, room) if len(room) else (None, None)
    if (found := _converged(Problem(cost, linear, limits, bounds, equalities, targets, lower, upper))) is None:
        return None
    shift, turn = found[: 6 * count].reshape(2, count, 3)
    if plane is not None:
        shift, turn = shift - np.outer(shift @ plane, plane), np.outer(turn @ plane, plane)
    spin = guess.spin + (turn_to_spin @ turn.ravel()).reshape(-1, 3)
    forces = (np.maximum(found[amounts], 0.0).reshape(-1, 4, 1) * edges).sum(axis=1)
    assist = terms.wrenches(found[size:]) if terms else None
    return CentroidalPlan(Centroid(guess.com + shift, spin, guess.inertia), turn, forces, assist)


def _converged(problem: Problem) -> Array | None:
    """piqp fills `x` even when it has failed, which only `found` tells."""
    for options in _ATTEMPTS:
        solution = solve_problem(problem, "piqp", eps_abs=1e-4, eps_rel=1e-4, check_duality_gap=False, **options)
        if solution.found and solution.x is not None and np.isfinite(solution.x).all():
            return solution.x
    return None


def _equations_of_motion(
    guess: Centroid, about: Array, turn_to_spin: sparse.csc_matrix, demands: Demands, dt: float
) -> tuple[sparse.csc_matrix, Array]:
    """Both equations at each inner sample, as rows over (x, r, the edges' amounts)."""
    count, points, edges, known = len(guess.com), demands.points, demands.points.edges, demands.known[1:-1]
    first, inner = differences(count, 1, 3) / dt, differences(count - 1, 1, 3) / dt
    wanted = np.diff(guess.com, 2, axis=0) / dt**2 - known[:, 3:]
    rows = ((3 * (points.samples - 1))[:, None, None] + np.arange(3) + np.zeros((1, 4, 1), int)).ravel()
    columns, shape = np.repeat(np.arange(4 * len(edges)), 3), (3 * count - 6, 4 * len(edges))
    supported = np.bincount(points.samples, points.anchored, count)[:, None] > 0
    moved, force = (about - guess.com) * supported, np.diff(about, 2, axis=0) / dt**2 - known[:, 3:]
    moments = cross((points.positions - (guess.com + moved)[points.samples])[:, None], edges) + points.couples[:, None]
    push, twist = (sparse.csc_matrix((values.ravel(), (rows, columns)), shape) for values in (edges, moments))
    lever = _block_diagonal(-skew(force * supported[1:-1])) @ sparse.eye(3 * count - 6, 3 * count, 3)
    matrix = sparse.bmat([[inner @ first, None, -push], [lever, inner @ turn_to_spin, -twist]], "csc")
    torque = np.diff(guess.spin, axis=0) / dt - known[:, :3] - cross(moved[1:-1], force)
    return matrix, -np.concatenate([wanted.ravel(), torque.ravel()])


def _soft_limits(
    points: ForcePoints, reach: Reach, count: int, params: PlanParams
) -> tuple[sparse.csc_matrix, Array, Array]:
    """Rows for reach and load, each with a slack after the other unknowns; their room; the slacks' prices."""
    reaches, columns = len(reach.samples), (3 * reach.samples[:, None] + np.arange(3)).ravel()
    outward = sparse.csr_matrix((reach.directions.ravel(), columns, 3 * np.arange(reaches + 1)), (reaches, 6 * count))
    loads, rows = np.unique(points.samples * points.caps.shape[1] + points.patches, return_inverse=True)
    bearing = sparse.identity(len(loads), format="csc")[:, rows.repeat(4)]
    matrix = sparse.hstack([sparse.block_diag([outward, bearing]), -sparse.identity(reaches + len(loads))], "csc")
    prices = np.repeat([params.reach_price, params.overload_price], [reaches, len(loads)])
    return matrix, np.append(reach.room, points.caps.ravel()[loads]), prices


def _block_diagonal(blocks: Array) -> sparse.csc_matrix:
    return sparse.bsr_matrix((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))).tocsc()
