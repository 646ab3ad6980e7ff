"""Balance feedback for the servos in 3D, as small changes to the legs' targets.

A swinging leg is aimed in the world, at its footprint moved by the error of the capture point. A standing
leg's hip keeps the pelvis upright, and the leg takes its shift back as the body comes over it.
"""

import numpy as np

from ...body.character import Character
from ...body.dynamics import Dynamics, Inertia
from ...body.kinematics import Pose
from ...job import Array
from ...rotations import log, rotate, skew, transposed
from .track import Track

_PENDULUM = 3.3  # [1/s] how fast a standing body topples
_STEP_GAIN = 0.4  # of the capture error over the support, by which a step overshoots it
_RETURN, _LONGEST_RETURN = 0.12, 0.03  # share of the drift, and [m], by which a step leans the body back to its path
_SWING_RATE, _SETTLING_RATE, _HANDOVER_RATE = 20.0, 8.0, 20.0  # [1/s]
_RIGHTING = 0.7  # share of a standing hip's effort that goes to the pelvis
_REACH = np.array([0.35, 0.3, 0.08])  # [m] the furthest that a foot is shifted
_AXES = [0, 1, 2, 4, 6, 7, 8]  # of a leg's nine: the knee only bends


def at_rest(standing: Array) -> Array:
    """(2, 4) the feedback's first memory: each foot's shift from under the pelvis [m], and how far it is in swing."""
    return np.column_stack([np.zeros((2, 3)), ~standing])


class Balance:
    """The feedback along one track, whose samples are `dt` seconds apart."""

    def __init__(self, character: Character, track: Track, dt: float) -> None:
        self._track, self._dt, self._count = track, dt, character.dof_count - 6
        self._links = np.array([0, *(leg.thigh for leg in character.legs)])
        dofs = np.array([character.dofs_of(leg.thigh, leg.shin, leg.foot)[_AXES] for leg in character.legs])
        self._dofs = dofs - 6
        inertia = Inertia(character, track.poses)
        ankles = inertia.placement.origins[:, character.feet]
        self._com, self._rotations = inertia.com, inertia.placement.rotations[:, self._links]
        self._com_velocity = rotate(inertia.momentum_matrix[:, 3:], track.velocities) / character.mass
        self._ankles, self._arms = ankles, skew(ankles - track.poses.root[:, None])
        both = [inertia.point_jacobians(character.feet, ankles), inertia.turn_jacobians(character.feet)]
        jacobians = np.take_along_axis(np.concatenate(both, axis=2), dofs[None, :, None], axis=3)
        # (T, 2, 7, 6) a foot's move and turn -> its leg's joints. Damped, since a straight leg cannot lengthen.
        self._inverses = transposed(np.linalg.solve(jacobians @ transposed(jacobians) + 2e-3 * np.eye(6), jacobians))

    def offsets(self, dynamics: Dynamics, sample: int, memory: Array) -> tuple[Array, Array]:
        """Changes (2, n - 6) to the targets [rad] and to their speeds, and the memory for the next step."""
        standing, shifts, swinging = self._track.standing[sample], memory[:, :3], memory[:, 3:]
        turns = log(dynamics.placement.rotations[self._links] @ transposed(self._rotations[sample]))
        rates = _SWING_RATE * swinging * (self._landing(dynamics, sample, self._track.poses[sample]) - shifts)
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
        shift = capture + _STEP_GAIN * (capture - support) + np.clip(_RETURN * drift, -_LONGEST_RETURN, _LONGEST_RETURN)
        shift[2] = 0.0
        return np.clip(shift - (dynamics.pose.root - wanted.root), -_REACH, _REACH)
