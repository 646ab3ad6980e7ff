"""The floor tracker's control law: servos that follow a track, with a control that is held from knot to knot.

A control (n,) is an offset [rad] to each servo's target, and then the assist's torque and force in body weights.
"""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import STANDARD_GRAVITY
from ...body.character import Character
from ...body.dynamics import Dynamics
from ...body.kinematics import State, difference
from ...job import Array
from ...simulation.world import World
from ..controller import Actuation
from ..sensing import feel_under
from ..servos import Gains, Servos, joint_errors
from .params import FLOOR
from .track import Track

_FURTHEST = 1.0  # [rad] of a target from the track


@dataclass(frozen=True)
class Policy:
    """control = controls + gains @ (the state's change from `states`), at each of K knots."""

    states: list[State]  # K + 1
    controls: Array  # (K, n)
    gains: Array  # (K, n, 2 n)
    assist: Array  # (K, 6) [body weights] the most that is allowed

    def change(self, character: Character, knot: int, state: State) -> Array:
        """(2 n,) of pose and of velocity."""
        usual = self.states[knot]
        return np.append(difference(character, usual.pose, state.pose), state.velocity - usual.velocity)

    def control(self, character: Character, knot: int, state: State) -> Array:
        bounds = np.append(np.full(character.dof_count - 6, _FURTHEST), self.assist[knot])
        return np.clip(self.controls[knot] + self.gains[knot] @ self.change(character, knot, state), -bounds, bounds)


def servo_gains(character: Character) -> Gains:
    stiffness = FLOOR.stiffness * character.torque_limits
    return Gains(stiffness, FLOOR.lag * stiffness)


@dataclass
class Drive:
    """Turns states into torques, for each control step in order. `copy.copy` is a snapshot."""

    track: Track
    policy: Policy
    control: Array | None = None
    _servos: Servos | None = None  # of the last step, if they can serve for one more

    def act(self, world: World, state: State) -> Actuation:
        track, character, step = self.track, self.track.character, world.step_count - self.track.first_step
        if self.control is None or not step % track.every:
            self.control, self._servos = self.policy.control(character, step // track.every, state), None
        wrench = STANDARD_GRAVITY * character.mass * self.control[-6:]
        if self._servos is None:
            dynamics = Dynamics(character, state, world.gravity)
            dynamics.bias = dynamics.bias - dynamics.on_pelvis(wrench[None])[0]
            ground = feel_under(world, dynamics, track.hull)
            servos = self._servos = Servos(dynamics, ground, world.dt, servo_gains(character), track.hull.links)
        else:
            servos, self._servos = self._servos.a_step_later(state.velocity), None
        errors = joint_errors(character, state.pose.joints, track.poses.joints[step]) + self.control[:-6]
        torques = servos.torques(errors, (state.velocity - track.velocities[step])[6:])
        return Actuation(torques, wrench if wrench.any() else None)
