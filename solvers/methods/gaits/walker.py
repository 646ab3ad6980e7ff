"""The state machine that steps through a pose graph. A method adds its control law."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...body.anatomy import kind_of
from ...body.character import Character
from ...body.dynamics import Dynamics, Inertia
from ...body.kinematics import Pose, State, contact_centres, place
from ...control.sensing import Ground, feel_ground
from ...control.servos import Gains, Servos
from ...job import LEG_PARTS, Array
from ...maths.rotations import exp, nearest_rotation
from ...planning.terrain import ground_under
from ...simulation.world import World
from .geometry import level_turn, ramp
from .graph import Gait, Goal, waiting
from .legs import Legs, Senses
from .steering import Steering

# Shares of a step. A touch before the earliest strike is a scuff, and a foot that is late reaches down.
_EARLIEST_STRIKE, _DUE, _LATEST_STRIKE = 0.8, 0.98, 1.6
_REACHING = 0.2  # [m] in a step's time
_HOVERING, _LATE = 0.006, 0.94  # [m] over the graph's height, until this share of the step
_STRIKING = 0.002  # [m]
_HURRIED = 1.3  # haste from which a walk's foot, too, may strike early
_EASING = 0.3  # of a step, over which the targets' jump at a footfall dies away
_CATCHING_UP = 4.0  # [1/s] of the upper body with the legs
_DOWN, _TOPPLED = 0.42, 1.1  # [m] and [rad] of the pelvis from the graph's, in a fall
# About each axis, as multiples of the joint's torque limit [1/rad].
_STIFFNESS = {
    "spine": (4, 4, 4),
    "chest": (4, 4, 4),
    "thigh": (3, 3, 2),
    "shin": (5, 4, 3),
    "foot": (1, 1.5, 2),
    "toe": (0, 0.5, 0),
}


@dataclass(frozen=True)
class Demand:
    """What a control law asks of the servos; see `Servos.torques`."""

    errors: Array
    speeds: Array
    bias: Array


def servo_gains(gait: Gait) -> Gains:
    """Springs in proportion to each joint's strength, damped for what it carries. A run needs softer ones."""
    character, (firmness, lag) = gait.usual.character, (0.7, 0.07) if gait.flies else (1.0, 0.045)
    stiffness = firmness * character.by_kind(_STIFFNESS, 2) * character.torque_limits
    carried = Inertia(character, Pose(np.zeros(3), gait.usual.at(0.5).joints)).mass_matrix.diagonal()[6:]
    return Gains(stiffness, np.maximum(lag * stiffness, 1.2 * np.sqrt(stiffness * carried)))


class Walker(ABC):
    """A step is timed until its foot is due, and ends when that foot strikes.

    Attributes are replaced and never changed in place, so that `copy.copy` makes a snapshot.
    """

    def __init__(self, gait: Gait, steering: Steering, world: World, level: float) -> None:
        """Set off from the start of the course, on the ground near `level` [m]."""
        self.gait, self.steering, self.gains = gait, copy.copy(steering), servo_gains(gait)
        self.character = character = gait.usual.character
        self.hips = [_span(character, leg.thigh) for leg in character.legs]  # in the torques
        self.ankles = [_span(character, leg.foot) for leg in character.legs]
        self._below = np.array([i == 0 or kind_of(link.part) in LEG_PARTS for i, link in enumerate(character.links)])
        self._eased = ~np.isin(character.dof_links[6:], [(leg.thigh, leg.shin) for leg in character.legs])
        self._ground = np.array([steering.course.places[0].real, steering.course.places[0].imag, level])
        self.step = self.steering.first_step(gait, world.terrain, self._ground)
        self.legs = Legs(self.step)
        self.time, self.phase, self.haste = 0.0, steering.first_steps % 1, 1.0  # [s]; of the step; on its rate
        self.upper_steps = steering.first_steps  # the upper body follows the legs' count, without its jumps
        self.heading, self.turning = steering.course.heading_at(0.0), 0.0  # [rad], [rad/s]
        self._jump = np.zeros(character.dof_count - 6)  # [rad] that the targets made at the footfall
        self._held: tuple[Servos, Demand, Array] | None = None  # the last step's, with its velocity

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, legs=copy.copy(self.legs), steering=copy.copy(self.steering))
        return twin

    @abstractmethod
    def demand(self, senses: Senses) -> Demand:
        """The control law."""

    def speed_changes(self, joints: Array, change: Array) -> Array:
        """(n - 6,) what a change of velocity (n,) does to a Demand's speeds."""
        return change[6:]

    def notice(self, demand: Demand, torques: Array, dt: float) -> None:  # noqa: B027
        """Hear what the servos made of a demand."""

    def end_step(self, senses: Senses) -> None:  # noqa: B027
        """Called as the swing foot strikes."""

    def begin_step(self, world: World, state: State) -> None:  # noqa: B027
        """Called once the next step is chosen."""

    @property
    def lean(self) -> float:
        """[m] how far to the left of its feet the body must be for the turn that it is making."""
        return float(self.step.graph.velocity[0] * self.turning / self.gait.falling_rate**2)

    def start(self, world: World) -> State:
        """The graph's own state, on the ground."""
        character, goal, facing = self.character, self.goal(), level_turn(self.heading)
        joints, velocity = nearest_rotation(goal.joints), goal.velocity
        if character.plane is not None:
            joints[0] = _pitch_only(joints[0])
            velocity[[1, 3, 5]] = 0.0
        joints[0], velocity[:3] = facing @ joints[0], facing @ velocity[:3]
        root = self._ground + np.array([0.0, 0.0, goal.height])
        soles = contact_centres(character, place(character, Pose(root, joints)))
        bottoms, level = soles[:, 2] - character.points.radii, self._ground[2]
        soles[:, 2] = level
        heights, _, colliders = ground_under(world.terrain, soles, 0.4, 1.0)
        flight = self.gait.flies * max(bottoms.min() - level, 0.0)
        root[2] += flight - (bottoms - np.where(colliders >= 0, heights, level)).min()
        return State(Pose(root, joints), velocity)

    def goal(self) -> Goal:
        """The targets now. The legs wait at the end of a step until the foot strikes."""
        step, below = self.step, self._below
        legs, upper = step.goal(self.phase), step.graph.at(self.upper_steps)
        tempo, moving = step.graph.durations[step.stance] / step.duration, below[self.character.dof_links]
        return Goal(
            np.where(below[:, None, None], legs.joints, upper.joints),
            tempo * np.where(moving, waiting(self.phase) * self.haste * legs.velocity, upper.velocity),
            np.where(moving[6:], legs.torques, upper.torques),
            legs.com_from_feet,
            legs.lifts + _HOVERING - _REACHING * max(self.phase - _LATE, 0.0),
            tempo * legs.com_velocity,
            legs.height,
        )

    def act(self, world: World, state: State) -> Array:
        """(n - 6,) [N m] for one control step. The law is worked out at every other one, and the servos at each."""
        dt = world.dt
        if self._held is None:
            dynamics = Dynamics(self.character, state, world.gravity)
            senses = Senses(dynamics, feel_ground(world, dynamics))
            if self._has_struck(senses):
                self._change_feet(world, state, senses)
            servos = Servos(dynamics, self._relied_on(senses.ground), dt, self.gains)
            demand = self._smooth_demand(senses)
            self._held = servos, demand, state.velocity
        else:
            servos, demand, velocity = self._held
            speeds = demand.speeds + self.speed_changes(state.pose.joints, state.velocity - velocity)
            servos = servos.a_step_later(state.velocity)
            demand = Demand(demand.errors - dt * speeds, speeds, demand.bias)
            self._held = None
        torques, share = servos.torques(demand.errors, demand.speeds, demand.bias), self.haste * dt / self.step.duration
        self.notice(demand, torques, dt)
        self.upper_steps += share + _CATCHING_UP * dt * (self.step.count + min(self.phase, 1.0) - self.upper_steps)
        self.time, self.phase, self.heading = self.time + dt, self.phase + share, self.heading + self.turning * dt
        return torques

    def _has_struck(self, senses: Senses) -> bool:
        # A walk that changed feet early would skip the end of its stance, which is where it gathers speed.
        earliest = _EARLIEST_STRIKE if self.step.flies or self.haste > _HURRIED else _DUE
        return self.phase > _LATEST_STRIKE or (self.phase > earliest and senses.gaps[self.step.swing] < _STRIKING)

    def _change_feet(self, world: World, state: State, senses: Senses) -> None:
        before, dynamics = self._smooth_demand(senses).errors, senses.dynamics
        self.end_step(senses)
        self.step, turn = self.steering.next_step(
            self.gait,
            world.terrain,
            self.step.count + 1,
            self.time,
            self.heading,
            dynamics.com,
            dynamics.com_velocity,
            senses.ankles[self.step.swing],
        )
        self.legs, self.phase, self.turning = Legs(self.step), 0.0, turn / self.step.duration
        self._jump = (before - self.demand(senses).errors) * self._eased
        self.begin_step(world, state)

    def _smooth_demand(self, senses: Senses) -> Demand:
        demand = self.demand(senses)
        return Demand(demand.errors + (1 - ramp(self.phase / _EASING)) * self._jump, demand.speeds, demand.bias)

    def _relied_on(self, ground: Ground) -> Ground:
        """Without the ground under a swinging foot, so that its leg gives when it lands or scuffs."""
        if self.phase < self.step.lift_off:
            return ground
        return replace(ground, gaps=ground.gaps + (self.character.point_patches == self.step.swing))

    def trouble(self, state: State) -> tuple[float, float, Array]:
        """How far the pelvis is from the graph's: sunk [m], tilted [rad], and in level velocity (3,) [m/s]."""
        step, root, facing = self.step, state.pose.root, level_turn(self.heading)
        goal = step.goal(self.phase)
        sunk = goal.height + step.floor[:2] @ root[:2] + step.floor[2] - root[2]
        tilt = math.acos(min(max(facing @ goal.joints[0, :, 2] @ state.pose.joints[0, :, 2], -1.0), 1.0))
        return sunk, tilt, (state.velocity[:3] - facing @ goal.velocity[:3]) * (1.0, 1.0, 0.0)

    def has_fallen(self, state: State) -> bool:
        sunk, tilt, _ = self.trouble(state)
        return sunk > _DOWN or tilt > _TOPPLED


def _span(character: Character, link: int) -> slice:
    first = int(character.dofs_of(link)[0]) - 6
    return slice(first, first + 3)


def _pitch_only(rotation: Array) -> Array:
    return exp(np.array([0.0, math.atan2(rotation[0, 2], rotation[2, 2]), 0.0]))
