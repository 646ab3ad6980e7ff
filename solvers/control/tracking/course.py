"""A plan made ready for tracking, and the detours that add steps to it."""

import copy
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...job import Array
from ...maths.signals import run_times, smoothstep
from ...planning.footsteps.extra_steps import with_extra_steps
from ...planning.footsteps.search import set_down_again
from ...planning.path.route import Route
from ...planning.plan import Plan, PlanParams, build_plan
from ...planning.terrain import Terrain
from ..targets import Targets
from .step_adjustment import StepAdjuster

_USUAL = PlanParams()
_AROUND_A_FLIGHT = 0.3  # [s]
_HIGH_STEP = 0.14  # [m]
_LEAD_IN = 0.6  # [s] of a detour before the present
_SETTLING = 1.0  # [s] after its last extra step, before the main course takes over again
_RUN_OUT = 1.0  # [s] more, so that the plan's loose end is never followed


@dataclass(frozen=True)
class Course:
    """Times are on the main plan's clock [s]."""

    plan: Plan
    targets: Targets
    stepper: StepAdjuster
    launching: Array  # (N,) rises to 1 over the moments before each flight
    alighting: Array  # (N,) and over the last moments of each
    spells: Array  # (N,) numbers the stretches in which the same points are down; -1 where care is needed
    ends: float = np.inf  # when a detour is over

    def __copy__(self) -> "Course":
        return replace(self, stepper=copy.copy(self.stepper))


def course_along(plan: Plan, stick_to_path: bool, ends: float = np.inf) -> Course:
    flying, dt = ~plan.down.any(axis=1) & ~plan.braced, plan.reference.dt
    launching = ~flying * smoothstep(1.5 - (run_times(~flying, dt)[1] + dt) / 0.1)
    alighting = flying * smoothstep(1.5 - run_times(flying, dt)[1] / 0.15)
    return Course(
        plan, Targets(plan), StepAdjuster(plan, stick_to_path), launching, alighting, _spells(plan, flying), ends
    )


def _spells(plan: Plan, flying: Array) -> Array:
    """See `Course`. Care is needed around a flight, on the edge of one foot, and over a hurdle or a high step."""
    spells = np.cumsum(np.diff(plan.down, axis=0, prepend=False).any(axis=1))
    spells[np.minimum(*run_times(~flying, plan.reference.dt)) < _AROUND_A_FLIGHT] = -1
    spells[plan.down.sum(axis=1) < 3] = -1
    for (before, step), (left, landed) in zip(pairwise(plan.footsteps), pairwise(plan.stances), strict=True):
        if step.hurdle > 0 or abs(step.shift[2] - before.shift[2]) > _HIGH_STEP:
            spells[left.start : landed.end] = -1  # both feet cross in that time
    return spells


def detour(
    main: Plan,
    clock: float,
    terrain: Terrain,
    sides: tuple[int, ...] = (),
    delay: float = 0.0,
    caution: PlanParams = _USUAL,
    resurvey: bool = False,
) -> Course | None:
    """The main plan made again for the `delay` [s] after `clock`, and then with those feet stepping on the spot.

    Step adjustment moves these steps like any others. None if the clip's own steps leave no room for them.
    With `resurvey`, the footsteps are first set down on the ground as it is now.
    """
    until = clock + delay + 0.45 * len(sides) + _SETTLING + _RUN_OUT
    route = Route(main.reference, list(main.footsteps)).during(clock - _LEAD_IN, until, terrain)
    window, steps = route.reference, route.footsteps
    if resurvey:
        steps = [
            set_down_again(step, stance, window, terrain) for step, stance in zip(steps, window.stances, strict=True)
        ]
    done = round((clock + delay - window.begins) / window.dt) + 1
    if sides:
        if (found := with_extra_steps(window, steps, done, sides, terrain)) is None:
            return None
        window, steps, done = found
    ends = np.inf if until >= main.reference.time(len(main.reference) - 1) else window.time(done) + _SETTLING
    return course_along(build_plan(window, steps, terrain, caution), not sides, ends)
