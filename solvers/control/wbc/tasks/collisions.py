"""Give way to what touches the body outside the plan: no such point may be driven further in."""

import numpy as np

from ....contacts.friction import force_edges
from ....job import Array
from ....simulation.terrain import SceneTerrain
from ...observation import Observation
from ...params import TrackingParams
from ...sensing import STEEPEST
from ..qp import Tasks


def add_collision_task(tasks: Tasks, now: Observation, terrain: SceneTerrain, params: TrackingParams) -> Array:
    """Returns the generalised forces (E, n) of those that can be leant on: fixed ground that is not too steep."""
    links, colliders, places, normals = (np.array(each) for each in list(zip(*now.touches, strict=True))[:4])
    points = now.dynamics.points(links, places)
    closing = ((terrain.velocities(colliders, places) - points.velocities) * normals).sum(axis=1)
    goals = params.contact_damping * closing - (points.drifts * normals).sum(axis=1)
    tasks.add(params.collision_weight * (closing > 0), (normals[:, None] @ points.jacobians)[:, 0], goals)
    edges = force_edges(normals, terrain.frictions[colliders], params.friction_share) @ points.jacobians
    return edges[(normals[:, 2] > STEEPEST) & params.leaning].reshape(-1, edges.shape[-1])
