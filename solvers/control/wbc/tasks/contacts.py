"""Hold the contact points that are down, bring down those that should be, and keep all others off the ground.

Along each axis that its mode holds, a point's velocity over its surface dies away: a = damping (wanted - velocity).
Only what really touches offers a force.
"""

import numpy as np

from ....body.dynamics import PointMotion
from ....contacts.contact import Mode
from ....contacts.friction import HELD_AXES, contact_frames, local_edges
from ....job import Array
from ....maths.rotations import rotate, unit
from ...observation import Observation
from ...params import TrackingParams
from ...sensing import NEAR_GROUND
from ..qp import Tasks

_FREE = int(Mode.SLIDE)  # a point that is not down may move along the surface
_SETTING_OFF = 0.05  # [m/s] of real slip, from which friction goes by that more than by the planned slip


def add_contact_task(
    tasks: Tasks, now: Observation, points: PointMotion, planted: Array, params: TrackingParams
) -> Array:
    """Returns the generalised forces (E, n) that the contacts offer. `planted` (P,): the point's patch has landed."""
    ground, down, bearing, support = now.ground, now.down, now.bearing, now.plan.support
    modes, lags, slips = support.modes[now.sample], ground.velocities - points.velocities, None
    if Mode.SLIDE in modes.tolist():
        slips = (_SETTING_OFF * unit(support.slips[now.sample]) - lags) * (modes == Mode.SLIDE)[:, None]
    frames = contact_frames(ground.normals, slips)
    rows, goals = frames @ points.jacobians, rotate(frames, lags)
    # A patch that is late comes down at once; one that is down lowers the rest of itself gently.
    lowering = np.minimum(np.maximum(params.lowering_rate * ground.gaps, 0.0), params.fastest_lowering)
    lowering *= np.where(planted, 1.0, params.landing_haste)
    goals[:, 2] -= np.where(down, lowering, params.scuff_rate * (ground.gaps - 0.002))
    # A point that is not down counts only while it is about to scuff: a heel that should be lifting would be pinned.
    weights = np.where(
        down, np.where(bearing, params.contact_weight, params.landing_weight), params.scuff_weight * (goals[:, 2] > 0)
    )
    weights = (weights * (ground.gaps < NEAR_GROUND))[:, None] * HELD_AXES.take(np.where(down, modes, _FREE), 0)
    tasks.add(weights, rows, params.contact_damping * goals - rotate(frames, points.drifts))
    edges = local_edges(ground.frictions, modes, params.friction_share) @ rows
    return edges.compress(bearing, 0).reshape(-1, rows.shape[-1])
