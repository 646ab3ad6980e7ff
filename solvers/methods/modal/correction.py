"""The correction for Coulomb contact: the torques whose modal accelerations are nearest the planned ones.

The paper solves an LCP, since its correction is also its simulator. Here pybullet solves that LCP in every
step, so the controller has only to choose among its solutions. It takes those in which the feet stick, and
there the complementarity conditions are linear: no motion at the contact, and a force inside the cone.
"""

from dataclasses import replace

import numpy as np

from ...body.character import Character
from ...control.params import TrackingParams
from ...control.tracking.plan_follower import Observation, PlanFollower
from ...control.wbc.qp import Tasks
from ...control.wbc.tasks.feet import add_foot_tasks
from ...control.wbc.tasks.holds import add_hold_tasks
from ...control.wbc.tasks.posture import Posture
from ...job import Array
from ...maths.rotations import log, transposed
from ...simulation.world import World
from .fitting import Deviation
from .modes import RIGID, Modes
from .params import ModalParams

# Only the modes swing the feet, but a hand is steered to what it is to grip.
_UNSTEERED, _STEERED = TrackingParams(swing_weight=0.0), TrackingParams()
_PIVOTING = 10.0  # [1/s]


class Correction:
    """For one character."""

    def __init__(self, character: Character, world: World, posture: Posture, tuning: ModalParams) -> None:
        self._character, self._world, self._posture, self._tuning = character, world, posture, tuning
        self._centres = transposed(character.joint_limits[0])

    def tasks(self, now: Observation, modes: Modes, accelerations: Array, pace: float, is_unaware: bool) -> Tasks:
        """The cost of departing from the modes' `accelerations` (n,), and of passing a joint's limit."""
        dynamics, character, tuning = now.dynamics, self._character, self._tuning
        lead, speeds = pace * pace * now.target.acceleration, dynamics.velocity - pace * now.target.velocity
        stops, goals = np.zeros(character.dof_count), modes.shapes @ accelerations - lead
        angles = character.per_dof(log(self._centres @ dynamics.pose.joints))[3:]
        self._posture.hold_limits(stops[RIGID:], goals[RIGID:], angles, speeds[RIGID:])
        tasks = Tasks(stops, goals + lead)
        weights = np.full(character.dof_count, tuning.bending_firmness)
        weights[:RIGID] = tuning.unaware_firmness if is_unaware else tuning.rigid_firmness
        tasks.add(weights, modes.inverse, accelerations)
        return tasks

    def add_contacts(
        self, tasks: Tasks, footwork: PlanFollower, now: Observation, deviation: Deviation, ankles: Array, closed: Array
    ) -> Array:
        """Make the contacts stick. Returns the generalised forces (K, n) that they offer."""
        plan, gaps = footwork.plan, now.ground.gaps.copy()
        spins = footwork.pace * now.target.turning[0, :2, 2] - _PIVOTING * deviation.heading_errors
        gaps[plan.pins.points[closed]] = 1.0  # what a hand holds is not ground, to be kept clear of
        ground = replace(now.ground, gaps=gaps)
        edges = add_foot_tasks(
            tasks, now.dynamics, ankles, ground, now.down, spins * plan.pivoting[now.sample], _UNSTEERED
        )
        if not plan.reference.holds:
            return edges
        # A prop goes with the body and not with the feet, and hands that have hold of it need no steering.
        carrying = closed & (plan.pins.loads[now.sample] > 0)
        shift = deviation.errors[0, :3] if carrying.any() else footwork.swings[0].mean(axis=0)
        tuning = _STEERED if plan.pins.firmness[now.sample, ~carrying].any() else _UNSTEERED
        return np.concatenate([edges, add_hold_tasks(tasks, now, plan, shift, self._world, tuning)])
