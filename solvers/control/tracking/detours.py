"""Short plans that stand in for the main one: with steps that the clip does not have, or from the actual state."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...body.kinematics import State
from ...job import Array
from ...maths.rotations import length
from ...planning.actual_state import with_actual_contacts
from ...planning.footsteps.extra_steps import with_extra_steps
from ...planning.footsteps.footholds import set_down
from ...planning.params import PlanParams
from ...planning.path.route import window_of
from ...planning.plan import Plan, build_plan
from ...planning.terrain import Terrain
from ..observation import Observation
from ..params import TrackingParams
from .course import Course

_USUAL = PlanParams()
_LEAD_IN = 0.6  # [s] of a detour before the present
_A_STEP = 0.45  # [s]
_SETTLING = 1.0  # [s] after its last extra step, before the main course takes over again
_RUN_OUT = 1.0  # [s] more, so that the plan's loose end is never followed


def detour(
    main: Plan,
    clock: float,
    terrain: Terrain,
    delay: float,
    legs: Sequence[int] = (),
    params: PlanParams = _USUAL,
    start: State | None = None,
) -> Course | None:
    """The main plan made again for the `delay` [s] after `clock`, and then with those legs stepping on the spot.

    Step adjustment moves these steps like any others. None if the clip's own steps leave no room for them.
    With a `start` it sets off from that state, and otherwise from the main plan's, on the props as they are by now.
    """
    reference, until = main.reference, clock + delay + _A_STEP * len(legs) + _SETTLING + _RUN_OUT
    window = window_of(reference, clock - _LEAD_IN * (start is None), until, terrain, on_time=start is not None)
    if start is not None and abs(window.begins - clock) > 1e-6:  # too little of the clip is left
        return None
    if start is not None:
        window = with_actual_contacts(window, start, terrain)
    elif not terrain.is_still:
        loose = [each for each in window.schedule.stances if not terrain.is_animated(each.surface.collider)]
        window = replace(window, schedule=window.schedule.edited(loose, [set_down(s, window, terrain) for s in loose]))
    done = round((clock + delay - window.begins) / window.dt) + 1
    if legs:
        if (found := with_extra_steps(window, done, legs, terrain)) is None:
            return None
        window, done = found
    ends = np.inf if until >= reference.time(len(reference) - 1) else window.time(done) + _SETTLING
    return Course(build_plan(window, terrain, params, start), ends)


def steps_needed(
    course: Course, now: Observation, clock: float, residual: complex, shifts: Array, params: TrackingParams
) -> tuple[tuple[int, ...], float]:
    """The legs that are to step, and the delay [s]: if the capture point has left the feet and the clip has no step
    coming, or to even the feet afterwards.

    `residual` [m] is the capture error that no step will catch, and `shifts` (K, 3) are the feet's from the plan.
    """
    plan, standing, error, character = now.plan, now.standing, abs(residual), now.dynamics.character
    if math.hypot(*now.target.com[1, :2].tolist()) > params.standing_speed or not standing.any():
        return (), 0.0
    is_untidy = length(np.ptp(shifts[:, :2], axis=0)) >= params.untidy
    if (error < params.least_error and not is_untidy) or plan.loads[now.sample].sum() > params.landing_load:
        return (), 0.0
    coming = (plan.reference.time(each.start - 0.5) for each in plan.schedule.stances if each.start > now.sample)
    wait, way = next(coming, np.inf) - clock, np.array([residual.real, residual.imag]) / (error + 1e-9)
    shares = course.capture.shares[now.sample]
    reaches = (now.ground.points - plan.pressure[now.sample] - shares @ shifts)[:, :2] @ way
    if wait > 0.5 and error > max(reaches[now.down].max() + 0.015, params.least_error):
        if not standing.all():
            return (int(standing.argmin()),), 0.0
        ahead = [reaches[leg.points].mean() for leg in character.legs]
        sideways = abs(way @ plan.poses.joints[now.sample, 0, :2, 1]) > 0.6
        first = int(np.argmax(ahead) if sideways else np.argmin(ahead))
        if (second := character.partners[first]) >= 0:
            return (second, first, second) if params.other_foot_first else (first, second, first), 0.0
    elif wait > 1.5 and is_untidy and standing.all() and error < 0.03:
        return (int(shares.argmin()),), 0.5
    return (), 0.0
