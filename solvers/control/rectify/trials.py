"""The judge: the servos follow a displaced track in a pybullet world of its own."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...body.character import Character
from ...body.kinematics import Pose, State
from ...job import Array, Job
from ...rotations import length
from ...simulation.figure import Figure
from ...simulation.world import Command, Token, World
from ..controller import FALLEN, Setup
from .balance import Balance, Steadying
from .bases import Bases
from .follower import BEAT, Follower, Moment, balance_along
from .objective import Objective
from .track import Track, distress, leg_channels

_BOOM_SPEED = 90.0  # [m/s]
_WARM_UP = 4  # control steps

Watch = Callable[[Follower, int], None]


@dataclass(frozen=True)
class Window:
    """One problem: the heights of `bases`, which count time from the start of `track`."""

    start: Moment
    track: Track
    bases: Bases
    steadying: Steadying | None  # the servos' balance feedback, if they have any
    drift: float  # see Objective


def trial_job(setup: Setup) -> Job:
    """The scene that a character can foresee: no pushes, no other characters, and only the props that it walks on."""
    job, trodden = setup.world.job, {step.collider for step in setup.route.footsteps}
    colliders = tuple(collider for i, collider in enumerate(job.colliders) if not collider.mass or i in trodden)
    return replace(job, performers=(), colliders=colliders)


def poses_of(moments: list[Moment]) -> Pose:
    poses = [moment.state.pose for moment in moments]
    return Pose(np.array([pose.root for pose in poses]), np.array([pose.joints for pose in poses]))


class _Dummy(Figure):
    def forget_contacts(self) -> None:
        """A saved state leaves out the order of the contacts, which would carry over from one trial to the next."""
        for link, joint in enumerate(self.ids):
            self._prepare(link, joint)  # setting a link's collision filter drops its contacts


class _Stage(World):
    def add(self, character: Character) -> _Dummy:
        self.figures.append(dummy := _Dummy(self._client, character))
        return dummy


class Trials:
    """A trial depends on its own start alone, never on the trials before it."""

    def __init__(self, job: Job, character: Character, first: State) -> None:
        self.world, self.character = _Stage(job), character
        weakref.finalize(self, self.world.__exit__, None, None, None)
        self.figure = self.world.add(character)
        self._first, self._limp = first, [Command(np.zeros(character.dof_count - 6))]
        self.figure.begin(first)
        self._clean, self._placed = self.world.save(), self.world.save()
        self._placed_at: State | None = None
        self._ready: tuple[Window, Balance | None, Objective] | None = None

    def __call__(self, window: Window, heights: Array) -> Array:
        """The objective's residuals for one candidate."""
        character, dt, judged = self.character, self.world.dt, slice(BEAT, None, BEAT)
        if self._ready is None or self._ready[0] is not window:
            objective = Objective(character, window.track.poses[judged], BEAT * dt, window.drift)
            self._ready = window, balance_along(character, window.track, dt, window.steadying), objective
        _, balance, objective = self._ready
        track = window.track.displaced(window.bases, leg_channels(character), heights, dt)
        return objective.residuals(poses_of(self.follow(window.start, track, balance)[judged]))

    def follow(self, start: Moment, track: Track, balance: Balance | None, watch: Watch | None = None) -> list[Moment]:
        """One moment for each sample of the track, or up to a fall. `watch` is told the sample of each beat."""
        follower, moments, state = Follower(self.character, self.world, balance, start.memory), [start], start.state
        self.begin(state, start.step)
        for sample in range(len(track) - 1):
            if sample and not sample % BEAT and distress(state.pose, track.poses[sample]) >= FALLEN:
                break
            self.world.step([Command(follower.torques(state, track, sample))])
            if watch is not None and not sample % BEAT:
                watch(follower, sample)
            state = self.figure.state()
            moments.append(Moment(state, self.world.step_count, follower.memory))
        return moments

    def begin(self, state: State, step: int) -> None:
        """Forget the last trial, and put the figure in a state."""
        if self.character.plane is not None and state is not self._placed_at:
            # A boom cannot be placed, but it catches up with the figure at pybullet's top speed.
            self._go_back(self._clean)
            way = float(length(state.pose.root - self._first.pose.root))
            for _ in range(int(way / (_BOOM_SPEED * self.world.dt)) + _WARM_UP):
                self.figure.set_state(state)
                self.world.step(self._limp)
            self.world.forget(self._placed)
            self._placed, self._placed_at = self.world.save(), state
        self._go_back(self._placed)
        self.figure.set_state(state)
        self.world.step_count = step
        self.world.seek(self.world.time)

    def _go_back(self, token: Token) -> None:
        self.figure.forget_contacts()
        self.world.restore(token)
