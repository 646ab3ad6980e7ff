"""The tasks that make the limbs and the trunk perform the plan. They leave balance to the method."""

import numpy as np

from ...body.strength import gyration_ratio
from ...job import Array
from ...maths.rotations import log
from ...planning.plan import Plan
from ...simulation.world import World
from ..observation import Observation
from ..params import TrackingParams
from ..wbc.qp import Tasks
from ..wbc.tasks.collisions import add_collision_task
from ..wbc.tasks.contacts import add_contact_task
from ..wbc.tasks.joints import JointTask
from ..wbc.tasks.orientation import add_orientation_task, orientation_errors
from ..wbc.tasks.patches import add_patch_task
from .balance import urgency
from .plan_follower import PlanFollower


class LimbTasks:
    """For one character. It keeps no state."""

    def __init__(self, plan: Plan, world: World, params: TrackingParams) -> None:
        self._world, self.joints = world, JointTask(plan.reference.character, params)
        self.bulk = gyration_ratio(plan.centroid.inertia)  # the body's spread, as a multiple of a person's

    def tasks(
        self, now: Observation, follower: PlanFollower, stiffness: Array | None, params: TrackingParams
    ) -> tuple[Tasks, Array]:
        """The tasks, and the generalised forces (E, n) that the contacts offer."""
        tasks, own, pace = Tasks(now.dynamics.character.dof_count), self.joints.turns(now), follower.pace
        turns = log(np.concatenate([own, orientation_errors(now)]))  # one costly call serves both
        self.joints.add(tasks, now, turns[: len(own)], pace, stiffness, params)
        firmness = self.bulk / urgency(now, follower, params)
        if now.contacts.is_empty:
            firmness *= params.flying_trunk  # only the limbs' flailing could turn it
        elif follower.course.is_spinning[now.sample]:
            firmness *= params.spinning_trunk  # on a point, only its lean can keep the balance
        haste = 1.0 if stiffness is None else min(max(stiffness[0], 0.1), 3.0) ** 0.5
        errors = turns[len(own) :] * follower.course.steerable[now.sample]
        add_orientation_task(tasks, now, errors, pace, (firmness, haste), params)
        aim = 1 + params.landing_priority * follower.course.alighting[now.sample]  # the trunk takes a flight's errors
        weights = aim * params.swing_weight * follower.course.firmness[now.sample]
        return tasks, self.add_patches(tasks, now, follower.patch_goals(now), weights, params)

    def add_patches(
        self, tasks: Tasks, now: Observation, goals: Array, weights: Array, params: TrackingParams
    ) -> Array:
        """Steer the free patches to `goals` (3, Q, 3) with `weights` (Q,), and hold the others. Returns the forces."""
        dynamics, count = now.dynamics, now.dynamics.character.patch_count
        places = np.concatenate([dynamics.tracked_points[:count], now.ground.points])
        points = dynamics.points(dynamics.character.tracked_points[0], places)
        planted = now.bearing.dot(now.contacts.planting)
        add_patch_task(tasks, points[:count], goals, planted, weights, params)
        edges = add_contact_task(tasks, now, points[count:], planted.take(dynamics.character.point_patches), params)
        if now.touches:
            edges = np.concatenate([edges, add_collision_task(tasks, now, self._world.terrain, params)])
        return edges
