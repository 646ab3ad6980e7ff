"""What to suggest for a stretch that went wrong. Advice needs evidence in the rollout that it can help."""

import math

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY
from ..job import Push
from ..planning.get_up import can_get_up
from ..rollout.blow_up import hardest_mover
from ..rollout.rollout import Actor

_LEAD_UP = 1.5  # [s] before the trouble in which its cause is sought
_AT_ITS_LIMIT = 0.97
_STRAINING = 0.05  # [s] at the cap, from which more strength would be used
_ODD_GRAVITY = 0.5  # share by which it differs from the Earth's
_WEAK = 0.5  # keyed Strength or Stiffness
_MOST_ASSIST, MOST_STRENGTH = 10.0, 20.0  # that the panel takes


def push_before(actor: Actor, frame: int) -> Push | None:
    """The last push that acted shortly before this frame, counted from 0."""
    job = actor.controller.world.job
    since = {push: (frame + job.first_frame - push.frame) / job.fps for push in actor.pushes if any(push.force)}
    recent = [push for push, time in since.items() if 0 <= time <= _LEAD_UP + push.duration]
    return min(recent, key=since.__getitem__, default=None)


def against_falling(actor: Actor, frame: int) -> list[str]:
    controller, settings = actor.controller, actor.controller.setup.settings
    if not controller.braces:
        return []
    job, push = controller.world.job, push_before(actor, frame)
    mover = hardest_mover(job, actor.moments[max(frame - round(_LEAD_UP * job.fps), 0) : frame + 1])
    advice = [f'weaken "{push.name}"'] if push else []
    advice += [f'soften the blow from "{mover}"'] if mover else []
    if mover or actor.is_knocked_down(frame):
        return advice
    if controller.can_assist and not settings.assist:
        advice.append("turn Assist on")
    elif controller.can_assist and settings.assist_strength < _MOST_ASSIST and _wants_more_assist(actor, frame):
        advice.append("raise Assist Strength")
    if settings.effort == "DRAFT":
        advice.append("set Effort to Final")
    return [*advice, *_for_any_trouble(actor, frame, frame)]


def against_straying(actor: Actor, first: int, last: int, from_path: bool) -> list[str]:
    settings, advice = actor.controller.setup.settings, []
    if not actor.controller.braces:
        return []
    if from_path and not settings.stick_to_path:
        advice.append("turn Stick to Path on")
    if settings.planar and _leaves_its_plane(actor):
        advice.append("turn Planar off")
    return [*advice, *_for_any_trouble(actor, first, last)]


def for_getting_up(actor: Actor) -> str:
    """Why a body that was to get up has not, and the remedy."""
    controller, settings = actor.controller, actor.controller.setup.settings
    if not controller.can_take_over:
        return "this method cannot get up; use the Auto method"
    if not can_get_up(controller.character):
        return "a planar character cannot get up; turn Planar off"
    if not actor.supervisor.has_given_up_rising:
        return "it has had no time to get up; make the range longer"
    return f"it failed to get up; {'clear the ground around it' if settings.assist else 'turn Assist on'}"


def worded(advice: list[str], purpose: str) -> str:
    """The end of a sentence, such as '; to keep it up, turn Assist on, or ease the motion there'."""
    listed = ", ".join([*advice[:-1], f"or {advice[-1]}"] if len(advice) > 1 else advice)
    return f"; to {purpose}, {listed}" if advice else ""


def _for_any_trouble(actor: Actor, first: int, last: int) -> list[str]:
    controller, advice = actor.controller, []
    fps, muscles = controller.world.job.fps, controller.setup.performer.muscles
    frames = slice(max(first - round(_LEAD_UP * fps), 0), last + 1)
    if muscles is not None:
        keys = {"Strength": muscles.strength[frames], "Stiffness": muscles.stiffness[frames]}
        advice += [f"key more {name}" for name, values in keys.items() if values.min(initial=1.0) < _WEAK]
    if controller.setup.settings.max_strength < MOST_STRENGTH and _strains_at_the_cap(actor, frames):
        advice.append("raise Most Strength")
    if (flight := controller.setup.route.reference.impossible_flight()) is not None:
        advice.append(f"add ground or a Contact in frames {flight[0]} to {flight[1]}, where no foot is down")
    if math.dist(controller.world.job.gravity, (0, 0, -STANDARD_GRAVITY)) > _ODD_GRAVITY * STANDARD_GRAVITY:
        advice.append("bring Gravity nearer to the Earth's")
    if controller.sturdier_method:
        advice.append(f"try the {controller.sturdier_method} method")
    return [*advice, "ease the motion or the scene there"]


def _wants_more_assist(actor: Actor, frame: int) -> bool:
    """Whether all the assist that the setting allows was used, or tried in vain, on the way to this frame."""
    world, allowed = actor.controller.world, actor.controller.setup.settings.assist_strength
    bounds = (
        _AT_ITS_LIMIT
        * allowed
        * STANDARD_GRAVITY
        * actor.multibody.character.mass
        * actor.multibody.character.assist_shape
    )
    last = frame * world.steps_a_frame
    wrenches = [command.pelvis_wrench for command in actor.commands[max(last - round(_LEAD_UP / world.dt), 0) : last]]
    is_short = any(0 <= frame - each < 2 * _LEAD_UP * world.job.fps for each in actor.short_of_assist)
    return (
        not allowed or is_short or any(wrench is not None and (np.abs(wrench) >= bounds).any() for wrench in wrenches)
    )


def _strains_at_the_cap(actor: Actor, frames: slice) -> bool:
    """Whether a joint that would have been given more, but for Most Strength, used all that it had."""
    world, character = actor.controller.world, actor.multibody.character
    commands = actor.commands[frames.start * world.steps_a_frame : frames.stop * world.steps_a_frame]
    cap = character.max_strength * character.athlete_torques
    is_cut = character.per_dof(np.array([link.wanted_torque for link in character.links]))[3:] > cap
    torques = np.abs([command.torques for command in commands]).reshape(-1, len(cap))
    return bool(((torques >= _AT_ITS_LIMIT * cap) & is_cut).any(axis=1).sum() * world.dt >= _STRAINING)


def _leaves_its_plane(actor: Actor) -> bool:
    """Whether the clip turns or goes sideways, which Planar takes out of it."""
    setup, plane = actor.controller.setup, actor.multibody.character.plane
    bones = [setup.performer.skeleton.names.index(setup.performer.bone_map[f"thigh.{side}"]) for side in "LR"]
    left, right = (setup.clip.matrices[:, bone, :3, 3] for bone in bones)
    facing = np.abs((left - right) @ plane) / np.linalg.norm(left - right, axis=1)
    return bool(np.ptp(left @ plane) > 0.3 or facing.min() < 0.8)
