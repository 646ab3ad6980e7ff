"""The reference's joints, edited by inverse kinematics so that the feet are right wherever the body has got to.

One damped Newton step from the present pose, for positions, velocities and accelerations alike.
"""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import kind_of
from ...body.character import Character
from ...job import Array
from ...rotations import log, transposed
from ..footwork import Situation
from .modes import RIGID, Modes

_FREEDOM = {"thigh": (1, 1, 1), "shin": (0.01, 1, 0.05), "foot": (1, 1, 0.3)}
_DAMPING = 0.015**2  # [m^2] keeps a straight knee from being asked for more length


@dataclass(frozen=True)
class Deviation:
    """The modes against the edited reference."""

    errors: Array  # (2, n) position and velocity
    acceleration: Array  # (n - 6,) of the reference's bending modes, were the rigid ones not to accelerate
    following: Array  # (n - 6, 6) what each rigid mode's acceleration adds to that
    heading_errors: Array  # (2,) [rad] of the feet


class Fitting:
    """For one character."""

    def __init__(self, character: Character) -> None:
        freedom = np.array([_FREEDOM.get(kind_of(link.part), (0, 0, 0)) for link in character.links], float)
        self._character, self._freedom = character, character.per_dof(freedom)[3:]

    def deviation(
        self, now: Situation, modes: Modes, ankles: Array, pace: float, free_heading: Array, offsets: Array
    ) -> Deviation:
        """`ankles` (3, 2, 3) is their wanted motion, and `offsets` (3, n - 6) a motion added to the reference's joints.

        `free_heading` (2,) marks the feet whose heading friction does not hold.
        """
        character, dynamics, target, feet = self._character, now.dynamics, now.target, self._character.feet
        rotations, places = dynamics.placement.rotations[feet], dynamics.placement.origins[feet]
        turns = log(
            np.concatenate(
                [transposed(target.joints) @ dynamics.pose.joints, rotations @ transposed(target.rotations[:2])]
            )
        )
        turns[-2:, 2] *= free_heading
        errors = np.zeros((2, character.dof_count))
        errors[0, 3:], errors[1] = character.per_dof(turns[:-2]), dynamics.velocity - pace * target.velocity

        velocities, drifts = dynamics.point_motion(feet, places)
        wanted = np.array(
            [
                [places - ankles[0], turns[-2:]],
                [velocities - ankles[1], dynamics.twists[feet, :3] - pace * target.turning[0, :2]],
                [ankles[2] - drifts, pace * pace * target.turning[1, :2] - dynamics.drifts[feet, :3]],
            ]
        ).reshape(3, -1)
        rows = np.concatenate([dynamics.point_jacobians(feet, places), dynamics.turn_jacobians(feet)])
        rows = rows.reshape(-1, character.dof_count) @ modes.shapes
        into_modes = modes.inverse[RIGID:, RIGID:]
        jacobian = rows[:, RIGID:] @ into_modes  # of the joints, with the root's recoil
        spread = jacobian * self._freedom
        solve = np.linalg.solve(spread @ jacobian.T + _DAMPING * np.eye(len(rows)), spread)
        joints = np.vstack([errors[:, RIGID:], pace * pace * target.acceleration[RIGID:]])
        joints += offsets * np.array([[-1], [-1], [1]])
        bending = (joints + (wanted - joints @ jacobian.T) @ solve) @ into_modes.T

        rigid = errors @ modes.inverse[:RIGID].T
        rigid[0, :3], rigid[1, :3] = dynamics.com - target.com[0], dynamics.com_velocity - pace * target.com[1]
        rigid[1, 3:] = (dynamics.momentum[:3] / character.mass - pace * target.spin[0]) @ modes.axes
        following = -into_modes @ solve.T @ rows[:, :RIGID]
        return Deviation(np.hstack([rigid, bending[:2]]), bending[2], following, turns[-2:, 2])
