"""A plan made ready for tracking, and the detours that add steps to it."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from ..job import Array
from ..motion.signals import runs, smoothstep
from ..planning.extra_steps import with_extra_steps
from ..planning.plan import Caution, Plan, build_plan
from ..planning.terrain import Terrain
from .stepping import Stepper
from .targets import Targets

_LEAD_IN = 0.6  # [s] of a detour before the present
_SETTLING = 1.0  # [s] after its last extra step, before the main course takes over again
_RUN_OUT = 1.0  # [s] more, so that the plan's loose end is never followed


@dataclass(frozen=True)
class Course:
    """Times are on the main plan's clock [s]."""

    plan: Plan
    targets: Targets
    stepper: Stepper
    launching: Array  # (N,) rises to 1 over the moments before each flight
    ends: float = np.inf  # when a detour is over

    def __copy__(self) -> "Course":
        return replace(self, stepper=copy.copy(self.stepper))


def course_along(plan: Plan, stick_to_path: bool, ends: float = np.inf) -> Course:
    launching, samples = np.zeros(len(plan.down)), np.arange(len(plan.down))
    for start, _ in runs(~plan.down.any(axis=1)):
        launching[:start] = np.maximum(
            launching[:start], smoothstep(1.5 - (start - samples[:start]) * plan.reference.dt / 0.1)
        )
    return Course(plan, Targets(plan), Stepper(plan, stick_to_path), launching, ends)


def detour(
    main: Plan, clock: float, sides: tuple[int, ...], delay: float, shift: Array, terrain: Terrain
) -> Course | None:
    """The main plan around `clock`, with those feet stepping on the spot in turn after `delay` [s].

    Step adjustment then moves these steps like any others. `shift` (3,) [m] is how far the character
    is from the plan already. None if the clip's own steps leave no room.
    """
    reference, dt = main.reference, main.reference.dt
    first = max(round((clock - _LEAD_IN) / dt), 0)
    last = min(round((clock + delay + 0.45 * len(sides) + _SETTLING + _RUN_OUT) / dt), len(reference) - 1)
    steps = [
        step
        for step, stance in zip(main.footsteps, reference.stances, strict=True)
        if stance.start <= last and stance.end > first
    ]
    found = with_extra_steps(
        reference.window(first, last), steps, round((clock + delay) / dt) + 1 - first, sides, terrain
    )
    if found is None:
        return None
    window, steps, done = found
    ends = np.inf if last == len(reference) - 1 else (first + done) * dt + _SETTLING
    course = course_along(build_plan(window, steps, terrain, Caution()), False, ends)
    course.stepper.shifts[:] = shift
    return course
