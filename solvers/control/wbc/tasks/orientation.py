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
    dynamics, turning, legs = now.dynamics, now.target.turning, len(now.standing)
    links, (firmness, haste) = dynamics.character.steered, trunk
    errors[:legs, 2] *= ~now.standing | now.plan.support.pivoting[now.sample, :legs]  # friction holds a foot's heading
    rates = np.array([params.swing_rate] * legs + [haste * params.trunk_rate] * 2)[:, None]
    lags = pace * turning[0] - dynamics.twists.take(links, 0)[:, :3]
    goals = pace * pace * turning[1] + rates * (rates * errors + 2 * lags) - dynamics.turn_drifts.take(links, 0)
    weights = [params.foot_turn_weight] * legs + [firmness * params.pelvis_weight, firmness * params.chest_weight]
    tasks.add(np.array(weights)[:, None], dynamics.turn_jacobians(links), goals)
