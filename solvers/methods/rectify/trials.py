"""The judge: the servos follow a displaced track in a pybullet world of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ...body.character import Character
from ...body.kinematics import Pose, State
from ...body.pose_error import Objective
from ...control.controller import Setup
from ...control.distress import FALLEN, distress
from ...job import Array, Job
from ...maths.displacement_map import Bases
from ...simulation.world import Command, World
from .balance import Balance, BalanceParams
from .follower import BEAT, ServoState, ServoTracker, balance_along
from .track import Track, leg_channels

Watch = Callable[[ServoTracker, int], None]


@dataclass(frozen=True)
class SearchWindow:
    """One problem: the heights of `bases`, which count time from the start of `track`."""

    start: ServoState
    track: Track
    bases: Bases
    steadying: BalanceParams | None  # the servos' balance feedback, if they have any
    drift: float  # see Objective


def trial_job(setup: Setup) -> Job:
    """The scene that a character can foresee: no pushes, no other characters, and only the props that it walks on."""
    job, trodden = setup.world.job, {each.surface.collider for each in setup.route.reference.schedule.stances}
    colliders = tuple(collider for i, collider in enumerate(job.colliders) if not collider.mass or i in trodden)
    return replace(job, performers=(), colliders=colliders)


class Trials:
    """Every trial has a new world.

    A restored one keeps the order of its last contacts, so results would depend on which process ran which trials.
    """

    def __init__(self, job: Job, character: Character, dt: float) -> None:
        self._job, self.character, self.dt = job, character, dt
        self._ready: tuple[SearchWindow, Balance | None, Objective] | None = None

    def __call__(self, window: SearchWindow, heights: Array) -> Array:
        """The objective's residuals for one candidate."""
        character, dt, judged = self.character, self.dt, slice(BEAT, None, BEAT)
        if self._ready is None or self._ready[0] is not window:
            objective = Objective(character, window.track.poses[judged], BEAT * dt, window.drift)
            self._ready = window, balance_along(character, window.track, dt, window.steadying), objective
        _, balance, objective = self._ready
        track = window.track.displaced(window.bases, leg_channels(character), heights, dt)
        moments = self.follow(window.start, track, balance)[judged]
        return objective.residuals(Pose.stacked([moment.state.pose for moment in moments])).round(7)

    def follow(
        self, start: ServoState, track: Track, balance: Balance | None, watch: Watch | None = None
    ) -> list[ServoState]:
        """One moment for each sample of the track, or up to a fall. `watch` is told the sample of each beat."""
        moments, state = [start], start.state
        with self.stage(state, start.step) as world:
            follower = ServoTracker(self.character, world, balance, start.memory)
            for sample in range(len(track) - 1):
                if sample and not sample % BEAT and distress(state.pose, track.poses[sample]) >= FALLEN:
                    break
                world.step([Command(follower.torques(state, track, sample))])
                if watch is not None and not sample % BEAT:
                    watch(follower, sample)
                state = world.multibodies[0].state()
                moments.append(ServoState(state, world.step_count, follower.memory))
        return moments

    def stage(self, state: State, step: int) -> World:
        """A world at that control step, whose one multibody is in that state. The caller closes it."""
        world = World(self._job)
        world.add(self.character).begin(state)
        world.step_count = step
        world.seek(world.time)
        return world
