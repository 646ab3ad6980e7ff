"""The tasks of hands, knees and seat: reach for their holds, and hang from those that are gripped."""

import numpy as np

from ....job import Array
from ....planning.plan import Plan
from ....simulation.world import World
from ...params import TrackingParams
from ...sensing import NEAR_GROUND
from ...tracking.plan_follower import Observation
from ..qp import Tasks

_REACHING = 20.0  # [1/s]


def add_hold_tasks(
    tasks: Tasks, now: Observation, plan: Plan, shift: Array, world: World, tuning: TrackingParams
) -> Array:
    """Returns the generalised forces (K, n) of the directions in which closed hands can pull.

    `shift` (3,) [m] is how far the character is from its plan. Pads that are on the ground are held
    there with the feet's points.
    """
    pins, dynamics, sample = plan.pins, now.dynamics, now.sample
    character, firmness = dynamics.character, pins.firmness[sample]
    if not firmness.any():
        return np.zeros((0, character.dof_count))
    links, centres = character.points.links[pins.points], now.ground.centres[pins.points]
    jacobians = dynamics.point_jacobians(links, centres)
    velocities, drifts = dynamics.point_motion(links, centres)
    around = np.clip(sample + np.arange(-1, 2), 0, len(pins.positions) - 1)
    before, middle, after = pins.positions[around]
    dt = plan.reference.dt
    wanted, speeds = middle + shift, (after - before) / (dt * (around[2] - around[0]))
    weights, hanging = tuning.swing_weight * firmness**2, np.zeros(len(links), bool)
    hands = world.hands_of(character)
    for hold in plan.reference.holds:
        h = hold.point - pins.points[0]
        if hold.grip is not None and hold.grip in hands and hands[hold.grip].state.grasp is None:
            wanted[h] = middle[h]  # the object is where it is, wherever the character has got to
        elif hold.grip in hands and not hold.load:
            hanging[h], wanted[h], weights[h] = True, centres[h], tuning.contact_weight
            speeds[h] = world.ground_velocities(np.array([hold.collider]), centres[h, None])[0]
    weights[now.down[pins.points] & (now.ground.gaps[pins.points] < NEAR_GROUND)] = 0.0
    goals = _REACHING * (_REACHING * (wanted - centres) + 2 * (speeds - velocities))
    tasks.add(weights[:, None], jacobians, goals - drifts)
    pulls = jacobians[hanging].reshape(-1, character.dof_count)
    return np.concatenate([pulls, -pulls])
