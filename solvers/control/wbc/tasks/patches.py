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
    errors = (goals - (origins.places, origins.velocities, origins.drifts)).reshape(3, -1)
    wanted = np.array((rate * rate, 2 * rate, 1.0)).dot(errors).reshape(-1, 3)
    tasks.add(np.where(planted, params.planted_weight, weights)[:, None], origins.jacobians, wanted)
