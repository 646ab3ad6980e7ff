"""Back to the body: forces that the real contacts can give, then the pose that has their momentum."""

import numpy as np
from scipy.linalg.lapack import dposv

from ...body.dynamics import Dynamics
from ...contacts.friction import force_edges
from ...control.observation import Observation
from ...control.params import TrackingParams
from ...control.wbc.qp import Tasks
from ...job import Array
from ...maths.least_squares import non_negative
from .model import unit_wrenches

_MATCH = np.array([2.0, 2.0, 2.0, 1.0, 1.0, 1.0])  # weights of the angular and linear rates


def corrected_rates(now: Observation, rates: Array) -> Array:
    """(6,) the nearest rates of momentum, per kilogram, that friction cones at the points now touching can give."""
    dynamics, ground = now.dynamics, now.ground
    touching, boom = now.bearing, dynamics.character.boom_wrenches
    edges = force_edges(ground.normals[touching], ground.frictions[touching], TrackingParams.friction_share)
    wrenches = unit_wrenches((ground.points[touching] - dynamics.com)[:, None], edges).reshape(-1, 6)
    wrenches, falling = np.vstack([wrenches, boom, -boom]), np.append(np.zeros(3), dynamics.gravity)
    return falling + non_negative((wrenches * _MATCH).T, (rates - falling) * _MATCH) @ wrenches


def reconstructed(dynamics: Dynamics, tasks: Tasks, rates: Array) -> tuple[Array, Array]:
    """The accelerations (n,) that meet the tasks best among those with exactly these `rates` (6,) of momentum.

    Also the constraint's multipliers (6,): how hard the tasks pull against it.
    """
    hessian, pull = tasks.normal_equations()
    rows, mass = dynamics.momentum_matrix / dynamics.character.mass, dynamics.character.mass
    solved = dposv(hessian, np.column_stack([pull, rows.T]))[1]
    free, yields = solved[:, 0], solved[:, 1:]
    multipliers = np.linalg.solve(rows @ yields, rates - dynamics.momentum_drift / mass - rows @ free)
    return free + yields @ multipliers, multipliers
