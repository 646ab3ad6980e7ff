"""The correction for Coulomb contact: the torques whose modal accelerations are nearest the planned ones.

The paper solves an LCP, since its correction is also its simulator. Here pybullet solves that LCP in every
step, so the controller has only to choose among its solutions. It takes those in which the feet stick, and
there the complementarity conditions are linear: no motion at the contact, and a force inside the cone.
"""

import numpy as np

from ...body.character import Character
from ...control.observation import Observation
from ...control.params import TrackingParams
from ...control.tracking.limbs import LimbTasks
from ...control.tracking.plan_follower import PlanFollower
from ...control.wbc.qp import Tasks
from ...job import Array
from ...maths.rotations import log, transposed
from .modes import RIGID, Modes
from .params import ModalParams

_STEERING = TrackingParams()


class Correction:
    """For one character."""

    def __init__(self, character: Character, limbs: LimbTasks, tuning: ModalParams) -> None:
        self._character, self._limbs, self._tuning = character, limbs, tuning
        self._centres = transposed(character.joint_limits[0])

    def tasks(self, now: Observation, modes: Modes, accelerations: Array, pace: float, is_unaware: bool) -> Tasks:
        """The cost of departing from the modes' `accelerations` (n,), and of passing a joint's limit."""
        dynamics, character, tuning = now.dynamics, self._character, self._tuning
        lead, speeds = pace * pace * now.target.acceleration, dynamics.velocity - pace * now.target.velocity
        stops, goals = np.zeros(character.dof_count), modes.shapes @ accelerations - lead
        angles = character.per_dof(log(self._centres @ dynamics.pose.joints))[3:]
        self._limbs.joints.hold_limits(stops[RIGID:], goals[RIGID:], angles, speeds[RIGID:])
        tasks = Tasks(character.dof_count)
        tasks.joint_weights[:], tasks.joint_goals[:] = stops, goals + lead
        weights = np.full(character.dof_count, tuning.bending_firmness)
        weights[:RIGID] = tuning.unaware_firmness if is_unaware else tuning.rigid_firmness
        tasks.add(weights, modes.inverse, accelerations)
        return tasks

    def add_contacts(
        self, tasks: Tasks, follower: PlanFollower, now: Observation, goals: Array, closed: Array
    ) -> Array:
        """Make the contacts stick. Returns the generalised forces (K, n) that they offer."""
        # Only the modes swing the feet, and a prop goes with the body. But a hand is steered to what it is to grip.
        weights = _STEERING.swing_weight * follower.course.firmness[now.sample]
        weights *= np.r_[np.zeros(len(now.standing)), ~closed]
        return self._limbs.add_patches(tasks, now, goals, weights, _STEERING)
