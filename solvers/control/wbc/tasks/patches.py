"""Swing the free feet, and reach with the pads: each patch's origin follows its goal as a damped spring would."""

import numpy as np

from ....body.dynamics import PointMotion
from ....job import Array
from ...params import TrackingParams
from ..qp import Tasks


def add_patch_task(
    tasks: Tasks, origins: PointMotion, goals: Array, planted: Array, weights: Array, params: TrackingParams
) -> None:
    """`goals` (3, Q, 3) are position, velocity and acceleration. `weights` (Q,) are for those not `planted` (Q,)."""
    rate = params.swing_rate
    wanted = goals[2] + rate * rate * (goals[0] - origins.places) + 2 * rate * (goals[1] - origins.velocities)
    tasks.add(np.where(planted, params.planted_weight, weights)[:, None], origins.jacobians, wanted - origins.drifts)
