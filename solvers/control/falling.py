"""Going down: what is left to do once balance is lost."""

import numpy as np

from ..body.character import Character
from ..body.kinematics import State
from ..job import Array
from ..maths.rotations import UP, between, exp, unit
from .springs import Springs

# Joints [degrees] in a fall, for a limb on the +y side: elbows, hips and knees soft, back rounded, chin in.
_BRACED = {"spine": (0, 10, 0), "head": (0, 12, 0), "forearm": (0, -35, 0), "thigh": (6, -30, 0), "shin": (0, 45, 0)}
_RELAXING = 0.8  # [s]
_DOWN = -UP


class Fall:
    """Puts the arms out towards the ground, then lets go and settles."""

    def __init__(self, character: Character, dt: float) -> None:
        self._character, self._springs = character, Springs(character, dt)
        angles = np.radians([_BRACED.get(link.kind, (0, 0, 0)) for link in character.links])
        for limb in (*character.legs, *character.arms):
            angles[list(limb.links), ::2] *= limb.outward
            for middle in limb.links[1:-1]:
                angles[middle, 1] = character.links[middle].joint.bend * abs(angles[middle, 1])
        self._braced = exp(angles)

    def torques(self, state: State, elapsed: float) -> Array:
        """(n - 6,) [N m], `elapsed` seconds into the fall."""
        joints, ground = self._braced.copy(), _DOWN @ state.pose.joints[0]
        for arm in self._character.arms:
            aside = arm.outward * (0.35 + max(arm.outward * ground[1], -0.2))
            joints[arm.links[0]] = between(_DOWN, unit(np.array([max(ground[0], -0.4), aside, -0.45])))
        braced = np.exp(-((elapsed / _RELAXING) ** 2))
        # Once it is down, thick joints keep round limbs from rocking on the ground for ever.
        return self._springs.torques(state, joints, 0.3 * braced, 0.012 + 0.15 * min(max(elapsed - 1.0, 0.0), 1.0))
