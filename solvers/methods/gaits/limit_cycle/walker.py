"""Limit cycle control's law: joint servos on the base graph, plus a perturbation that is fixed as each step begins."""

import copy
from collections.abc import Callable

import numpy as np

from ....body.anatomy import STANDARD_GRAVITY
from ....body.kinematics import State
from ....control.sensing import TOUCHING
from ....control.servos import joint_errors
from ....job import Array
from ....maths.rotations import log
from ....simulation.world import World
from ..geometry import level_turn, ramp
from ..graph import Gait
from ..legs import Senses
from ..steering import Steering
from ..walker import Demand, Walker
from .regulation import correction, jacobian, largest_scalars, regulation_variables
from .trials import Stage

# Shares of the step that would just stop an inverted pendulum. A runner's short stance needs less.
_WALKING, _RUNNING = (0.8, 1.05), (0.4, 0.65)
_RISE = 0.8  # of a step, over which the stance hip's perturbation comes in
_HABIT = 0.7  # of the same foot's last perturbation, about which the next is sought
_TRIMMING, _MOST_TRIM = 0.04, 0.1  # [s] and [m]: the swing vector's desired value moves until the speed is right


def pendulum_leads(gait: Gait, factors: tuple[float, float]) -> Array:
    """(2,) [s]; see `regulation_variables`."""
    return np.multiply(factors, _RUNNING if gait.flies else _WALKING) / gait.falling_rate


class LimitCycleWalker(Walker):
    def __init__(self, gait: Gait, steering: Steering, world: World, level: float, stage: Stage | None) -> None:
        """Trials run on `stage`. With none, this is the base graph alone."""
        super().__init__(gait, steering, world, level)
        self.stage, self.leads = stage, pendulum_leads(gait, (1.0, 1.0))
        self.scalars, self.outcome = np.zeros(6), np.zeros(6)  # this step's K, and the last step's Q
        self._habits = (np.zeros(6), np.zeros(6))  # each stance foot's last K
        self._slopes: Array | None = None  # (6, 6) the Jacobian
        self._trim = self._yaw = 0.0  # [m]; [rad] of the pelvis from its heading at the footfall
        self._landed: Array | None = None  # [rad] the stance hip's angles at the footfall, from the graph's

    def demand(self, senses: Senses) -> Demand:
        step, goal, joints = self.step, self.goal(), senses.dynamics.pose.joints
        pitch, roll, _, _, along, across = self.scalars.tolist()
        self.legs.fit(goal, senses, self.phase, self.time, self.heading, joints[0], self.scalars[2:4])
        errors, hip = joint_errors(self.character, joints, goal.joints), self.hips[step.stance]
        if self._landed is None:
            self._landed = -errors[hip]
        twist = min(max(0.7 * self._yaw - self.turning * step.duration, -0.4), 0.4)
        errors[hip] += self._landed + ramp(self.phase / _RISE) * (np.array([roll, -pitch, twist]) - self._landed)
        if senses.gaps[step.stance] < TOUCHING:
            weight = self.character.mass * STANDARD_GRAVITY * ramp(self.phase / 0.2)
            goal.torques[self.ankles[step.stance]] += weight * np.array([-across, along, 0.0])
        return Demand(errors, (senses.dynamics.velocity - goal.velocity)[6:], goal.torques)

    def end_step(self, senses: Senses) -> None:
        goal, facing, dynamics = self.goal(), level_turn(self.heading), senses.dynamics
        self.outcome = regulation_variables(senses, goal, facing, self.step.stance, self.leads)
        self.outcome += (0.0, 0.0, self._trim, -self.lean, 0.0, -self.lean)
        self.outcome[1::2] *= self.character.plane is None
        excess = dynamics.com_velocity @ facing[:, 0] - goal.com_velocity[0]
        self._trim = float(np.clip(self._trim + _TRIMMING * excess, -_MOST_TRIM, _MOST_TRIM))
        self._yaw, self._landed = float(log(facing.T @ dynamics.pose.joints[0] @ goal.joints[0].T)[2]), None

    def act(self, world: World, state: State) -> Array:
        if self.time == 0:
            self.begin_step(world, state)
        return super().act(world, state)

    def begin_step(self, world: World, state: State) -> None:
        if self.stage is None:
            return
        stance, trial = self.step.stance, self._trial(self.stage, world, state)
        guess = _HABIT * self._habits[stance]
        outcome = trial(guess)
        slopes = jacobian(trial, guess, outcome)
        # A scuff or a rocking foot can spoil one measurement, so the last step's has half the say.
        self._slopes = slopes if self._slopes is None else (slopes + self._slopes) / 2
        self.scalars = correction(
            trial, guess, outcome, self._slopes, largest_scalars(self.character.legs[stance].sole)
        )
        self._habits = (self.scalars, self._habits[1]) if stance == 0 else (self._habits[0], self.scalars)

    def _trial(self, stage: Stage, world: World, state: State) -> Callable[[Array], Array]:
        def trial(scalars: Array) -> Array:
            twin = copy.copy(self)
            twin.stage, twin.scalars = None, scalars
            stage.finish_step(twin, state, world.step_count)
            return twin.outcome

        return trial
