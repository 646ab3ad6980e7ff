"""Balance feedback for the servos in 3D, as small changes to the legs' targets.

A swinging leg is aimed in the world, at its footprint moved by the error of the capture point. A standing
leg's hip keeps the pelvis upright, and the leg takes its shift back as the body comes over it.
"""

from dataclasses import dataclass

import numpy as np

from ...body.character import Character
from ...body.dynamics import Dynamics, Inertia
from ...body.kinematics import Pose
from ...job import Array
from ...maths.rotations import log, rotate, skew, transposed, unit
from .track import Track

_PENDULUM = 3.3  # [1/s] how fast a standing body topples
_LONGEST_HOMING = 0.03  # [m]
_SWING_RATE, _SETTLING_RATE, _HANDOVER_RATE = 20.0, 8.0, 20.0  # [1/s]
_RIGHTING = 0.7  # share of a standing hip's effort that goes to the pelvis
_LIFT = 0.5  # a foot is raised by this share of the way that it still has to be shifted, so as not to drag
_REACH = np.array([0.35, 0.3, 0.08])  # [m] the furthest that a foot is shifted


@dataclass(frozen=True)
class BalanceParams:
    """The gains of foot placement."""

    # Multiples of the capture error over the support. Along the foot the stiff ankle catches some of it.
    forward: float = 0.65
    sideways: float = 1.4
    homing: float = 0.12  # share of the drift, by which a step leans the body back towards its path


def at_rest(standing: Array) -> Array:
    """(2, 4) the feedback's first memory: each foot's shift from under the pelvis [m], and how far it is in swing."""
    return np.column_stack([np.zeros((2, 3)), ~standing])


class Balance:
    """The feedback along one track, whose samples are `dt` seconds apart."""

    def __init__(self, character: Character, track: Track, dt: float, gains: BalanceParams) -> None:
        self._gains = gains
        self._track, self._dt, self._count = track, dt, character.dof_count - 6
        self._links = np.array([0, *(leg.thigh for leg in character.legs)])
        dofs = np.array([character.leg_dofs(leg) for leg in character.legs])
        self._dofs = dofs - 6
        inertia = Inertia(character, track.poses)
        ankles = inertia.placement.origins[:, character.feet]
        self._com, self._rotations = inertia.com, inertia.placement.rotations[:, self._links]
        self._com_velocity = rotate(inertia.momentum_matrix[:, 3:], track.velocities) / character.mass
        self._lefts = unit(track.poses.joints[:, 0, :, 1] * [1, 1, 0])
        self._ankles, self._arms = ankles, skew(ankles - track.poses.root[:, None])
        both = [inertia.point_jacobians(character.feet, ankles), inertia.turn_jacobians(character.feet)]
        jacobians = np.take_along_axis(np.concatenate(both, axis=2), dofs[None, :, None], axis=3)
        # (T, 2, 7, 6) a foot's move and turn -> its leg's joints. Damped, since a straight leg cannot lengthen.
        self._inverses = transposed(np.linalg.solve(jacobians @ transposed(jacobians) + 2e-3 * np.eye(6), jacobians))

    def offsets(self, dynamics: Dynamics, sample: int, memory: Array) -> tuple[Array, Array]:
        """Changes (2, n - 6) to the targets [rad] and to their speeds, and the memory for the next step."""
        standing, shifts, swinging = self._track.standing[sample], memory[:, :3], memory[:, 3:]
        turns = log(dynamics.placement.rotations[self._links] @ transposed(self._rotations[sample]))
        to_go = self._landing(dynamics, sample, self._track.poses[sample]) - shifts
        to_go[:, 2] += np.minimum(_LIFT * np.hypot(to_go[:, 0], to_go[:, 1]), _REACH[2])
        rates = _SWING_RATE * swinging * to_go
        if standing.any():
            rates[standing, :2] = -_PENDULUM * shifts[standing, :2].mean(axis=0)
            rates[standing, 2] = -_SETTLING_RATE * shifts[standing, 2]
        moves = np.hstack([shifts + swinging * (self._arms[sample] @ turns[0]), -swinging * turns[0]])
        angles = rotate(self._inverses[sample], moves)
        angles[:, :3] += _RIGHTING * (1 - swinging) * rotate(transposed(self._rotations[sample, 1:]), turns[1:])
        offsets = np.zeros((2, self._count))
        offsets[:, self._dofs] = angles, rotate(self._inverses[sample, ..., :3], rates)
        changes = np.hstack([rates, _HANDOVER_RATE * (~standing[:, None] - swinging)])
        return offsets, memory + self._dt * changes

    def _landing(self, dynamics: Dynamics, sample: int, wanted: Pose) -> Array:
        """(3,) [m] the shift that a swinging foot should have, from under the pelvis."""
        standing, drift = self._track.standing[sample], dynamics.com - self._com[sample]
        capture = drift + (dynamics.com_velocity - self._com_velocity[sample]) / _PENDULUM
        ankles = dynamics.placement.origins[dynamics.character.feet]
        support = (ankles - self._ankles[sample])[standing].mean(axis=0) if standing.any() else drift
        homing = np.clip(self._gains.homing * drift, -_LONGEST_HOMING, _LONGEST_HOMING)
        left, gains, error = self._lefts[sample], self._gains, capture - support
        shift = support + gains.forward * error + (gains.sideways - gains.forward) * (error @ left) * left + homing
        shift[2] = 0.0
        return np.clip(shift - (dynamics.pose.root - wanted.root), -_REACH, _REACH)
