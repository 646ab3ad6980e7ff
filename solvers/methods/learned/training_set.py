"""From a route to the lessons that are learned from it."""

from dataclasses import replace

import numpy as np

from ...body.kinematics import State
from ...control.controller import Setup
from ...errors import SurefootError
from ...job import Array, Job
from ...motion.reference import Reference
from ...planning.footsteps.extra_steps import with_extra_steps
from ...planning.path.route import Route, plan_route, window_of
from ...planning.path.start import level_floor
from ...simulation.world import World
from ..rectify.follower import BEAT
from ..rectify.track import Track, plan_for_servos, track_of
from .blends import with_blends
from .lessons import Lesson
from .stretches import TRANSITION, ClipSection, stretches_of

_STEPPING = 2.8  # [s] for four steps, and to come to rest
_CLEARANCE = 0.05  # [m] under a swing: regression is less exact still than servos on a track
_MARGIN = 0.6  # [s] planned on either side of a lesson, since a plan's ends are loose


def level_job(setup: Setup) -> Job:
    """The scene in which everything is learned: an empty floor under the clip's feet."""
    return replace(setup.world.job, performers=(), colliders=(level_floor(setup.route.reference, hanging=False),))


def lessons_for(setup: Setup) -> tuple[list[Lesson], Reference]:
    """The lessons in order, and the reference whose times they use. Raises SurefootError if the clip has no cycle."""
    reference, period = setup.route.reference, setup.clip.period
    rates = np.diff(reference.frames) / reference.dt
    is_even = np.ptp(rates) < 1e-6 * rates[0]  # unless the scene makes it stop or slow down
    stretches = stretches_of(reference, period / float(rates[0]) if period and is_even else None)
    if (blended := with_blends(reference, stretches)) is not reference and (anew := stretches_of(blended, None)):
        reference, stretches = blended, anew
    if not stretches:
        raise SurefootError(
            f'LEARNED needs a cycle, and the clip of "{setup.performer.name}" has no stride that repeats within '
            "the range; choose RECTIFY or AUTO, which take any clip."
        )
    lessons = []
    with World(level_job(setup)) as level:
        for stretch in stretches:
            setup.progress()
            track = _level_track(reference, stretch, level)
            takes_no_steps = stretch.kind != TRANSITION and track.standing.all()
            steps = _steps_on_the_spot(reference, stretch, level) if takes_no_steps else None
            lessons.append(Lesson(stretch, track, reference.floor, level.dt, steps))
    return lessons, reference


def _level_route(reference: Reference, at: Array, level: World) -> Route:
    return plan_route(reference.retimed(at), level.terrain, reference.floor)


def _level_track(reference: Reference, stretch: ClipSection, level: World) -> Track:
    first = max(round((stretch.begins - _MARGIN) / reference.dt), 0)
    last = min(round((stretch.learned_until + _MARGIN) / reference.dt), len(reference) - 1)
    route = _level_route(reference, np.arange(first, last + 1.0), level)
    begins, ends = (round((time - first * reference.dt) / level.dt) for time in (stretch.begins, stretch.learned_until))
    return track_of(plan_for_servos(route.reference, level.terrain, _CLEARANCE), level.dt)[begins : ends + 1]


def _steps_on_the_spot(reference: Reference, stretch: ClipSection, level: World) -> Lesson | None:
    """The stretch's first pose, taking steps at once. The teacher's feedback moves them to catch a push."""
    lead = round(_MARGIN / reference.dt)
    held = np.full(lead + round(_STEPPING / reference.dt), round(stretch.begins / reference.dt), float)
    route = _level_route(reference, held, level)
    if (found := with_extra_steps(route.reference, lead, (0, 1, 0, 1), level.terrain)) is None:
        return None
    track = track_of(plan_for_servos(found[0], level.terrain), level.dt)[round(_MARGIN / level.dt) - BEAT :]
    return Lesson(ClipSection(TRANSITION, 0.0, _STEPPING - _MARGIN), track, reference.floor, level.dt)


def first_state(setup: Setup) -> State:
    """How the clip begins, on the scene's own ground."""
    window = window_of(setup.route.reference, 0.0, 3 * _MARGIN, setup.world.terrain)
    return track_of(plan_for_servos(window, setup.world.terrain, _CLEARANCE), setup.world.dt).state(0)
