"""The tasks that keep the clip's style: joint angles within their limits, and the trunk's attitude."""

import numpy as np

from ....body.character import Character
from ....body.dynamics import Dynamics
from ....job import Array
from ....maths.rotations import log, transposed
from ...params import TrackingParams
from ...targets import Target
from ..qp import Tasks

_FASTEST = 500.0  # [rad/s^2] beyond this a plan is near a straight knee, and no joint could follow it
_LIMIT_WEIGHT = 3.0
_STRAIGHTEST_KNEE = 0.07  # [rad]
_LIMIT_RATE = 25.0  # [1/s]
# The legs are steered by their feet, so their joints count for little, but for the knee's two stiff axes.
_JOINT_WEIGHTS = {
    "pelvis": (0, 0, 0),
    "spine": (0.7, 0.7, 0.7),
    "chest": (0.7, 0.7, 0.7),
    "head": (0.5, 0.5, 0.5),
    "thigh": (0.05, 0.05, 0.3),
    "shin": (1.5, 0.12, 0.6),
    "foot": (0.03, 0.03, 0.2),
    "toe": (0, 0.15, 0),
}


class Posture:
    """Builds the joint-space tasks for one character."""

    def __init__(self, character: Character) -> None:
        self._character, links = character, character.links
        centres, lower, self._upper = character.joint_limits
        self._centres, self._lower = transposed(centres), lower.copy()
        for leg in character.legs:  # a knee that passes straight locks the wrong way
            self._lower[character.dofs_of(leg.shin)[1] - 6] = _STRAIGHTEST_KNEE - log(links[leg.shin].centre)[1]
        self._weights = character.by_kind(_JOINT_WEIGHTS, np.nan)
        self._arms = np.isnan(self._weights)

    def tasks(
        self,
        dynamics: Dynamics,
        target: Target,
        pace: float,
        tuning: TrackingParams,
        steered: Array,
        stiffness: Array | None = None,
    ) -> tuple[Tasks, Array]:
        """The joints' tasks, and the steered links' rotation errors (4, 3) in the world, which share one costly log."""
        character, joints, count = self._character, dynamics.pose.joints, len(self._centres)
        world = target.rotations @ transposed(dynamics.placement.rotations[steered])
        logs = log(np.concatenate([transposed(joints) @ target.joints, self._centres @ joints, world]))
        errors, angles = character.per_dof(logs[: 2 * count].reshape(2, count, 3))[:, 3:]
        lead = 1.0 if stiffness is None else np.minimum(stiffness, 1.0)  # a loose joint lags, and follows through
        rate = tuning.joint_rate * (1.0 if stiffness is None else np.sqrt(np.clip(stiffness, 0.05, 4.0)))
        lags = pace * target.velocity[6:] - dynamics.velocity[6:]
        weights, goals = np.zeros(character.dof_count), np.zeros(character.dof_count)
        weights[6:] = np.where(self._arms, tuning.arm_weight, self._weights)
        goals[6:] = rate * (rate * errors + (1 + lead * lead) * lags)
        # A plan on steep ground may itself go past a limit, and is then not fought.
        planned = angles + errors
        beyond = planned - np.minimum(np.maximum(planned, self._lower + 0.05), self._upper - 0.05)
        self.hold_limits(weights[6:], goals[6:], angles - beyond, -lags)
        goals[6:] += lead * np.minimum(np.maximum(pace * pace * target.acceleration[6:], -_FASTEST), _FASTEST)
        return Tasks(weights, goals), logs[2 * count :]

    def hold_limits(self, weights: Array, goals: Array, angles: Array, speeds: Array) -> None:
        """Turn the tasks of joints that `speeds` would soon take past a limit into firm ones that stop them there."""
        soon = angles + speeds * (1 / _LIMIT_RATE)
        excess = soon - np.minimum(np.maximum(soon, self._lower), self._upper)
        if (over := excess != 0).any():
            weights[over] += _LIMIT_WEIGHT * np.minimum(np.abs(excess[over]) / 0.1, 1.0)
            stop = -2 * _LIMIT_RATE**2 * excess - _LIMIT_RATE * speeds * (speeds * excess > 0)
            goals[over] = np.where(excess > 0, np.minimum(goals, stop), np.maximum(goals, stop))[over]
