"""Keep the clip's style: each joint follows the plan's angle as a damped spring would, within its range.

a = planned acceleration + rate^2 error + 2 rate lag
"""

import math

import numpy as np

from ....body.character import Character
from ....body.kinematics import Pose
from ....job import Array
from ....maths.rotations import length, log, transposed
from ...observation import Observation
from ...params import TrackingParams
from ..qp import Tasks

# The legs are steered by their feet, so their joints count for little, but for the knee's two stiff axes.
_WEIGHTS = {
    "spine": (0.7, 0.7, 0.7),
    "chest": (0.7, 0.7, 0.7),
    "head": (0.5, 0.5, 0.5),
    "thigh": (0.05, 0.05, 0.3),
    "shin": (1.5, 0.12, 0.6),
    "foot": (0.03, 0.03, 0.2),
    "toe": (0, 0.15, 0),
}
_SHARED_BEND = 1.0  # of each knee in a leg with several, since the foot's place leaves their shares open
# [m] how far what a person's joint turns reaches from it, at the most
_REACHES = {"spine": 1.5, "chest": 1.3, "head": 0.45, "upper_arm": 1.05, "forearm": 0.7, "hand": 0.35, "toe": 0.16}


def _reaches(character: Character) -> Array:
    """(L,) [m] how far each link, and all that hangs from it, can reach from its joint."""
    links, reaches = character.links, np.zeros(len(character.links))
    for index, link in reversed(list(enumerate(links))):
        own = (length(end) + shape.radius for shape in link.shapes for end in (shape.start, shape.end))
        reaches[index] = max([reaches[index], *own])
        if index:
            reaches[link.parent] = max(reaches[link.parent], length(link.offset) + reaches[index])
    return reaches


class JointTask:
    """For one character."""

    def __init__(self, character: Character, params: TrackingParams) -> None:
        self._character, self._params = character, params
        centres, lower, upper = character.joint_limits
        self._centres, self._range = transposed(centres), np.array([lower, upper])
        for knee in (knee for leg in character.legs for knee in leg.knees):  # past straight, it locks the wrong way
            joint, end = character.links[knee].joint, int(character.links[knee].joint.bend < 0)
            self._range[end, character.dof(knee, 1) - 6] = joint.bend * params.straightest_knee - log(joint.centre)[1]
        self._inner = self._range + np.array([[0.05], [-0.05]])
        self._weights, self._swinging = character.by_kind(_WEIGHTS, 0.0), np.isnan(character.by_kind(_WEIGHTS, np.nan))
        for knee in (knee for leg in character.legs if len(leg.knees) > 1 for knee in leg.knees):
            self._weights[character.dof(knee, 1) - 6] = _SHARED_BEND
        reaches = _reaches(character)
        # A huge head or a long sword shows every error, and is no flywheel to balance with.
        sizes = np.clip(reaches / [_REACHES.get(link.kind, np.inf) for link in character.links], 1.0, 8.0)
        self._sizes = sizes[character.dof_links[6:]]
        self._shares = (character.ancestry.mean(axis=0) * (reaches / reaches[0]) ** 2).repeat(9)

    def error(self, pose: Pose, wanted: Pose) -> float:
        """[rad] the turn of the whole body that would show about as much as the joints' errors do."""
        apart = (pose.joints - wanted.joints).ravel()
        return math.sqrt((apart * apart).dot(self._shares) / 2)

    def turns(self, now: Observation) -> Array:
        """(2 L, 3, 3) each joint's rotation to its target, then its own from the centre of its range."""
        joints = now.dynamics.pose.joints
        return np.concatenate([transposed(joints) @ now.target.joints, self._centres @ joints])

    def add(
        self, tasks: Tasks, now: Observation, turns: Array, pace: float, stiffness: Array | None, params: TrackingParams
    ) -> None:
        """`turns` (2 L, 3) are the rotation vectors of `turns()`, and `stiffness` (n - 6,) is the keyed one, if any."""
        errors, angles = self._character.per_dof(turns.reshape(2, -1, 3))[:, 3:]
        lead = 1.0 if stiffness is None else np.minimum(stiffness, 1.0)  # a loose joint lags, and follows through
        rate = params.joint_rate * (1.0 if stiffness is None else np.sqrt(np.clip(stiffness, 0.05, 4.0)))
        speeds = now.dynamics.velocity[6:] - pace * now.target.velocity[6:]
        weights, goals = tasks.joint_weights[6:], tasks.joint_goals[6:]
        weights[:] = np.where(self._swinging, params.arm_weight, self._weights) * self._sizes
        goals[:] = rate * rate * errors - rate * (1 + lead * lead) * speeds
        # A plan on steep ground may itself go past a limit, and is then not fought.
        planned = np.minimum(np.maximum(angles + errors, self._inner[0]), self._inner[1])
        self.hold_limits(weights, goals, planned - errors, speeds)
        goals += lead * pace * pace * now.target.acceleration[6:]

    def hold_limits(self, weights: Array, goals: Array, angles: Array, speeds: Array) -> None:
        """Turn the tasks of joints that `speeds` would soon take past a limit into firm ones that stop them there."""
        rate = self._params.limit_rate
        soon = angles + speeds * (1 / rate)
        excess = soon - np.minimum(np.maximum(soon, self._range[0]), self._range[1])
        for dof in excess.nonzero()[0].tolist():
            over, speed = float(excess[dof]), float(speeds[dof])
            weights[dof] += self._params.limit_weight * min(abs(over) / 0.1, 1.0)
            goals[dof] = (min if over > 0 else max)(goals[dof], -2 * rate**2 * over - rate * speed * (speed * over > 0))
