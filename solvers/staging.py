"""Get a job ready to roll: bodies fitted, at the standard size, in a world, with their routes planned."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .body.fit import Fit, fit_character
from .body.kinematics import place
from .body.overlap import with_solid_limbs
from .control.controller import Setup
from .control.muscles import with_keyed_strength
from .errors import SurefootError
from .job import Job, Performer
from .motion.clip import Clip
from .motion.planar import flattened_fit
from .motion.prepare import prepare_clip
from .motion.reference import Reference, build_reference, top_speed
from .planning.bracing import hangs_at_the_start, with_holds, without_stances_in_the_air
from .planning.route import plan_route
from .planning.start import check_torso_is_free, level_floor, start_level
from .simulation.culling import near_the_action
from .simulation.world import World
from .units import scaled_clip, scaled_job, standard_scale

_SELF_DRIVEN = ("SIMBICON", "LIMIT_CYCLE", "LEARNED")  # these go on beyond the clip, so they need the whole scene
_RUN_OUT = 1.5  # [s]
_SPRINT = 4.5  # [m/s] beyond which a stance is over in too few control steps


@dataclass(frozen=True)
class Role:
    """One performer, at the standard size."""

    performer: Performer
    clip: Clip
    fit: Fit


@dataclass(frozen=True)
class Cast:
    """A job at the standard size, which is `scale` times its own."""

    job: Job
    roles: list[Role]
    scale: float


def cast_job(job: Job) -> Cast:
    """Lay each clip out on the job's frames and fit a body to it."""
    if job.frame_count < 3 and not job.fit_only:
        raise SurefootError(f"The range holds only {job.frame_count} frames; choose a range of at least 3.")
    clips = [prepare_clip(performer, job) for performer in job.performers]
    scale = standard_scale(job.performers)
    job = replace(job, frame_count=max(len(clip.matrices) for clip in clips))
    clips = [_with_run_out(performer, clip, job) for performer, clip in zip(job.performers, clips, strict=True)]
    job = scaled_job(job, scale)
    roles = []
    for performer, clip in zip(job.performers, clips, strict=True):
        clip = scaled_clip(clip, scale)
        matrices = clip.matrices if len(clip.matrices) > 1 else clip.matrices[[0, 0]]
        roles.append(Role(performer, clip, fit_character(performer, matrices, job.fps)))
    if max(top_speed(role.fit, job.fps) for role in roles) > _SPRINT:
        job = replace(job, control_rate=2 * job.control_rate)
    if any(performer.settings.method in _SELF_DRIVEN for performer in job.performers):
        return Cast(job, roles, scale)
    path = np.concatenate([role.fit.poses.root for role in roles])
    return Cast(replace(job, colliders=near_the_action(job.colliders, path)), roles, scale)


def _with_run_out(performer: Performer, clip: Clip, job: Job) -> Clip:
    """A pushed cycle, repeated beyond the range: hurried steps get ahead of the clip, and must not run out of it."""
    settings = performer.settings
    if not performer.pushes or clip.period is None or settings.loop != "OFF" or settings.method in _SELF_DRIVEN:
        return clip
    return prepare_clip(performer, replace(job, frame_count=job.frame_count + round(_RUN_OUT * job.fps)))


def set_up(role: Role, world: World, progress: Callable[[], None] = lambda: None) -> Setup:
    """Find the ground, adding a floor if the scene has none, and plan the footsteps on it."""
    fit = flattened_fit(role.fit, world.job.fps) if role.performer.settings.planar else role.fit
    performer, job = role.performer, world.job
    reference = build_reference(fit, job.fps, performer.contacts, job.first_frame)
    character = with_keyed_strength(
        with_solid_limbs(reference.character, reference.poses, reference.dt), performer.muscles
    )
    reference = replace(reference, character=character)
    _check_start(reference, world, 0.0)
    hanging = hangs_at_the_start(performer, job)
    level = start_level(reference, world)
    if level is None:
        world.add_colliders((level_floor(reference, hanging),))
    if level is None or hanging:
        level = reference.floor
    _check_start(reference, world, level - reference.floor)
    reference = without_stances_in_the_air(
        with_holds(reference, performer, world.job, world, level - reference.floor), world
    )
    route = plan_route(reference, world, level, world.names, job.first_frame)
    return Setup(route, world, role.performer, role.clip, progress)


def _check_start(reference: Reference, world: World, lift: float) -> None:
    character = reference.character
    trunk = place(character, reference.poses[0]).origins[[0, character.link_for("head", "chest", "spine")]]
    check_torso_is_free(
        reference, trunk + np.array([[0, 0, lift], [0, 0, lift + 0.01]]), world, world.names, world.job.first_frame
    )
