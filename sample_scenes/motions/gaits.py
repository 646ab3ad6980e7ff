"""A keyed walk and run along +X. A cycle's phase is 0 as the left heel strikes."""

from dataclasses import dataclass, replace

import numpy as np

from ...solvers.job import Array
from ..skeleton import SHIN, SIDE_SIGNS, THIGH
from .keys import Keys, cyclic, keyed, wave
from .pose import Pose, rolled_ankle, turn, vectors

TOE_OUT = 5.0  # [deg]
INSTANT = 1e-4  # [cycles] for finite differences


@dataclass(frozen=True)
class Gait:
    """Lengths are in metres and angles in degrees. Keys are by the phase of the limb's own side."""

    period: float  # [s] two steps
    stride: float
    toe_off: float  # the phase at which the foot leaves the ground
    lead: float  # of the footprint over the hips, at heel strike
    half_width: float  # from the path to each footprint
    height: float  # of the hips, on average
    bob: float  # about that height
    highest: float  # the phase at the top of the bob
    surge: float  # of the hips, forward and back
    sway: float  # of the hips, from side to side
    lean: float  # of the trunk, forward
    twist: float  # of the hips, about the vertical; the chest turns the other way
    foot_pitch: Keys
    swing_thigh: Keys  # forward of the vertical
    swing_knee: Keys
    arm_swing: tuple[float, float]  # mean and amplitude
    elbow: tuple[float, float]  # likewise

    def pose(self, times: Array) -> Pose:
        """The gait at `times` [s]. It starts over the origin in mid-stance, on the left foot."""
        start = self.toe_off / 2
        phases = times / self.period + start
        pose = self._trunk(phases)
        for side, sign in SIDE_SIGNS.items():
            own = phases if side == "L" else phases + 0.5
            ankle = self._left_ankle(own) * (1, sign, 1)
            ankle[:, 0] -= self.stride * (own - phases)
            pitch = cyclic(self.foot_pitch, own)
            toes_straight = keyed({self.toe_off + 0.02: 0, self.toe_off + 0.22: 1}, own % 1)
            pose.set_leg(side, ankle, pitch, np.where(pitch < 0, pitch, pitch * toes_straight), sign * TOE_OUT)
            swing = self.arm_swing[0] + self.arm_swing[1] * wave(own, 0.47)
            pose.set_arm(side, swing, self.elbow[0] + self.elbow[1] * wave(own, 0.52), spread=-1.0)
        pose.hips = pose.hips - (self.stride * start, 0, 0)
        return pose

    def on_the_spot(self, times: Array) -> Pose:
        """The gait as a game has it, with its travel taken out."""
        pose = self.pose(times)
        pose.hips = pose.hips - vectors(times * self.stride / self.period, 0.0, 0.0)
        return pose

    def _trunk(self, phases: Array) -> Pose:
        hips = vectors(
            self.stride * phases + self.surge * wave(2 * phases, 0.36),
            self.sway * wave(phases, self.toe_off / 2),
            self.height + self.bob * wave(2 * phases, 2 * self.highest),
        )
        twist = self.twist * wave(phases, 0.0)
        pose = Pose(hips, turn(self.lean, roll=3 * wave(phases, 0.17), yaw=-twist))
        chest = turn(self.lean + 0.7 * wave(2 * phases, 0.2), roll=-wave(phases, 0.2), yaw=0.8 * twist)
        pose.set_trunk(chest, head=turn(2.0))
        return pose

    def _planted_ankle(self, phases: Array) -> Array:
        footprint = vectors(self.lead + self.stride * np.floor(phases), self.half_width, 0.0)
        return footprint + rolled_ankle(cyclic(self.foot_pitch, phases)) @ turn(yaw=TOE_OUT).T

    def _left_ankle(self, phases: Array) -> Array:
        """A stance is keyed at the foot. A swing is keyed at the joints, and leaves and meets it at its speed."""
        ends = np.array([self.toe_off - INSTANT, self.toe_off, 1.0, 1.0 + INSTANT])
        reach = self._planted_ankle(ends) - self._trunk(ends).head_of("thigh.L")
        knee = np.arccos(np.minimum(1, (reach[:, 0] ** 2 + reach[:, 2] ** 2 - THIGH**2 - SHIN**2) / (2 * THIGH * SHIN)))
        thigh = np.arctan2(reach[:, 0], -reach[:, 2]) + np.arctan2(SHIN * np.sin(knee), THIGH + SHIN * np.cos(knee))

        def swing(at_ends: Array, between: Keys) -> Array:
            leaving, _, landing = np.diff(at_ends) / INSTANT
            keys = {self.toe_off: at_ends[1], **between, 1.0: at_ends[2]}
            return keyed(keys, phases % 1, {self.toe_off: leaving, 1.0: landing})

        thigh = np.radians(swing(np.degrees(thigh), self.swing_thigh))
        shin = thigh - np.radians(swing(np.degrees(knee), self.swing_knee))
        swinging = self._trunk(phases).head_of("thigh.L") + vectors(
            THIGH * np.sin(thigh) + SHIN * np.sin(shin),
            swing(reach[:, 1], {}),
            -THIGH * np.cos(thigh) - SHIN * np.cos(shin),
        )
        return np.where((phases % 1 <= self.toe_off)[:, None], self._planted_ankle(phases), swinging)


WALK = Gait(
    period=1.1,
    stride=1.32,
    toe_off=0.6,
    lead=0.315,
    half_width=0.07,
    height=0.934,
    bob=0.016,
    highest=0.268,
    surge=0.004,
    sway=0.02,
    lean=3.0,
    twist=5.0,
    foot_pitch={0.0: -23.0, 0.11: 0, 0.3: 0, 0.42: 1.4, 0.51: 15.7, 0.6: 56.0, 0.69: 75.1, 0.8: 20.0, 0.9: -12.3},
    swing_thigh={0.74: 16.7, 0.87: 33.1},
    swing_knee={0.73: 63.9, 0.86: 37.2, 0.95: 9.4},
    arm_swing=(-3, 16),
    elbow=(18, 10),
)
MARCH = replace(
    WALK,
    period=1.2,
    stride=1.0,
    lead=0.235,
    height=0.944,
    bob=0.008,
    lean=0.0,
    twist=2.0,
    foot_pitch={0.0: -8.0, 0.08: 0, 0.3: 0, 0.42: 0, 0.51: 9.0, 0.6: 36.0, 0.69: 48.0, 0.8: 18.0, 0.9: 0.5},
    swing_thigh={0.72: 34.0, 0.82: 62.0, 0.92: 42.0},
    swing_knee={0.72: 80.0, 0.8: 90.0, 0.92: 42.0},
    arm_swing=(8, 38),
    elbow=(10, 4),
)
RUN = Gait(
    period=0.7,
    stride=1.96,
    toe_off=0.35,
    lead=0.209,
    half_width=0.055,
    height=0.911,
    bob=0.025,
    highest=0.425,
    surge=-0.003,
    sway=0.008,
    lean=8.0,
    twist=7.0,
    foot_pitch={0.0: -12.8, 0.07: 0, 0.14: 0, 0.25: 11.4, 0.35: 52.3, 0.5: 82.6, 0.65: 63.6, 0.8: 16.7, 0.92: -9.4},
    swing_thigh={0.5: -8.4, 0.68: 21.3, 0.85: 35.7, 0.94: 27.9},
    swing_knee={0.52: 60.8, 0.68: 87.5, 0.86: 48.4, 0.94: 24.8},
    arm_swing=(-14, 28),
    elbow=(88, 12),
)
