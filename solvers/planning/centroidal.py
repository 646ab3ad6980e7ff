"""The least change to the centre of mass and the body's turn that contact forces can produce.

One sparse QP over the whole clip. With x the change to the centre of mass c, and r a rotation
vector by which the whole body turns from its guess (adding I r' to the angular momentum L):

    (c + x)'' = g + sum f
    (L + I r')' = sum (p - c) x f  -  x x (c'' - g)

per kilogram. Each force f is a non-negative sum of the edges of its friction cone. The last term
is the one product of unknowns, taken about the guess.
"""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from qpsolvers import Problem, solve_problem
from scipy import sparse

from ..body.strength import gyration_ratio
from ..job import Array
from ..maths.rotations import cross, length, rotate, skew
from ..maths.signals import differences

_FORCE_PRICE = 0.04
# piqp's settings: its own, and then slower ones for a problem that is badly scaled.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"max_iter": 500, "preconditioner_scale_cost": True, "iterative_refinement_always_enabled": True},
)
_ACROSS = skew(np.array([1e-6, 1.0, 0.0])).T  # takes a normal to a tangent, even that of a wall which faces y


@dataclass(frozen=True)
class Centroid:
    """The body's overall motion over N samples, per kilogram."""

    com: Array  # (N, 3) [m]
    spin: Array  # (N - 1, 3) [m^2/s] angular momentum about the centre of mass, between samples
    inertia: Array  # (N - 1, 3, 3) [m^2] with the joints locked


@dataclass(frozen=True)
class Contacts:
    """K contact points, each at one sample."""

    samples: Array  # (K,)
    positions: Array  # (K, 3) [m]
    normals: Array  # (K, 3)
    frictions: Array  # (K,)
    prices: Array  # (K,) how unwelcome a force there is: 1 for a foot well down
    limbs: Array  # (K,) the limb that each is on
    caps: Array  # (N, limbs) [m/s^2] the most that each limb should bear, which gives way at a high price

    def joined(self, other: "Contacts") -> "Contacts":
        """With another set, whose limbs come after these."""
        limbs = np.r_[self.limbs, other.limbs + self.caps.shape[1]]
        pairs = zip(astuple(self)[:5], astuple(other)[:5], strict=True)
        samples, positions, normals, frictions, prices = map(np.concatenate, pairs)
        return Contacts(samples, positions, normals, frictions, prices, limbs, np.hstack([self.caps, other.caps]))


@dataclass(frozen=True)
class Reach:
    """R limits of the form direction . x[sample] <= room, which give way at a high price."""

    samples: Array  # (R,)
    directions: Array  # (R, 3)
    room: Array  # (R,) [m]

    def joined(self, other: "Reach") -> "Reach":
        return Reach(*map(np.concatenate, zip(astuple(self), astuple(other), strict=True)))


@dataclass(frozen=True)
class Demands:
    """What a plan must respect."""

    home: Array  # (N, 3) [m] where the centre of mass would rather be
    contacts: Contacts
    reach: Reach
    known: Array  # (N, 6) torque and force per kilogram that act anyway: gravity, and what the hands carry
    plane: Array | None  # (3,) the normal of a plane, out of which a boom sees to the equations


@dataclass(frozen=True)
class MomentumPlan:
    """A motion that the contacts can produce."""

    centroid: Centroid
    turn: Array  # (N, 3) [rad] rotation vector of the body from the guess
    forces: Array  # (K, 3) [m/s^2] at the contacts


def cone_edges(normals: Array, frictions: Array) -> Array:
    """(K, 4, 3) edges of a pyramid inside each friction cone, each with a normal part of 1."""
    first = normals @ _ACROSS
    first *= (frictions / np.maximum(length(first), 1e-12))[:, None]
    second = cross(normals, first)
    return normals[:, None] + np.concatenate([first, second, -first, -second], axis=1).reshape(-1, 4, 3)


def plan_momentum(guess: Centroid, demands: Demands, dt: float) -> MomentumPlan | None:
    """Solve the QP. The first and last samples are free, so it has a solution; None if the solver cannot reach that."""
    contacts, plane = demands.contacts, demands.plane
    count, edges = len(guess.com), cone_edges(contacts.normals, contacts.frictions)
    edge_count = 4 * len(edges)
    first, second, third = (sparse.kron(differences(count, order), np.eye(3), "csc") / dt**order for order in (1, 2, 3))
    equalities, targets = _equations_of_motion(guess, contacts, edges, demands.known[1:-1], dt)
    if plane is not None:
        each = sparse.identity(count - 2)
        keep = sparse.block_diag(
            [sparse.kron(each, np.array([np.cross(plane, [0, 0, 1]), [0, 0, 1]])), sparse.kron(each, plane[None])]
        )
        equalities, targets = (keep @ equalities).tocsc(), keep @ targets
    limits, room, slack_prices = _soft_limits(contacts, demands.reach, count)
    # Nothing beyond the ends holds them, so they would be thrown or topple to wherever is cheapest.
    ends = np.exp(-np.minimum(np.arange(count), np.arange(count)[::-1]) * dt / 0.05)
    places, speeds = (
        sparse.diags((1 + np.outer(near, axes)).ravel()) for near, axes in ((ends, [0, 0, 20]), (ends[1:], [60, 60, 0]))
    )
    straying = 300 * places + 10 * first.T @ speeds @ first + 0.02 * second.T @ second
    eye, jerk = sparse.diags(np.repeat(1 + 20 * ends, 3)), 2e-5 * third.T @ third
    cost = sparse.block_diag(
        [
            straying + jerk,
            gyration_ratio(guess.inertia) ** 2 * (500 * eye + 3 * first.T @ first + 0.01 * second.T @ second),
            sparse.diags(_FORCE_PRICE * np.repeat(contacts.prices, 4)),
            sparse.diags(slack_prices),
        ],
        "csc",
    )
    linear, lower = np.zeros(cost.shape[0]), np.full(cost.shape[0], -np.inf)
    linear[: 3 * count] = jerk @ guess.com.ravel() + straying @ (guess.com - demands.home).ravel()
    # Only the unevenness of the forces has a price. Otherwise the free ends would be thrown upwards to save force.
    linear[6 * count : 6 * count + edge_count] = -_FORCE_PRICE * length(demands.known[:, 3:]).sum() / max(edge_count, 1)
    lower[6 * count : 6 * count + edge_count] = 0.0
    equalities.resize((len(targets), len(lower)))
    problem = Problem(
        cost, linear, limits if len(room) else None, room if len(room) else None, equalities, targets, lower
    )
    found = _converged(problem)
    if found is None:
        return None
    shift, turn = found[: 6 * count].reshape(2, count, 3)
    if plane is not None:
        shift, turn = shift - np.outer(shift @ plane, plane), np.outer(turn @ plane, plane)
    spin = guess.spin + rotate(guess.inertia, np.diff(turn, axis=0) / dt)
    forces = (np.maximum(found[6 * count : 6 * count + edge_count], 0.0).reshape(-1, 4, 1) * edges).sum(axis=1)
    return MomentumPlan(Centroid(guess.com + shift, spin, guess.inertia), turn, forces)


def _converged(problem: Problem) -> Array | None:
    """piqp fills `x` even when it has failed, which only `found` tells."""
    for options in _ATTEMPTS:
        solution = solve_problem(problem, "piqp", eps_abs=1e-4, eps_rel=1e-6, check_duality_gap=False, **options)
        if solution.found and solution.x is not None and np.isfinite(solution.x).all():
            return solution.x
    return None


def _equations_of_motion(
    guess: Centroid, contacts: Contacts, edges: Array, known: Array, dt: float
) -> tuple[sparse.csc_matrix, Array]:
    """Both equations at each inner sample, as rows over (x, r, the edges' amounts)."""
    count = len(guess.com)
    first = sparse.kron(differences(count, 1), np.eye(3), "csc") / dt
    inner = sparse.kron(differences(count - 1, 1), np.eye(3), "csc") / dt
    wanted = np.diff(guess.com, 2, axis=0) / dt**2 - known[:, 3:]
    rows = ((3 * (contacts.samples - 1))[:, None, None] + np.arange(3) + np.zeros((1, 4, 1), int)).ravel()
    columns, shape = np.repeat(np.arange(4 * len(edges)), 3), (3 * count - 6, 4 * len(edges))
    moments = cross((contacts.positions - guess.com[contacts.samples])[:, None], edges)
    push, twist = (sparse.csc_matrix((values.ravel(), (rows, columns)), shape) for values in (edges, moments))
    supported = np.bincount(contacts.samples, minlength=count)[1:-1, None] > 0
    lever = _block_diagonal(-skew(wanted * supported)) @ sparse.eye(3 * count - 6, 3 * count, 3)
    matrix = sparse.bmat(
        [[inner @ first, None, -push], [lever, inner @ _block_diagonal(guess.inertia) @ first, -twist]], "csc"
    )
    return matrix, -np.concatenate([wanted.ravel(), (np.diff(guess.spin, axis=0) / dt - known[:, :3]).ravel()])


def _soft_limits(contacts: Contacts, reach: Reach, count: int) -> tuple[sparse.csc_matrix, Array, Array]:
    """Rows for reach and load, each with a slack after the other unknowns; their room; the slacks' prices."""
    reaches = len(reach.samples)
    columns = (3 * reach.samples[:, None] + np.arange(3)).ravel()
    outward = sparse.csc_matrix(
        (reach.directions.ravel(), (np.repeat(np.arange(reaches), 3), columns)), (reaches, 6 * count)
    )
    loads, rows = np.unique(
        np.ravel_multi_index((contacts.samples, contacts.limbs), contacts.caps.shape), return_inverse=True
    )
    bearing = sparse.csc_matrix(
        (np.ones(4 * len(rows)), (np.repeat(rows, 4), np.arange(4 * len(rows)))), (len(loads), 4 * len(rows))
    )
    matrix = sparse.hstack([sparse.block_diag([outward, bearing]), -sparse.identity(reaches + len(loads))], "csc")
    return (
        matrix,
        np.r_[reach.room, contacts.caps.ravel()[loads]],
        np.r_[np.full(reaches, 3e4), np.full(len(loads), 2.0)],
    )


def _block_diagonal(blocks: Array) -> sparse.csc_matrix:
    return sparse.bsr_matrix((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))).tocsc()
