"""Give way to what touches the body outside the plan: no such point may be driven further in."""

import numpy as np

from ....contacts.contact import Mode
from ....contacts.friction import Cones, contact_frames
from ....job import Array
from ....maths.rotations import UP, rotate
from ....simulation.terrain import SceneTerrain
from ...observation import Observation
from ...params import TrackingParams
from ...sensing import STEEPEST
from ..qp import Tasks


def add_collision_task(tasks: Tasks, now: Observation, terrain: SceneTerrain, params: TrackingParams) -> Array:
    """Returns the generalised forces (E, n) of those that are level enough to lean on, but for a foot's."""
    links, colliders, places, normals = (np.array(each) for each in list(zip(*now.touches, strict=True))[:4])
    points = now.dynamics.points(links, places)
    character, frames = now.dynamics.character, contact_frames(normals)
    lags = rotate(frames, terrain.velocities(colliders, places) - points.velocities)
    # What is leant on is held there, so a hand that only brushes a table must not be: it could never leave.
    spared = [*character.feet, *(arm.links[0] for arm in character.arms if now.standing.any())]
    leaning = (normals[:, 2] > STEEPEST) & ~character.ancestry[links][:, spared].any(axis=1)
    weights = np.where(leaning[:, None], 1.0, (lags[:, 2:] > 0) * UP)
    rows, goals = frames @ points.jacobians, params.contact_damping * lags - rotate(frames, points.drifts)
    tasks.add(params.collision_weight * weights, rows, goals)
    edges = Cones(np.full(len(links), Mode.STICK), params.friction_share).edges(terrain.frictions[colliders]) @ rows
    return edges[leaning].reshape(-1, rows.shape[-1])
