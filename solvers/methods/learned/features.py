"""The numbers by which two states are compared. They do not change under a level shift of the body."""

import numpy as np

from ...body.character import Character
from ...body.dynamics import Dynamics
from ...control.sensing import Ground
from ...job import Array
from ...maths.rotations import log
from ..rectify.track import leg_channels

# Weights for each SI unit. A distance of 1 is about 0.25 m/s of the body's speed, or 60 ms of a walk's phase.
_ANGLES, _ANGLE_SPEEDS = 1.0, 0.05
_HEIGHT, _VELOCITY, _TORSO, _TORSO_SPEED = 6.0, 4.0, 5.0, 0.25
_FEET, _FOOT_SPEEDS, _CONTACTS = 6.0, 0.3, 0.15
_TIMING = np.array([10.0, 1.3, 1.3])


def ground_level(ground: Ground) -> float:
    """[m] the height of the ground under the sphere that is nearest to it."""
    nearest = ground.gaps.argmin()
    return float(ground.points[nearest, 2] - ground.gaps[nearest])


class Features:
    """Vectors are in the axes `facing` (3, 3), so that a controller still fits a rig that has been turned."""

    def __init__(self, character: Character, facing: Array) -> None:
        self._character, self.facing, self._channels = character, facing, leg_channels(character)
        self._axes = facing if character.plane is None else facing[:, ::2]
        self._turns = slice(None) if character.plane is None else slice(1, 2)
        self._heels_and_toes = np.array([leg.points[:4] for leg in character.legs]).reshape(4, 2)

    def of(self, dynamics: Dynamics, ground: Ground, timing: Array) -> Array:
        """(F,) weighted. `timing` (3,) is from `Lesson.timing`."""
        character, pose, velocity = self._character, dynamics.pose, dynamics.velocity
        joints = pose.joints.copy()
        joints[0] = self.facing.T @ joints[0]
        angles, ankles = log(joints), dynamics.placement.origins[character.feet]
        foot_speeds = dynamics.point_motion(character.feet, ankles)[0] - dynamics.com_velocity
        parts = [
            _ANGLES * character.per_dof(angles)[3:][self._channels],
            _ANGLE_SPEEDS * velocity[6:][self._channels],
            [_HEIGHT * (pose.root[2] - ground_level(ground))],
            _VELOCITY * dynamics.com_velocity @ self._axes,
            _TORSO * angles[0, self._turns],
            _TORSO_SPEED * velocity[3:6][self._turns],
            _FEET * ((ankles - pose.root) @ self._axes).ravel(),
            _FOOT_SPEEDS * (foot_speeds @ self._axes).ravel(),
            _CONTACTS * ground.touching[self._heels_and_toes].any(axis=1),
            _TIMING * timing,
        ]
        return np.concatenate(parts)
