"""Going down: what is left to do once balance is lost."""

import numpy as np

from ..body.anatomy import kind_of
from ..body.character import Character
from ..body.dynamics import Inertia
from ..body.kinematics import State
from ..job import Array
from ..rotations import exp, log, transposed

# The left side's joints [degrees] in a fall: arms out in front, elbows and knees soft, chin in.
_BRACED = {
    "head": (0, 12, 0),
    "upper_arm": (25, -55, 0),
    "forearm": (0, -50, 0),
    "thigh": (6, -30, 0),
    "shin": (0, 45, 0),
}
_RELAXING = 0.7  # [s]


class Fall:
    """Braces for the ground, then lets go and settles, with the joints kept in their ranges."""

    def __init__(self, character: Character, dt: float) -> None:
        self._character, self._dt, links = character, dt, character.links
        angles = [np.radians(_BRACED.get(kind_of(link.part), (0, 0, 0))) for link in links]
        sides = [(-1, 1, -1) if link.part.endswith(".R") else (1, 1, 1) for link in links]
        self._braced = exp(np.array(angles) * sides)
        self._centres = transposed(np.array([link.centre for link in links]))
        self._lower = character.per_dof(np.array([link.lower for link in links]))[3:]
        self._upper = character.per_dof(np.array([link.upper for link in links]))[3:]

    def torques(self, state: State, elapsed: float) -> Array:
        """(n - 6,) [N m], `elapsed` seconds into the fall."""
        character, joints, speeds, dt = self._character, state.pose.joints, state.velocity[6:], self._dt
        errors, angles = character.per_dof(log(np.stack([transposed(joints) @ self._braced, self._centres @ joints])))[
            :, 3:
        ]
        limits = character.torque_limits
        excess = angles - np.clip(angles, self._lower, self._upper)
        tone = limits * (0.02 + 0.3 * np.exp(-((elapsed / _RELAXING) ** 2)))
        stop = 2.5 * limits * (excess != 0)
        stiffness, damping = tone + stop, 0.025 * limits + 0.03 * stop
        # Springs taken at the end of the step, as in implicit Euler, are stable on the lightest link.
        mobility = np.linalg.inv(Inertia(character, state.pose).mass_matrix)[6:, 6:]
        drag = dt * (damping + dt * stiffness)
        wanted = tone * errors - stop * excess - (damping + dt * stiffness) * speeds
        return np.clip(np.linalg.solve(np.eye(len(drag)) + drag[:, None] * mobility, wanted), -limits, limits)
