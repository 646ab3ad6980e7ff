"""Get a job ready to roll: bodies fitted, at the standard size, in a world, with their routes planned."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..body.fit import Fit, fit_character
from ..body.overlap import with_solid_limbs
from ..control.controller import Setup
from ..control.looseness import link_looseness, with_looseness
from ..control.muscles import with_keyed_strength
from ..errors import SurefootError
from ..job import Job, Performer
from ..messages import Message, message
from ..methods.registry import controller_class
from ..motion.carrying import without_carrying
from ..motion.clip import Clip
from ..motion.floor_spans import floor_spans
from ..motion.follow_through import with_follow_through
from ..motion.get_up_action import get_up_poses
from ..motion.landmarks import find_landmarks
from ..motion.lead_in import with_run_out
from ..motion.planar import flattened_fit
from ..motion.prepare import prepare_clip
from ..motion.reference import Reference, build_reference, top_speed
from ..planning.holds import hangs_at_the_start, with_holds
from ..planning.path.route import plan_route
from ..planning.path.start import check_torso_is_free, ground_at_start, level_floor, start_level
from ..planning.terrain import LevelGround, Terrain
from ..simulation.culling import near_the_action
from ..simulation.world import World
from .units import scaled_bones, scaled_job, standard_scale

_RUN_OUT = 1.5  # [s] of a cycle
_BORROWED_RUN_OUT = 0.8  # [s] of any other clip, which must have that much after a moment like its last
_IN_THE_AIR = 0.25  # [m] over the ground, beyond what a capture's floor may be off by
_SPRINT = 4.5  # [m/s] beyond which a stance is over in too few control steps


@dataclass(frozen=True)
class FittedClip:
    """One performer at the standard size, which is `scale` times its own."""

    performer: Performer
    clip: Clip
    fit: Fit
    scale: float


@dataclass(frozen=True)
class PreparedJob:
    """A job at the standard size, which is `scale` times its own."""

    job: Job
    fitted: list[FittedClip]
    scale: float


def prepare_job(job: Job) -> PreparedJob:
    """Lay each clip out on the job's frames and fit a body to it."""
    if job.frame_count < 3 and not job.fit_only:
        raise SurefootError(f"The range holds only {job.frame_count} frames; choose a range of at least 3.")
    job = replace(
        job, performers=tuple(with_looseness(without_carrying(each, job), job.frame_count) for each in job.performers)
    )
    clips = [prepare_clip(performer, job) for performer in job.performers]
    scale = standard_scale(job.performers)
    job = replace(job, frame_count=max(len(clip.matrices) for clip in clips))
    clips = [_with_run_out(performer, clip, job) for performer, clip in zip(job.performers, clips, strict=True)]
    job = scaled_job(job, scale)
    fitted = []
    for performer, clip in zip(job.performers, clips, strict=True):
        clip = replace(clip, matrices=scaled_bones(clip.matrices, scale))
        matrices = clip.matrices if len(clip.matrices) > 1 else clip.matrices[[0, 0]]
        fitted.append(FittedClip(performer, clip, fit_character(performer, matrices, job.fps), scale))
    if max(top_speed(each.fit, job.fps) for each in fitted) > _SPRINT:
        job = replace(job, control_rate=2 * job.control_rate)
    if any(controller_class(performer.settings.method).is_self_driven for performer in job.performers):
        return PreparedJob(job, fitted, scale)
    path = np.concatenate([each.fit.poses.root for each in fitted])
    return PreparedJob(replace(job, colliders=near_the_action(job.colliders, path)), fitted, scale)


def _with_run_out(performer: Performer, clip: Clip, job: Job) -> Clip:
    """A pushed clip, carried on beyond the range: hurried steps get ahead of it, and must not run out of it."""
    settings = performer.settings
    if not performer.pushes or settings.loop != "OFF" or controller_class(settings.method).is_self_driven:
        return clip
    if clip.period is None:
        return with_run_out(clip, round(_BORROWED_RUN_OUT * job.fps), find_landmarks(performer), job.fps)
    return prepare_clip(performer, replace(job, frame_count=job.frame_count + round(_RUN_OUT * job.fps)))


def set_up(fitted: FittedClip, world: World, progress: Callable[[], None] = lambda: None) -> Setup:
    """Find the ground, adding a floor if the scene has none, and plan the footsteps on it."""
    performer, reference = fitted.performer, _reference(fitted, world.job)
    check_torso_is_free(reference, 0.0, world.terrain)
    terrain, level, warnings = _ground(performer, reference, world)
    lift = level - reference.floor
    check_torso_is_free(reference, lift, world.terrain)
    reference = with_holds(reference, performer, world.job, terrain, lift)
    if performer.muscles is not None:
        reference = with_follow_through(reference, np.maximum(link_looseness(reference, performer.muscles), 0.0))
    route = plan_route(reference, terrain, level)
    setup = Setup(route, world, terrain, performer, fitted.clip, fitted.fit, fitted.scale, progress, warnings)
    return _with_floor_work(setup)


def _with_floor_work(setup: Setup) -> Setup:
    """With what the supervisor needs to relieve the controller."""
    performer, reference, job = setup.performer, setup.route.reference, setup.world.job
    is_supervised = controller_class(performer.settings.method).can_take_over
    if is_supervised:
        setup = replace(setup, floor_spans=floor_spans(reference))
    if is_supervised and performer.settings.after_fall == "GET_UP" and performer.get_up is not None:
        action = replace(performer.get_up, matrices=scaled_bones(performer.get_up.matrices, setup.scale))
        poses = get_up_poses(action, performer, setup.fit, job.fps, reference.dt)
        reference = reference.with_character(reference.character.with_room_for(poses.joints))
        setup = replace(setup, route=replace(setup.route, reference=reference), get_up=poses)
    return setup


def _reference(fitted: FittedClip, job: Job) -> Reference:
    performer = fitted.performer
    fit = flattened_fit(fitted.fit, job.fps) if performer.settings.planar else fitted.fit
    reference = build_reference(fit, job.fps, performer.contacts, job.first_frame)
    character = with_solid_limbs(reference.character, reference.poses, reference.dt)
    return reference.with_character(with_keyed_strength(character, performer.muscles))


def _ground(performer: Performer, reference: Reference, world: World) -> tuple[Terrain, float, tuple[Message, ...]]:
    """What to plan on, the height [m] at which the clip's floor is to be, and any warning."""
    below, hanging = ground_at_start(reference, world.terrain), hangs_at_the_start(performer, world.job)
    may_drop = not controller_class(performer.settings.method).needs_ground and not performer.grips
    if may_drop and below is not None and reference.floor - below[0] > _IN_THE_AIR:
        return LevelGround(reference.floor, world.gravity), reference.floor, ()
    level = start_level(reference, world.terrain)
    if level is not None:
        return world.terrain, reference.floor if hanging else level, ()
    if below is not None and hanging:
        return world.terrain, reference.floor, ()
    world.add_colliders((level_floor(reference, hanging),))
    if below is None:
        return world.terrain, reference.floor, ()
    warning = message("unseen_floor", performer.name, world.job.first_frame, ground=world.names[below[1]])
    return world.terrain, reference.floor, (warning,)
