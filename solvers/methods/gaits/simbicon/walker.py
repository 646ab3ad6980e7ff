"""SIMBICON's control law: the torso and the swing leg are servoed in the world, and the stance hip pays for both."""

import numpy as np

from ....body.anatomy import STANDARD_GRAVITY
from ....control.sensing import TOUCHING
from ....job import Array
from ....maths.rotations import log, transposed
from ....simulation.world import World
from ..geometry import level_turn, ramp
from ..graph import Gait
from ..legs import Senses, leg_links
from ..steering import Steering
from ..walker import Demand, Walker
from .feedback import eased, haste, pendulum_feedback
from .learning import KNOTS, FeedForward

_ANKLE_SHARE = 0.5  # of the foot's displacement, by which the stance ankle moves its centre of pressure
_OWN_TWIST = 0.5  # the share of a stance hip's twist that holds the leg rather than the torso, lest the foot spin
_TRIMMING, _MOST_TRIM = 0.1, 0.15  # [rad/m] of distance gained on the graph; [rad]
_EYE = np.eye(3)


class SimbiconWalker(Walker):
    def __init__(self, gait: Gait, steering: Steering, world: World, level: float) -> None:
        super().__init__(gait, steering, world, level)
        character = self.character
        self.feedback = pendulum_feedback(gait, (1.0, 1.0))
        self.feed_forward = FeedForward(np.zeros((2, KNOTS, character.dof_count - 6)))
        self.gained = 0.0  # [m] on the graph, which the swing hip's angle is trimmed to win back
        self._excess = 0.0  # [m/s] over the graph's speed
        self._lessons: tuple[tuple[float, Array], ...] = ()  # this step's phases, each with the servos' torques
        self._swing_torque = np.zeros(3)
        self._serving = [np.zeros((3, 3))] * 2  # for each hip, projects onto the part that serves the torso
        # A stance knee or ankle that learned would fight the balance, since its errors are the body's.
        links = character.dof_links[6:]
        self._learns = [
            (links <= s.start) | (links >= s.stop) for s in (leg_links(character, side) for side in range(2))
        ]

    def demand(self, senses: Senses) -> Demand:
        character, step, dynamics, goal = self.character, self.step, senses.dynamics, self.goal()
        joints, facing = dynamics.pose.joints, level_turn(self.heading)
        d = (dynamics.com - senses.ankles[step.stance]) @ facing - goal.com_from_feet[step.stance]
        v: Array = dynamics.com_velocity @ facing - goal.com_velocity
        d[1] -= self.lean
        angles = self.feedback.angles(d[:2], v[:2])
        angles[0] += _TRIMMING * self.gained * bool(self.feedback.c_v.any())
        angles[1] *= character.plane is None
        self.haste, self._excess = haste(angles), v[0]

        pelvis, leg = facing @ goal.joints[0], character.leg_lengths[step.swing]
        shift = leg * eased(angles) - (0.0, self.lean)
        thigh = self.legs.fit(goal, senses, self.phase, self.time, self.heading, pelvis, shift)
        goal.joints[character.legs[step.stance].thigh] = joints[0].T @ thigh
        goal.joints[0] = pelvis
        turns = log(transposed(joints) @ goal.joints)  # one costly log gives the pelvis's error with the joints'
        errors = character.per_dof(turns)[3:]
        bias = goal.torques + self.feed_forward.at(step.stance, self.phase)
        self._hold_torso(senses, turns[0], errors, bias)
        if senses.gaps[step.stance] < TOUCHING:
            bias[self.ankles[step.stance]] += self._ankle_torque(leg * angles)
        goal.velocity[3:6] += self.turning * joints[0, 2]
        return Demand(errors, self.speed_changes(joints, dynamics.velocity - goal.velocity), bias)

    def _hold_torso(self, senses: Senses, tilt: Array, errors: Array, bias: Array) -> None:
        """Make the stance hip's torque -(torso's) - (swing hip's), in place. `tilt` (3,) is the pelvis's error.

        The job passes from one hip to the other with the weight, and a hip whose foot is in the air cannot do it.
        """
        step, joints, plane = self.step, senses.dynamics.pose.joints, self.character.plane
        axis = joints[0, 2] if plane is None else plane @ joints[0]
        free = _EYE - _OWN_TWIST * axis[:, None] * axis if plane is None else axis[:, None] * axis
        taken = ramp(self.phase / max(step.lift_off, 0.05))
        thighs, self._serving = [joints[leg.thigh] for leg in self.character.legs], []
        for side, (thigh, hip) in enumerate(zip(thighs, self.hips, strict=True)):
            share = taken if side == step.stance else (1 - taken) * (not step.flies)
            self._serving.append(share * (senses.gaps[side] < 2 * TOUCHING) * thigh.T @ free @ thigh)
            errors[hip] -= self._serving[side] @ (errors[hip] + tilt @ thigh)
        reaction = thighs[step.swing] @ self._swing_torque @ thighs[step.stance]
        bias[self.hips[step.stance]] -= taken * self._serving[step.stance] @ reaction

    def _ankle_torque(self, shift: Array) -> Array:
        """(3,) [N m] that moves the centre of pressure the way that the swing foot is moved, by `shift` (2,) [m]."""
        sole, (x, y) = self.character.legs[self.step.stance].sole, (_ANKLE_SHARE * shift).tolist()
        along, across = (sole.ball[0] - sole.heel) / 2, sole.half_width / 2
        lever = np.array([-min(max(y, -across), across), min(max(x, -along), along), 0.0])
        return self.character.mass * STANDARD_GRAVITY * lever

    def speed_changes(self, joints: Array, change: Array) -> Array:
        speeds = change[6:].copy()
        for leg, hip, serving in zip(self.character.legs, self.hips, self._serving, strict=True):
            speeds[hip] -= serving @ (speeds[hip] + change[3:6] @ joints[leg.thigh])
        return speeds

    def notice(self, demand: Demand, torques: Array, dt: float) -> None:
        feedback, most = torques - demand.bias, _MOST_TRIM / _TRIMMING
        self._swing_torque = feedback[self.hips[self.step.swing]]
        self._lessons = (*self._lessons, (self.phase, feedback))
        self.gained = min(max(self.gained + min(max(self._excess, -0.3), 0.3) * dt, -most), most)

    def end_step(self, senses: Senses) -> None:
        if self._lessons and self.haste == 1:  # a stumble teaches nothing about the gait
            phases, feedback = (np.array(column) for column in zip(*self._lessons, strict=True))
            self.feed_forward = self.feed_forward.taught(
                self.step.stance, phases, feedback * self._learns[self.step.stance]
            )
        self._lessons, self._swing_torque = (), np.zeros(3)
