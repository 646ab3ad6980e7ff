"""Hold the contact points that are down, bring down those that should be, and keep all others off the ground.

Along each axis that its mode holds, a point's velocity over its surface dies away: a = damping (wanted - velocity).
Only what really touches offers a force.
"""

import numpy as np

from ....body.dynamics import PointMotion
from ....contacts.friction import contact_frames
from ....job import Array
from ....maths.rotations import rotate, unit
from ...observation import Observation
from ...params import TrackingParams
from ...sensing import NEAR_GROUND
from ..qp import Tasks

_ONES = np.ones(3)
_SETTING_OFF = 0.05  # [m/s] of real slip, from which friction goes by that more than by the planned slip


def add_contact_task(
    tasks: Tasks, now: Observation, points: PointMotion, planted: Array, params: TrackingParams
) -> Array:
    """Returns the generalised forces (E, n) that the contacts offer. `planted` (P,): the point's patch has landed."""
    ground, contacts, bearing, down = now.ground, now.contacts, now.bearing, now.contacts.down
    lags, slips = ground.velocities - points.velocities, None
    if contacts.has_slide:
        slips = (_SETTING_OFF * unit(now.plan.support.slips[now.sample]) - lags) * contacts.sliding[:, None]
    # A patch that is late comes down at once; one that is down lowers the rest of itself gently.
    lowering = np.minimum(np.maximum(params.lowering_rate * ground.gaps, 0.0), params.fastest_lowering)
    lowering *= np.where(planted, 1.0, params.landing_haste)
    lags -= np.where(down, lowering, params.scuff_rate * (ground.gaps - 0.002))[:, None] * ground.normals
    frames = contact_frames(ground.normals, slips)
    # A point that is not down counts only while it is about to scuff: a heel that should be lifting would be pinned.
    counted = (down | ((lags * ground.normals).dot(_ONES) > 0)) & (ground.gaps < NEAR_GROUND)
    weights = np.where(bearing, params.contact_weight, np.where(down, params.landing_weight, params.scuff_weight))
    rows, goals = frames @ points.jacobians, rotate(frames, params.contact_damping * lags - points.drifts)
    tasks.add((weights * counted)[:, None] * contacts.held_axes, rows, goals)
    return (contacts.cones.edges(ground.frictions) @ rows).compress(bearing, 0).reshape(-1, rows.shape[-1])
