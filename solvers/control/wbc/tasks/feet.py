"""The tasks of the feet: swing the free ones, and hold or press down the others."""

import numpy as np

from ....body.dynamics import Dynamics
from ....job import Array
from ....maths.rotations import cross, rotate, unit
from ...params import TrackingParams
from ...sensing import NEAR_GROUND, TOUCHING, Ground, safe_cone_edges
from ..qp import Tasks

_FRICTION_SHARE = 0.85


def add_foot_tasks(
    tasks: Tasks,
    dynamics: Dynamics,
    ankle_goals: Array,
    ground: Ground,
    down: Array,
    spins: Array,
    tuning: TrackingParams,
    aim: float = 1.0,
) -> Array:
    """Returns the generalised forces (K, n) of the friction cone edges that the QP may use.

    `ankle_goals` (3, 2, 3) is the ankles' wanted motion, and `down` (P,) masks the points that the plan
    has on the ground. `spins` (2,) [rad/s] is how fast each foot is to pivot, and `aim` is a factor on
    the free feet's weight.
    """
    character = dynamics.character
    # Only points that are down in the plan bear weight: a heel that should be lifting would be pinned.
    near = (ground.gaps < NEAR_GROUND).nonzero()[0]
    links = np.concatenate([character.feet, character.points.links[near]])
    points = np.concatenate([dynamics.placement.origins[character.feet], ground.points[near]])
    jacobians = dynamics.point_jacobians(links, points)
    velocities, drifts = dynamics.point_motion(links, points)
    gaps, normals, sides, held = ground.gaps[near], ground.normals[near], character.point_sides[near], down[near]
    touching = held & (gaps < TOUCHING)
    goals, weights = np.empty_like(points), np.empty(len(points))

    rate = tuning.swing_rate
    goals[:2] = ankle_goals[2] + rate * (rate * (ankle_goals[0] - points[:2]) + 2 * (ankle_goals[1] - velocities[:2]))
    planted = sides[touching].tolist()
    weights[:2] = [0.5 if side in planted else aim * tuning.swing_weight for side in range(2)]
    lags = ground.velocities[near] - velocities[2:]
    sinking = (lags * normals).sum(axis=1)
    # A foot that is late comes down at once; one that is down lowers the rest of its sole gently.
    haste = np.array([1.0 if side in planted or side < 0 else tuning.landing_haste for side in sides.tolist()])
    allowed = np.where(held, haste * np.minimum(np.maximum(gaps * 25, 0.0), 0.6), (gaps - 0.002) * tuning.scuff_rate)
    goals[2:] = tuning.contact_damping * (lags - allowed[:, None] * normals)
    # Any other point that is about to scuff the ground is held off it.
    weights[2:] = np.where(
        touching, tuning.contact_weight, np.where(held, 4.0, tuning.scuff_weight * (sinking > allowed))
    )
    edges = safe_cone_edges(normals, ground.frictions[near], _FRICTION_SHARE) @ jacobians[2:]
    loose = ~held
    for side in spins.nonzero()[0]:
        # The pivot sticks and the other points slide round it, so their friction is known.
        heel, ball = character.legs[side].pivots
        pivot = ball if down[ball] else heel
        sliding = np.flatnonzero((sides == side) & (near != pivot))
        ways = np.sign(spins[side]) * unit(cross(normals[sliding], points[2:][sliding] - ground.points[pivot]))
        forces = normals[sliding] - ground.frictions[near[sliding], None] * ways
        edges[sliding] = forces[:, None] @ jacobians[2:][sliding]
        loose[sliding] = True
    goals -= drifts
    if loose.any():  # free to move along the ground
        upright = normals[loose, :, None] * normals[loose, None, :]
        jacobians[2:][loose], goals[2:][loose] = upright @ jacobians[2:][loose], rotate(upright, goals[2:][loose])
    tasks.add(weights[:, None], jacobians, goals)
    return edges[touching].reshape(-1, character.dof_count)
