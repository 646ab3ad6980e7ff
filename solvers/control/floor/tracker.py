"""Follow poses on the floor, in the live world."""

import copy

import numpy as np

from ...body.character import Character
from ...body.kinematics import Pose, State
from ...job import Array
from ...maths.rotations import length
from ..controller import Actuation, Setup
from ..distress import FALLEN, distress
from .drive import Drive
from .optimiser import Optimiser
from .params import FLOOR
from .track import Track
from .trials import Trials

_PATIENCE = 0.4  # [s] between two optimisations, and before the end


class FloorTracker:
    """It optimises as it is made, and again if something unforeseen has moved the body. `copy.copy` is a snapshot."""

    def __init__(self, setup: Setup, character: Character, poses: Pose, dt: float, start: State | None) -> None:
        """`poses` are `dt` [s] apart from the world's present time on, and about on the ground. They go on for
        `FloorParams.run_out` after the hand-over.

        With no `start`, the body is to start as they do.
        """
        self._setup, self._world, self._replans = setup, setup.world, 0
        track = Track(setup.world, character, poses, dt, start)
        #: The control step at which it hands over. It has looked beyond, so as not to leave a body that is toppling.
        self.last_step = track.last_step - round(FLOOR.run_out / setup.world.dt)
        self.start = start or track.state(0)
        self._drive = self._optimised(track, self.start)

    def __copy__(self) -> "FloorTracker":
        twin = object.__new__(type(self))
        twin.__dict__ = {**self.__dict__, "_drive": copy.copy(self._drive)}
        return twin

    def act(self, state: State) -> Actuation:
        world, track = self._world, self._drive.track
        step = world.step_count - track.first_step
        is_free = min(step, self.last_step - world.step_count) * world.dt > _PATIENCE and not step % track.every
        if is_free and self._replans < FLOOR.most_replans and not world.felt_push(track.character).any():
            change = self._drive.policy.change(track.character, step // track.every, state)
            if length(change[:3]) + length(change[3:6]) / 3 > FLOOR.astray:
                rest, self._replans = track.poses[step :: track.every], self._replans + 1
                moved = Pose(rest.root + _level(state.pose.root - rest.root[0]), rest.joints)
                self._drive = self._optimised(
                    Track(world, track.character, moved, track.every * world.dt, state), state
                )
        return self._drive.act(world, state)

    def distress(self, state: State) -> float:
        """Nothing, unless it ends far from its track. Until then it may yet find its way back."""
        track = self._drive.track
        step = self._world.step_count
        is_over = step + self._world.steps_a_frame > self.last_step
        return FALLEN if is_over and distress(state.pose, track.poses[step - track.first_step]) >= FALLEN else 0.0

    def _optimised(self, track: Track, start: State) -> Drive:
        setup = self._setup
        trials = Trials(self._world, track, setup.performer.muscles)
        with trials.world:
            return Drive(track, Optimiser(trials, start, setup.settings, setup.progress).policy())


def _level(vector: Array) -> Array:
    return vector * np.array([1.0, 1.0, 0.0])
