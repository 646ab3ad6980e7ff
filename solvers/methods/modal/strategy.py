"""What each mode is to do in a control step: the paper's three strategies, one for each kind of mode."""

import numpy as np

from ...body.character import Character
from ...control.observation import Observation
from ...control.tracking.plan_follower import PlanFollower
from ...job import Array
from ...simulation.world import World
from .deformation import high_acceleration, low_actuation
from .fitting import Deviation, height_in_reach
from .modes import RIGID, Modes
from .params import ModalParams
from .rigid import RigidPlanner
from .window import block_edges, block_times, foresee, momentum_rates

_SINKING = 25.0  # [1/s] at which the wanted height follows the legs' reach


class Strategy:
    """For one window [s]. A shallow copy is a snapshot."""

    def __init__(self, character: Character, world: World, window: float, tuning: ModalParams) -> None:
        self._character, self._world, self._tuning = character, world, tuning
        self._edges = block_edges(window, world.dt)
        self.times = block_times(self._edges)
        self._planner = RigidPlanner(self._edges, tuning)
        # The error as last noticed. Modes change order and sign from step to step, so it is not kept in theirs.
        self._believed: Array = np.zeros((2, character.dof_count))
        self._rise = 0.0  # [m] of the body's wanted height over the reference's
        self._extra = np.zeros(6)  # the first block of the last plan of the rigid modes
        self._contacts: Array = np.zeros(0, bool)  # for which that plan was made
        self._expires = -np.inf  # [s]

    def notice(self, modes: Modes, deviation: Deviation, is_unaware: bool) -> None:
        """Take in the present error, unless a surprise has yet to be noticed."""
        if not is_unaware:
            self._believed = deviation.errors @ modes.shapes.T

    def forget_plan(self) -> None:
        self._expires = -np.inf

    def plan_contacts(
        self, follower: PlanFollower, now: Observation, modes: Modes, timing: Array, closed: Array, is_assisted: bool
    ) -> None:
        """Plan the contact forces afresh if their first block is over, or a contact has been made or lost."""
        world = self._world
        self._rise += (height_in_reach(follower, now, self._rise) - self._rise) * min(_SINKING * world.dt, 1.0)
        contacts = np.concatenate([now.bearing, closed])
        if world.time > self._expires or not np.array_equal(contacts, self._contacts):
            window = foresee(follower, now, timing, self._rise, closed, world.dt)
            unlimited = np.eye(6) if is_assisted else np.roll(self._character.boom_wrenches, 3, axis=1)
            self._extra = self._planner.plan(window, modes.axes, self._believed @ modes.inverse[:RIGID].T, unlimited)[0]
            self._contacts, self._expires = contacts, world.time + self._edges[1] - world.dt / 2

    def accelerations(self, now: Observation, modes: Modes, deviation: Deviation, timing: Array) -> Array:
        """(n,) of the modes."""
        tuning, errors, believed = self._tuning, deviation.errors.copy(), self._believed @ modes.inverse.T
        # The legs are not fitted to a stray that has not been noticed, so their springs resist it.
        errors[:, RIGID:] += (errors - believed)[:, :RIGID] @ deviation.following.T
        rates = momentum_rates(now.target, *timing[1:, 0]) + self._extra
        rates -= np.roll(now.dynamics.momentum_drift, 3) / self._character.mass
        rigid = np.concatenate([rates[:3], rates[3:] @ modes.axes])
        accelerations = np.concatenate([rigid, deviation.acceleration + deviation.following @ rigid])

        split = int((modes.stiffness < tuning.low_limit).sum())
        low, high = slice(RIGID, split), slice(split, None)
        edges = self._edges if now.standing.all() else np.minimum(self._edges, tuning.swing_window)
        accelerations[low] += low_actuation(modes.stiffness[low], believed[:, low], edges, tuning)[0]
        accelerations[low] -= modes.stiffness[low] * errors[0, low] + tuning.damping * errors[1, low]
        accelerations[high] += high_acceleration(errors[:, high], self._world.dt, tuning.high_share)
        return accelerations
