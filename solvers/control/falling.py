"""Going down: what is left to do once balance is lost."""

import numpy as np

from ..body.character import Character
from ..body.kinematics import State
from ..job import Array
from ..maths.rotations import UP, between, cross, exp, length, unit
from .springs import Springs

# Joints [degrees] in a fall, for a limb on the +y side: elbows, hips and knees soft, and the back rounded.
_BRACED = {"spine": (0, 10, 0), "forearm": (0, -35, 0), "thigh": (6, -30, 0), "shin": (0, 45, 0)}
# Torque limits for each radian. The neck and the arms are firm, since they keep the head off the ground.
_TONES = {"head": (2.0,) * 3, "upper_arm": (1.2,) * 3, "forearm": (1.0,) * 3, "spine": (0.8,) * 3, "chest": (0.8,) * 3}
_TUCK = 0.6  # [rad] of the head, away from the ground
_BRACING, _RELAXING = 0.5, 0.6  # [s]
_AHEAD = 0.8  # how far the arms reach the way that the body goes, for each unit towards the ground
_ARMS_OUT = 0.5  # [rad]
_DOWN = -UP


class Fall:
    """Puts the arms out towards the ground and holds the head away from it, then lets go and settles."""

    def __init__(self, character: Character, dt: float) -> None:
        self._character, self._springs, self._tones = character, Springs(character, dt), character.by_kind(_TONES, 0.3)
        angles = np.radians([_BRACED.get(link.kind, (0, 0, 0)) for link in character.links])
        for limb in (*character.legs, *character.arms):
            angles[list(limb.links), ::2] *= limb.outward
            for middle in limb.links[1:-1]:
                angles[middle, 1] = character.links[middle].joint.bend * abs(angles[middle, 1])
        self._braced, angles[:] = exp(angles), 0.0
        for arm in character.arms:
            angles[arm.links[0], 0] = _ARMS_OUT * arm.outward
        self._straight = exp(angles)

    def straightening(self, state: State, elapsed: float) -> Array:
        """(n - 6,) [N m] that unfold a heap, so that it comes to lie on its front or its back, as it does so slowly."""
        return self._springs.torques(state, self._straight, min(elapsed, 0.6), 0.12)

    def torques(self, state: State, elapsed: float) -> Array:
        """(n - 6,) [N m], `elapsed` seconds into the fall."""
        joints, ground = self._braced.copy(), _DOWN @ state.pose.joints[0]
        going = (state.velocity[:3] * (1 - UP)) @ state.pose.joints[0]
        reach = unit(ground + _AHEAD * going / max(length(going), 1.5))  # or the hands would be swept under the body
        for arm in self._character.arms:
            aside = arm.outward * (0.35 + max(arm.outward * reach[1], -0.2))
            joints[arm.links[0]] = between(_DOWN, unit(np.array([max(reach[0], -0.4), aside, min(reach[2], 0.6)])))
        if head := self._character.link_for("head"):
            joints[head] = exp(_TUCK * cross(ground, UP))
        braced = np.exp(-((max(elapsed - _BRACING, 0.0) / _RELAXING) ** 2))
        # Once it is down, thick joints keep round limbs from rocking on the ground for ever.
        return self._springs.torques(state, joints, self._tones * braced, 0.012 + 0.15 * min(max(elapsed - 1, 0), 1))
