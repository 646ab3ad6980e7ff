"""Say what happened in a rollout, in the animator's terms."""

import numpy as np

from .body.anatomy import STANDARD_GRAVITY, kind_of
from .control.ladder import Stretch
from .control.rollout import Actor
from .job import SIDES, ContactOverride, Report
from .messages import Message, message
from .motion.reference import Reference
from .motion.signals import runs
from .simulation.world import World

_BUMP = 0.25  # body weights


def build_report(actor: Actor, stretches: list[Stretch]) -> Report:
    """`stretches` are this actor's own."""
    setup, world, fell_at = actor.controller.setup, actor.controller.world, actor.fell_at
    name, first = actor.figure.character.name, world.job.first_frame
    said = [*setup.clip.warnings, *setup.warnings, *setup.route.warnings]
    said += _bumps(actor, first) + _lost_grips(actor, world)
    lead = np.array([moment.clip_frame - frame for frame, moment in enumerate(actor.moments[:fell_at])])
    if not setup.route.warnings and len(lead) and np.abs(lead).max() > 1.5:
        frame = first + int((np.abs(lead) > 0.5).argmax())
        said.append(message("retimed", name, frame, lead=f"{np.abs(lead).max():.0f}"))
    helped = np.array(
        [command.pelvis_wrench is not None and command.pelvis_wrench.any() for command in actor.commands], bool
    )
    assisted = np.append(False, helped.reshape(-1, world.steps_a_frame).any(axis=1))
    if assisted.any():
        spans = ", ".join(f"{first + start}-{first + end - 1}" for start, end in runs(assisted)[:6])
        spans += " and more" * (len(runs(assisted)) > 6)
        said.append(message("assisted", name, *(first + np.flatnonzero(assisted)[[0, -1]]), spans=spans))
    if fell_at is not None:
        settings = setup.settings
        remedy = "raise Assist Strength" if settings.assist else "turn Assist on"
        remedy = remedy if settings.method == "AUTO" else "use the Auto method"
        advice = f"; to keep it up, {remedy}, or ease the motion or the scene there" if actor.controller.braces else ""
        said.append(message("falls", name, first + fell_at, advice=advice))
    return Report(
        fell=fell_at is not None,
        fell_frame=None if fell_at is None else first + fell_at,
        assisted_frames=tuple((first + np.flatnonzero(assisted)).tolist()),
        stretches=tuple((first + stretch.first, first + stretch.last, stretch.rung) for stretch in stretches),
    ).with_messages(*said)


def _lost_grips(actor: Actor, world: World) -> list[Message]:
    said, last = [], world.job.first_frame + world.job.frame_count - 1
    for hand in world.hands_of(actor.figure.character).values():
        grip, who = hand.grip, actor.figure.character.name
        if hand.state.slipped_at is not None:
            said.append(message("grip_slips", grip.collider, hand.state.slipped_at, hand=grip.part, character=who))
        elif hand.state.closed_at is None and grip.first_frame <= last and grip.last_frame >= world.job.first_frame:
            said.append(message("grip_misses", grip.collider, grip.first_frame, hand=grip.part, character=who))
    return said


def contacts_used(reference: Reference, first_frame: int) -> tuple[ContactOverride, ...]:
    """The stances and holds, by the clip's frames."""
    character, frames = reference.character, first_frame + reference.frames
    spans = [(f"foot.{SIDES[stance.side]}", stance.start, stance.end) for stance in reference.stances]
    for hold in reference.holds:
        if hold.grip is None:
            part = character.links[character.points.links[hold.point]].part
            spans.append((part, hold.start, hold.end))
    return tuple(
        ContactOverride(part, float(frames[start]), float(frames[end - 1]), True) for part, start, end in spans
    )


def _bumps(actor: Actor, first_frame: int) -> list[Message]:
    """The first hard knock against each object, other than feet on the ground."""
    character, bumps = actor.figure.character, {}
    for frame, moment in enumerate(actor.moments[: actor.fell_at]):
        for touch in moment.touches:
            kind = kind_of(character.links[touch.link].part)
            if (
                touch.force > _BUMP * STANDARD_GRAVITY * character.mass
                and abs(touch.normal[2]) < 0.5
                and touch.other not in bumps
            ):
                part = kind.replace("_", " ")
                bumps[touch.other] = message(
                    "bump", touch.other, first_frame + frame, part=part, character=character.name
                )
    return list(bumps.values())
