"""PD servos on a track: what both a trial and the real rollout run."""

import copy
from dataclasses import dataclass

import numpy as np

from ...body.character import Character
from ...body.dynamics import Dynamics
from ...body.kinematics import State
from ...control.sensing import feel_ground
from ...control.servos import Gains, Servos, joint_errors
from ...job import Array
from ...simulation.world import World
from .balance import Balance, BalanceParams
from .track import Track

#: Control steps for which the servos' model of the body and the balance feedback are held: most of a trial's cost.
BEAT = 3
_STIFFNESS = 8.0  # [1/rad] times the joint's torque limit: about the paper's 4000 N m / rad at the hip
_FINEST = 2.0**-7  # [N m]
_DAMPING = 0.04  # [s] times the stiffness


class Joints:
    """Stiff servos on every joint. A shallow copy is a snapshot."""

    def __init__(self, character: Character, world: World) -> None:
        self._character, self._world = character, world
        self._gains = Gains(_STIFFNESS * character.torque_limits, _DAMPING * _STIFFNESS * character.torque_limits)

    def look(self, state: State) -> bool:
        """Begin a control step. True on the beat, when `dynamics` and `ground` are fresh."""
        if self._world.step_count % BEAT:
            self._servos: Servos = self._servos.a_step_later(state.velocity)
            return False
        self.dynamics = Dynamics(self._character, state, self._world.gravity)
        self.ground = feel_ground(self._world, self.dynamics)
        self._servos = Servos(self.dynamics, self.ground, self._world.dt, self._gains)
        return True

    def torques(self, state: State, targets: Array, offsets: Array | float, speeds: Array) -> Array:
        """(n - 6,) [N m] towards `targets` (L, 3, 3) turned on by `offsets` [rad], which move at `speeds` [rad/s]."""
        errors = joint_errors(self._character, state.pose.joints, targets) + offsets
        # numpy's last bits vary with where an array lies in memory, and a search would magnify that.
        return np.trunc(self._servos.torques(errors, state.velocity[6:] - speeds) / _FINEST) * _FINEST


@dataclass(frozen=True)
class ServoState:
    """The body and its servos at one control step. A trial can start from one that is on the beat."""

    state: State
    step: int  # the world's
    memory: Array  # of the balance feedback


def balance_along(character: Character, track: Track, dt: float, gains: BalanceParams | None) -> Balance | None:
    return None if gains is None else Balance(character, track[::BEAT], BEAT * dt, gains)


class ServoTracker:
    """One run along a track, from its first sample and a step that is on the beat. Without `balance` it is plain."""

    def __init__(self, character: Character, world: World, balance: Balance | None, memory: Array) -> None:
        self.joints, self._balance, self._dt = Joints(character, world), balance, world.dt
        self.feedback = np.zeros((2, character.dof_count - 6))  # on top of the track's offsets
        self.memory = memory

    def __copy__(self) -> "ServoTracker":
        twin = object.__new__(ServoTracker)
        twin.__dict__ = {**self.__dict__, "joints": copy.copy(self.joints)}
        return twin

    def torques(self, state: State, track: Track, sample: int) -> Array:
        """(n - 6,) [N m] for the step from `sample`."""
        if self.joints.look(state) and self._balance is not None:
            self.feedback, self.memory = self._balance.offsets(self.joints.dynamics, sample // BEAT, self.memory)
        angles, rates = self.feedback
        offsets = track.offsets[0, sample] + angles + rates * (sample % BEAT * self._dt)
        speeds = track.velocities[sample + 1, 6:] + track.offsets[1, sample + 1] + rates
        return self.joints.torques(state, track.poses.joints[sample], offsets, speeds)
