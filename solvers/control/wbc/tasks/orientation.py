"""Turn the feet and both ends of the trunk as the plan has them in the world, as damped springs would."""

import numpy as np

from ....job import Array
from ....maths.rotations import transposed
from ...observation import Observation
from ...params import TrackingParams
from ..qp import Tasks


def orientation_errors(now: Observation) -> Array:
    """(K + 2, 3, 3) the rotations that would take `Character.steered` to their targets."""
    return now.target.rotations @ transposed(now.dynamics.placement.rotations.take(now.dynamics.character.steered, 0))


def add_orientation_task(
    tasks: Tasks, now: Observation, errors: Array, pace: float, trunk: tuple[float, float], params: TrackingParams
) -> None:
    """`errors` (K + 2, 3) are rotation vectors in the world. `trunk` has factors on the trunk's weight and rate."""
    dynamics, turning, links = now.dynamics, now.target.turning, now.dynamics.character.steered
    foot = params.foot_turn_weight * dynamics.character.foot_size**2  # a long foot that lags drags its toe
    rate, feet = trunk[1] * params.trunk_rate, [(foot, params.swing_rate)] * (len(links) - 2)
    table = np.array([*feet, (trunk[0] * params.pelvis_weight, rate), (trunk[0] * params.chest_weight, rate)])
    weights, rates, lags = table[:, :1], table[:, 1:], pace * turning[0] - dynamics.twists.take(links, 0)[:, :3]
    goals = pace * pace * turning[1] + rates * (rates * errors + lags + lags) - dynamics.turn_drifts.take(links, 0)
    tasks.add(weights, dynamics.turn_jacobians(links), goals)
