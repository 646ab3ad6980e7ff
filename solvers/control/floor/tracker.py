"""Follow poses on the floor, in the live world."""

import copy

from ...body.character import Character
from ...body.kinematics import Pose, State
from ...maths.rotations import length
from ..controller import Actuation, Setup
from ..distress import FALLEN, distress
from .drive import Drive
from .optimiser import Optimiser
from .params import FLOOR
from .track import Track
from .trials import Trials


class FloorTracker:
    """It optimises as it is made, and again if the body has left that run for a worse. `copy.copy` is a snapshot."""

    def __init__(self, setup: Setup, character: Character, poses: Pose, dt: float, start: State | None) -> None:
        """`poses` are `dt` [s] apart from now until `FloorParams.run_out` past the hand-over, and near the ground.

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
        step, between = world.step_count - track.first_step, track.every * round(FLOOR.check / FLOOR.knot)
        if not step % between and self._replans < FLOOR.most_replans and self._goes_astray(state, step // track.every):
            rest, self._replans = track.poses[step :: track.every], self._replans + 1
            moved = Pose(rest.root + (state.pose.root - rest.root[0]) * [1, 1, 0], rest.joints)
            self._drive = self._optimised(Track(world, track.character, moved, track.every * world.dt, state), state)
        return self._drive.act(world, state)

    def distress(self, state: State) -> float:
        """Nothing, unless it ends far from its track. Until then it may yet find its way back."""
        track, step = self._drive.track, self._world.step_count
        is_over = step + self._world.steps_a_frame > self.last_step
        return FALLEN if is_over and distress(state.pose, track.poses[step - track.first_step]) >= FALLEN else 0.0

    def _goes_astray(self, state: State, knot: int) -> bool:
        """A push is waited out, since what is left of it cannot be known."""
        world, track, policy = self._world, self._drive.track, self._drive.policy
        change = policy.change(track.character, knot, state)
        if length(change[:3]) + length(change[3:6]) / 3 < FLOOR.drift or world.felt_push(track.character).any():
            return False
        last = min(knot + round(FLOOR.preview / FLOOR.knot), track.knots)
        with Trials(world, track, self._setup.performer.muscles) as trials:
            foreseen = trials.run(policy, state, knot, last)
        usual = Pose.stacked([each.pose for each in policy.states[knot : last + 1]])
        return bool((foreseen.errors.distance - track.distances(usual, knot) > FLOOR.astray).any())

    def _optimised(self, track: Track, start: State) -> Drive:
        with Trials(self._world, track, self._setup.performer.muscles) as trials:
            return Drive(track, Optimiser(trials, start, self._setup.settings, self._setup.progress).policy())
