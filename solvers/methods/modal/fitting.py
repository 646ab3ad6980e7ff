"""The reference's joints, edited by inverse kinematics so that feet and holds are right wherever the body has got to.

One damped Newton step from the present pose, for positions, velocities and accelerations alike.
"""

from dataclasses import dataclass

import numpy as np

from ...body.character import Character
from ...control.observation import Observation
from ...control.params import TrackingParams
from ...control.tracking.plan_follower import PlanFollower
from ...job import Array
from ...maths.rotations import length, log, transposed
from .modes import RIGID, Modes

# How readily the edit turns each joint about its axes.
_FREEDOM = {
    "thigh": (1, 1, 1),
    "shin": (0.01, 1, 0.05),
    "foot": (1, 1, 0.3),
    "upper_arm": (1, 1, 1),
    "forearm": (0.01, 1, 0.05),
    "hand": (0.1, 0.1, 0.1),
}
_USUAL = TrackingParams()
_LONGEST_LEG = 0.99  # of a straight one
_DAMPING = 0.015**2  # [m^2] keeps a straight knee from being asked for more length


@dataclass(frozen=True)
class Deviation:
    """The modes against the edited reference."""

    errors: Array  # (2, n) position and velocity
    acceleration: Array  # (n - 6,) of the reference's bending modes, were the rigid ones not to accelerate
    following: Array  # (n - 6, 6) what each rigid mode's acceleration adds to that


class ReferenceIk:
    """For one character."""

    def __init__(self, character: Character) -> None:
        self._character, self._freedom = character, character.by_kind(_FREEDOM, 0)

    def deviation(
        self, follower: PlanFollower, now: Observation, modes: Modes, goals: Array, hurry: float
    ) -> Deviation:
        """`goals` (3, Q, 3) is the patches' wanted motion, and the pace changes by `hurry` [1/s]."""
        character, dynamics, target, feet = self._character, now.dynamics, now.target, self._character.feet
        rotations, places = dynamics.placement.rotations[feet], dynamics.placement.origins[feet]
        turns = log(
            np.concatenate(
                [transposed(target.joints) @ dynamics.pose.joints, rotations @ transposed(target.rotations[:2])]
            )
        )
        pace, sample, ankles = follower.pace, now.sample, goals[:, :2]
        turns[-2:, 2] *= (
            ~now.standing | follower.plan.support.pivoting[sample, :2]
        )  # friction holds a stance foot's heading
        errors = np.zeros((2, character.dof_count))
        errors[0, 3:], errors[1] = character.per_dof(turns[:-2]), dynamics.velocity - pace * target.velocity

        velocities, drifts = dynamics.point_motion(feet, places)
        wanted = np.array(
            [
                [places - ankles[0], turns[-2:]],
                [velocities - ankles[1], dynamics.twists[feet, :3] - pace * target.turning[0, :2]],
                [ankles[2] - drifts, pace * pace * target.turning[1, :2] - dynamics.turn_drifts[feet]],
            ]
        ).reshape(3, -1)
        rows = np.concatenate([dynamics.point_jacobians(feet, places), dynamics.turn_jacobians(feet)])
        if len(held := character.pads[now.bearing[character.pads]]):
            if not now.standing.any():  # the feet dangle
                wanted, rows = wanted[:, :0], rows[:0]
            links, places = character.points.links[held], now.ground.centres[held]
            velocities, drifts = dynamics.point_motion(links, places)
            lags = velocities - goals[1, character.point_patches[held]]
            wanted = np.hstack([wanted, np.reshape([0 * places, lags, -drifts], (3, -1))])
            rows = np.concatenate([rows, dynamics.point_jacobians(links, places)])
        rows = rows.reshape(-1, character.dof_count) @ modes.shapes
        into_modes = modes.inverse[RIGID:, RIGID:]
        jacobian = rows[:, RIGID:] @ into_modes  # of the joints, with the root's recoil
        spread = jacobian * self._freedom
        solve = np.linalg.solve(spread @ jacobian.T + _DAMPING * np.eye(len(rows)), spread)
        joints = np.vstack([errors[:, RIGID:], pace * pace * target.acceleration[RIGID:]])
        joints[2] += hurry * target.velocity[RIGID:]
        bending = (joints + (wanted - joints @ jacobian.T) @ solve) @ into_modes.T

        rigid = errors @ modes.inverse[:RIGID].T
        rigid[0, :3], rigid[1, :3] = dynamics.com - target.com[0], dynamics.com_velocity - pace * target.com[1]
        rigid[1, 3:] = (dynamics.momentum[:3] / character.mass - pace * target.spin[0]) @ modes.axes
        following = -into_modes @ solve.T @ rows[:, :RIGID]
        return Deviation(np.hstack([rigid, bending[:2]]), bending[2], following)


def height_in_reach(follower: PlanFollower, now: Observation, rise: float) -> float:
    """[m] over the reference's height. It is never more than the legs that bear the weight have left to give."""
    character, dynamics, target = follower.character, now.dynamics, now.target
    wanted = follower.height_within_reach(now, rise, _USUAL)
    origins = dynamics.placement.origins
    spans = length(origins[[leg.thigh for leg in character.legs]] - origins[character.feet])
    room = np.maximum(length(target.hips - target.origins[0, :2]), _LONGEST_LEG * character.leg_lengths) - spans
    bearing = follower.course.capture.shares[now.sample] > 0.3
    return float(min(wanted, dynamics.com[2] - target.com[0, 2] + 2 * room[bearing].min(initial=np.inf)))
