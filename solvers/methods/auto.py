"""AUTO: the tracker, which thinks half as often while nothing is happening."""

import math

from ..body.kinematics import State
from ..control.controller import Actuation, Remedy, Setup
from ..control.tracking.tracker import Tracker

_CALM_STEPS = 2  # control steps for which one solution serves
_CALM_ERROR = 0.03  # [m] of the capture point; the next step may be out of its place by twice as much
_CALM_PACE = 0.05  # share by which the steps are hurried or slowed


class Auto(Tracker):
    """Retries, and scenes in which something else moves or is held, always get a solution for each step."""

    can_take_over, sturdier_method = True, ""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        world, performer = setup.world, setup.performer
        self._is_plain = world.is_quiet and performer.muscles is None and not setup.route.reference.holds
        self._is_retrying = False

    def apply(self, remedy: Remedy | None) -> None:
        super().apply(remedy)
        self._is_retrying = remedy is not None

    def act(self, state: State) -> Actuation:
        steps = _CALM_STEPS if self._is_calm() else 1
        actuation = self.respond(self.footwork.look(state, steps))
        return Actuation(actuation.torques, actuation.pelvis_wrench, steps)

    def _is_calm(self) -> bool:
        """Whether the body is in balance and on the ground, with no contact about to be made or broken."""
        world, footwork = self.world, self.footwork
        if not self._is_plain or self._is_retrying or world.steps_left_in_frame < _CALM_STEPS:
            return False
        if max(footwork.capture_error, math.hypot(*footwork.stride) / 2) > _CALM_ERROR:
            return False
        if abs(footwork.pace - 1) > _CALM_PACE or world.felt_push(self.character).any():
            return False
        course = footwork.course
        first, last = (course.targets.sample(footwork.clock + step * world.dt) for step in (0.5, _CALM_STEPS - 0.5))
        return bool(course.spells[first] == course.spells[last] >= 0)
