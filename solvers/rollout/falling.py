"""Going down: what is left to do once balance is lost."""

import numpy as np

from ..body.anatomy import kind_of
from ..body.character import Character
from ..body.kinematics import State
from ..control.springs import Springs
from ..job import Array
from ..maths.rotations import UP, between, exp, unit

# The left side's joints [degrees] in a fall: elbows, hips and knees soft, back rounded, chin in.
_BRACED = {"spine": (0, 10, 0), "head": (0, 12, 0), "forearm": (0, -35, 0), "thigh": (6, -30, 0), "shin": (0, 45, 0)}
_RELAXING = 0.8  # [s]
_DOWN = -UP


class Fall:
    """Puts the arms out towards the ground, then lets go and settles."""

    def __init__(self, character: Character, dt: float) -> None:
        self._character, self._springs = character, Springs(character, dt)
        angles = [np.radians(_BRACED.get(kind_of(link.part), (0, 0, 0))) for link in character.links]
        sides = [(-1, 1, -1) if link.part.endswith(".R") else (1, 1, 1) for link in character.links]
        self._braced = exp(np.array(angles) * sides)

    def torques(self, state: State, elapsed: float) -> Array:
        """(n - 6,) [N m], `elapsed` seconds into the fall."""
        joints, ground = self._braced.copy(), _DOWN @ state.pose.joints[0]
        for part, outward in (("upper_arm.L", 1), ("upper_arm.R", -1)):
            if part in self._character.index:
                reach = np.array([max(ground[0], -0.4), outward * (0.35 + max(outward * ground[1], -0.2)), -0.45])
                joints[self._character.index[part]] = between(_DOWN, unit(reach))
        braced = np.exp(-((elapsed / _RELAXING) ** 2))
        # Once it is down, thick joints keep round limbs from rocking on the ground for ever.
        return self._springs.torques(state, joints, 0.3 * braced, 0.012 + 0.15 * min(max(elapsed - 1.0, 0.0), 1.0))
