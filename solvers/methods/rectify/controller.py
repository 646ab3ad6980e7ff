"""RECTIFY: PD servos follow the clip, displaced just enough for them to keep their feet."""

from collections.abc import Iterator
from dataclasses import replace

from ...body.kinematics import State
from ...control.controller import Actuation, Controller, Remedy, Setup
from ...control.distress import distress
from .balance import BalanceParams, at_rest
from .follower import ServoState, ServoTracker, balance_along
from .track import plan_for_servos, track_of
from .trials import trial_job
from .windows import Effort, Rectifier

_FINAL = Effort()
_DRAFT = Effort(close_enough=0.035, persistence=1.5)


class Servoed(Controller):
    """The servos alone, on `track`."""

    changing: tuple[str, ...] = ("follower",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.track = track_of(plan_for_servos(setup.route.reference, self.world.terrain), self.world.dt)
        self.steadying = BalanceParams() if self.character.plane is None else None  # planar servos are plain
        balance = balance_along(self.character, self.track, self.world.dt, self.steadying)
        self.follower = ServoTracker(self.character, self.world, balance, at_rest(self.track.standing[0]))

    def start(self) -> State:
        return self.track.state(0)

    def act(self, state: State) -> Actuation:
        return Actuation(self.follower.torques(state, self.track, min(self.world.step_count, len(self.track) - 2)))

    def clip_frame(self) -> float:
        return self.setup.route.reference.frame_at(self.world.time)

    def distress(self, state: State) -> float:
        return distress(state.pose, self.track.poses[min(self.world.step_count, len(self.track) - 1)])


class Rectified(Servoed):
    """Each window is rectified as the rollout reaches it, from the state that the body is really in.

    A window changes only what lies ahead, so the finished `track` alone gives the same motion again.
    """

    changing = (*Servoed.changing, "track")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.rectifier = Rectifier(trial_job(setup), self.character, self.world.dt, self.steadying, setup.progress)
        self._windows = self.rectifier.windows(self.track)
        self._effort = self._usual = _FINAL if setup.settings.effort == "FINAL" else _DRAFT

    def act(self, state: State) -> Actuation:
        step = self.world.step_count
        if step in self._windows:
            start = ServoState(state, step, self.follower.memory)
            self.track = self.rectifier.improved(self.track, step, self._windows[step], start, self._effort)
        return super().act(state)

    def remedies(self) -> Iterator[Remedy]:
        """The same windows again, looking further ahead, from other samples."""
        if self._usual is _FINAL:
            yield Remedy("rectify", replace(_FINAL, rollouts=3.0, horizon=1.1, seed=1), 1.2)

    def apply(self, remedy: Remedy | None) -> None:
        self._effort = self._usual if remedy is None else remedy.change
