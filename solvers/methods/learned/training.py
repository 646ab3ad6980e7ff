"""Learn a lesson: demonstrate it, vary it, then test the result and refine it where it fails."""

import copy
from dataclasses import replace
from itertools import product

import numpy as np

from ...body.kinematics import Pose, State
from ...control.distress import distress
from ...job import Array
from ...simulation.world import Command
from ..rectify.follower import BEAT
from ..rectify.track import leg_channels
from ..rectify.windows import Effort
from .lessons import Lesson
from .pilot import Pilot
from .skill import Knowledge, Skill, joined
from .teacher import Teacher, setting_off

_NUDGE, _NUDGED_EVERY = 0.11, 0.4  # [m/s] the usual jolt of a varied run, and [s] between two
_PUSHED_PHASES = 6
_PUSHES = np.array([0.35, -0.35, 0.65, -0.65])  # [m/s] that the balance skill is shown
_RECOVERY, _LOOK_AHEAD = 1.3, 0.6  # [s] of a recovery that is learned, and of track after it
_STUMBLE = 0.6  # distress from which a jolted run is no example
_ROLL_BACK = 0.6  # [s]
_STRICT = 1.15  # distance that counts as abnormal while a skill is tested
_RESCUE = Effort(rollouts=1.0, close_enough=0.06, persistence=0.0, drift=0.0)


def demonstrated(teacher: Teacher, lesson: Lesson, variations: int) -> Knowledge:
    """The rectified lesson, and that many more runs of it that are jolted now and then."""
    start = setting_off(lesson.track, lesson.track.state(0))
    base = teacher.show(lesson, lesson.track, 0, start, lesson.last, teacher.effort)
    random, samples = np.random.default_rng(0), [base.samples]
    for _ in range(variations):
        at, now = 0, start
        while at < min(lesson.last, len(base.moments) - 1):
            steps = BEAT * max(round(random.uniform(0.5, 1.5) * _NUDGED_EVERY / (BEAT * lesson.dt)), 1)
            jolted = replace(now, state=_jolted(teacher, now.state, _NUDGE * random.standard_normal(2)))
            run = teacher.show(lesson, base.track[at:], at, jolted, min(steps, lesson.last - at), None)
            at = min(at + steps, len(base.moments) - 1)
            is_clean = run.is_sound and run.worst < _STUMBLE
            samples += [run.samples] * is_clean
            now = run.moments[-1] if is_clean else base.moments[at]
    displacement = base.track.offsets[..., leg_channels(teacher.character)].astype(np.float16)
    return Knowledge(lesson.outline(), displacement, joined(*samples))


def _jolted(teacher: Teacher, state: State, change: Array) -> State:
    """With `change` (2,) [m/s], forward and to the left, added to the whole body's velocity."""
    velocity = state.velocity.copy()
    velocity[:3] += teacher.character.in_plane(teacher.features.facing[:, :2] @ change)
    return State(state.pose, velocity)


def with_balance(teacher: Teacher, lesson: Lesson, known: Knowledge) -> Knowledge:
    """Learn recoveries from pushes all round a stationary lesson. They are not the scene's own pushes."""
    if lesson.steps is None:
        track, steps, pushes = teacher.rectified(lesson, known), round(_RECOVERY / lesson.dt), _PUSHES
        phases = np.arange(_PUSHED_PHASES) / _PUSHED_PHASES * lesson.stretch.period
    else:
        lesson, phases = lesson.steps, np.zeros(1)
        track, steps, pushes = lesson.track, lesson.last, np.r_[_PUSHES, 0.77 * _PUSHES]
    samples: list[Skill] = []
    for at in np.unique(np.minimum(phases / lesson.dt, max(lesson.last - 2 * BEAT, 0)).astype(int)).tolist():
        for push, way in product(pushes, np.eye(2)[: 2 if teacher.character.plane is None else 1]):
            start = setting_off(track[at:], _jolted(teacher, track.state(at), push * way))
            run = teacher.show(lesson, track[at:], at, start, steps, None)
            samples += [run.samples] * run.is_sound
    return replace(known, balance=joined(*samples)) if samples else known


def refine(teacher: Teacher, pilot: Pilot, state: State, step: int) -> None:
    """Warp the nearest run to start from `state`, rectify it, and add it to the skill that is in control."""
    lesson, known = pilot.followed, pilot.knowledge[pilot.stage]
    at = lesson.earliest_like(round(pilot.clock / lesson.dt))
    track, steps = lesson.track[at:], lesson.last - at
    if lesson is pilot.lesson:
        track = teacher.rectified(lesson, known)[at : at + round((_RECOVERY + _LOOK_AHEAD) / lesson.dt)]
        steps = round(_RECOVERY / lesson.dt)
    if min(len(track), steps) <= 2 * BEAT:
        return
    track = teacher.warped(track, state, pilot.level - lesson.floor)
    start = setting_off(track, state, step)
    run = teacher.show(lesson, track, at, start, steps, None)
    if not run.is_sound:  # the search is for when the teacher's feedback does not find the way back
        run = teacher.show(lesson, track, at, start, steps, _RESCUE)
    if run.is_sound:
        if pilot.is_recovering and known.balance is not None:
            known = replace(known, balance=joined(known.balance, run.samples))
        else:
            known = replace(known, skill=joined(known.skill, run.samples))
        pilot.learn(replace(known, refinements=known.refinements + 1))


def trouble(pilot: Pilot, pose: Pose) -> float:
    """On the scale of `Controller.distress`: how far the body has sunk or tipped, and at least 1 once it is lost."""
    lesson = pilot.followed
    wanted = lesson.track.poses[pilot.advice.at]
    lifted = Pose(wanted.root + np.array([0.0, 0.0, pilot.level - lesson.floor]), wanted.joints)
    return max(distress(pose, lifted), float(pilot.is_lost))


def proven(teacher: Teacher, lesson: Lesson, known: Knowledge, proof: float, attempts: int) -> Knowledge:
    """Run a gait's skill, refining it after each failure, until it lasts `proof` seconds or `attempts` are spent."""
    trials, back = teacher.rectifier.trials, round(_ROLL_BACK / (BEAT * lesson.dt))
    state, history = lesson.track.state(0), list[tuple[State, Pilot]]()
    for _ in range(attempts):
        with trials.stage(history[-1][0] if history else state, 0) as world:
            if not history:
                history.append((state, Pilot(teacher.character, world, teacher.features, [lesson], (known,), _STRICT)))
            state, pilot = history[-1][0], history[-1][1].in_world(world)
            pilot.learn(known)
            while world.time < proof and trouble(pilot, state.pose) < 1:
                teacher.rectifier.progress()
                for _ in range(BEAT):
                    world.step([Command(pilot.torques(state))])
                    state = world.multibodies[0].state()
                history.append((state, copy.copy(pilot)))
        if world.time >= proof:
            break
        del history[max(len(history) - back, 1) :]
        state, pilot = history[-1]
        pilot.learn(known)
        refine(teacher, pilot, state, 0)
        if pilot.knowledge[0] is known:  # it was too late to be saved from there
            del history[max(len(history) - back, 1) :]
        known = pilot.knowledge[0]
    return known
