"""Chooses who drives a body: its method's controller on its feet, servos on the floor, or its reflexes in a fall."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..body.hull import bottoms_of, hull_of
from ..body.kinematics import Pose, State, place
from ..job import Array
from ..motion.floor_spans import before_the_floor, floor_spans
from ..motion.reference import Reference
from ..planning.clearance import laid_on
from ..planning.get_up import can_get_up, get_up
from ..planning.path.rejoin import rejoined
from ..planning.path.route import plan_route, window_of
from .controller import Actuation, Controller, Phase
from .distress import FALLEN
from .falling import Fall
from .floor.params import FLOOR
from .floor.tracker import FloorTracker
from .muscles import Musculature

_REST = 1.1  # [s] from a fall until the body stirs
_STRAIGHTENING = 0.6, 1.3  # [s] the shortest and the longest
_STILLNESS = 1 / np.repeat([0.1, 0.5], 3)  # of the pelvis, under [m/s] and [rad/s]
_MOST_ATTEMPTS = 2
_SHORTEST_STAND, _SPARE = 0.3, 0.8  # [s] that is planned at the range's end: at the least, and beyond it


@dataclass
class _Memory:
    """All that changes in a rollout."""

    phase: Phase
    reference: Reference  # what is left of the clip, on the clock of whoever follows it
    spans: tuple[tuple[float, float], ...]  # [s] its floor spans that have yet to begin
    tracker: FloorTracker | None = None
    fell: tuple[float, float] = (0.0, 0.0)  # the time [s] of the last fall, and the clip's frame then
    is_asked: bool = False  # that fall was keyed
    is_past_saving: bool = False
    stirs: float = 0.0  # [s] the time at which it begins to get up
    left_at: float = 0.0  # [s] on the reference, from where it is taken up again
    attempts: int = 0  # to get up from that fall


class Supervisor:
    """For one character. Only a controller that `can_take_over` is ever relieved, other than by a fall."""

    def __init__(self, controller: Controller) -> None:
        setup, character, world = controller.setup, controller.character, controller.world
        self._controller, self._world, self._fall = controller, world, Fall(character, world.dt)
        self._last_time = world.job.frame_count / world.job.fps
        self._muscles = Musculature(character, setup.performer.muscles, world)
        self._now = _Memory(Phase.ON_FEET, setup.route.reference.with_character(character), setup.floor_spans)

    @property
    def phase(self) -> Phase:
        return self._now.phase

    @property
    def has_given_up_rising(self) -> bool:
        return self._now.phase is Phase.FALLEN and self._now.attempts >= _MOST_ATTEMPTS

    def start(self) -> State:
        """The state in which the rollout begins."""
        now, controller = self._now, self._controller
        if not now.spans or now.spans[0][0] > 0:
            return controller.start()
        self._go_down(None)
        assert now.tracker is not None
        return now.tracker.start

    def time_on_feet(self) -> float:
        """[s] that the controller has left before it is relieved."""
        return self._now.spans[0][0] - self._controller.clock if self._now.spans else math.inf

    def act(self, state: State) -> Actuation:
        now, controller, world = self._now, self._controller, self._world
        if now.phase is Phase.ON_FEET and self.time_on_feet() < world.dt / 2:
            self._go_down(state)
        if now.phase is Phase.FALLEN and controller.braces:
            if (lying := self._lie(state)) is not None:
                return lying
            self._rise(state)
        if now.tracker is not None and world.step_count >= now.tracker.last_step:
            self._stand(state)
        return (now.tracker or controller).act(state)

    def judge(self, state: State) -> float:
        """The distress at the end of a frame. A fall begins here; one that was keyed causes none."""
        now, controller = self._now, self._controller
        if now.phase in (Phase.ON_FEET, Phase.ON_FLOOR):
            distress, now.is_asked = (now.tracker or controller).distress(state), self._muscles.gives_way()
            if distress < FALLEN and not now.is_past_saving:
                return 0.0 if now.is_asked else distress
            now.left_at = controller.clock if now.tracker is None else now.tracker.last_step * self._world.dt
            now.attempts = 0
            self._fall_down()
        elif now.tracker is not None and now.tracker.distress(state) >= FALLEN:
            self._fall_down()
        return 0.0 if now.is_asked else FALLEN

    def give_up(self) -> None:
        """Let the fall begin at the end of this frame, while there is still time to put the hands out."""
        self._now.is_past_saving = True

    def clip_frame(self) -> float:
        """The frame of the clip, counted from 0, that is being performed."""
        now = self._now
        if now.phase is Phase.ON_FEET or not self._controller.braces:
            return self._controller.clip_frame()
        return now.reference.frame_at(self._world.time) if now.phase is Phase.ON_FLOOR else now.fell[1]

    def snapshot(self) -> tuple[_Memory, dict[str, Any]]:
        return replace(self._now, tracker=copy.copy(self._now.tracker)), self._controller.snapshot()

    def restore(self, snapshot: tuple[_Memory, dict[str, Any]]) -> None:
        self._now = replace(snapshot[0], tracker=copy.copy(snapshot[0].tracker))
        self._controller.restore(snapshot[1])

    def _fall_down(self) -> None:
        now, time = self._now, self._world.time
        now.fell, now.stirs = (time, self.clip_frame()), time + _REST
        now.phase, now.tracker, now.is_past_saving = Phase.FALLEN, None, False

    def _go_down(self, state: State | None) -> None:
        """Begin the next floor span, where the body is, or with no `state` where the clip starts."""
        now, world, character = self._now, self._world, self._controller.character
        late = 0.0 if state is None else world.time - self._controller.clock
        now.reference = reference = replace(now.reference, begins=now.reference.begins + late)
        (_, ends), *spans = ((first + late, last + late) for first, last in now.spans)
        times = self._times_until(ends, reference.dt)
        poses = reference.retimed(np.minimum((times - reference.begins) / reference.dt, len(reference) - 1)).poses
        placed = min(reference.schedule, key=lambda each: abs(reference.time(each.start) - world.time), default=None)
        shift = np.zeros(3) if placed is None else placed.shift  # by which the route has set the clip on the scene
        if state is not None:
            shift[:2] = state.pose.root[:2] - poses.root[0, :2]
        poses = Pose(poses.root + shift * [1, 1, 0], poses.joints)
        poses = laid_on(world.terrain, character, poses, times, reference.floor, reference.floor + shift[2])
        now.phase, now.spans = Phase.ON_FLOOR, tuple(spans)
        now.tracker = FloorTracker(self._controller.setup, character, poses, reference.dt, state)

    def _is_to_rise(self) -> bool:
        controller = self._controller
        if controller.setup.settings.after_fall != "GET_UP" or not controller.can_take_over:
            return False
        return can_get_up(controller.character) and not self.has_given_up_rising

    def _lie(self, state: State) -> Actuation | None:
        """What a fallen body does. None once it is to rise: it has rested, has its strength, and lies straight."""
        now, world, character = self._now, self._world, self._controller.character
        if self._muscles.gives_way() or world.felt_push(character).any():
            now.stirs = world.time + _REST
        if not self._is_to_rise() or world.time < now.stirs:
            return Actuation(self._fall.torques(state, world.time - now.fell[0]))
        elapsed, is_still = world.time - now.stirs, np.abs(state.velocity[:6] * _STILLNESS).max() < 1
        if elapsed > (_STRAIGHTENING[0] if is_still else _STRAIGHTENING[1]) and world.touches(character):
            return None
        return Actuation(self._fall.straightening(state, elapsed))

    def _rise(self, state: State) -> None:
        now, world, character, dt = self._now, self._world, self._controller.character, self._now.reference.dt
        poses = get_up(character, state.pose, dt, self._controller.setup.get_up)
        times = self._times_until(world.time + (len(poses) - 1) * dt, dt)
        poses = poses[np.minimum(np.arange(len(times)), len(poses) - 1)]
        poses = laid_on(world.terrain, character, poses, times, 0.0, self._level(state))
        now.phase, now.attempts = Phase.RISING, now.attempts + 1
        now.tracker = FloorTracker(self._controller.setup, character, poses, dt, state)

    def _level(self, state: State) -> float:
        """[m] the height of the body's lowest point."""
        character = self._controller.character
        return float(bottoms_of(hull_of(character), place(character, state.pose)).min())

    def _stand(self, state: State) -> None:
        """Hand the body back to its controller."""
        now, world = self._now, self._world
        if now.phase is Phase.RISING:
            left, to_path = self._last_time - world.time + _SPARE, self._controller.setup.settings.stick_to_path
            rest = rejoined(now.reference, now.left_at, state.pose, world.time, left, to_path)
            now.reference = plan_route(rest, world.terrain, self._level(state)).reference
            now.spans = tuple(span for span in floor_spans(now.reference) if span[0] > world.time)
        until = before_the_floor(now.spans)
        self._controller.take_over(window_of(now.reference, world.time, until, world.terrain, on_time=True), state)
        now.phase, now.tracker = Phase.ON_FEET, None

    def _times_until(self, ends: float, dt: float) -> Array:
        """[s] from now on. What ends near the end of the range goes on a little beyond it."""
        seconds = (self._last_time if ends > self._last_time - _SHORTEST_STAND else ends) - self._world.time
        return self._world.time + dt * np.arange(max(math.ceil(seconds / dt), 1) + round(FLOOR.run_out / dt) + 2)
