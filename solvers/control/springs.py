"""A body that does not balance: springs towards a pose, and some damping."""

import numpy as np

from ..body.character import Character
from ..body.dynamics import Inertia
from ..body.kinematics import State
from ..job import Array
from ..maths.rotations import log, transposed

_LAG = 0.04  # [s] a spring's damping, for its stiffness


class Springs:
    """Gains are in torque limits for each radian, so they suit every joint alike."""

    def __init__(self, character: Character, dt: float) -> None:
        self._character, self._dt = character, dt

    def torques(self, state: State, joints: Array, tone: Array | float, damping: float = 0.012) -> Array:
        """(n - 6,) [N m] towards `joints` (L, 3, 3), with a stiffness of `tone` and a `damping` [s] of their own."""
        character, own, dt = self._character, state.pose.joints, self._dt
        limits, drag = character.torque_limits, (damping + (_LAG + dt) * tone) * character.torque_limits
        errors = character.per_dof(log(transposed(own) @ joints))[3:]
        # Springs taken at the end of the step, as in implicit Euler, are stable on the lightest link.
        mobility = np.linalg.inv(Inertia(character, state.pose).mass_matrix)[6:, 6:]
        wanted = tone * limits * errors - drag * state.velocity[6:]
        return np.clip(np.linalg.solve(np.eye(len(drag)) + dt * drag[:, None] * mobility, wanted), -limits, limits)
