"""Say what happened in a rollout, in the animator's terms."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY, kind_of
from ..body.strength import adult_limits
from ..control.controller import Phase
from ..control.distress import FALLEN
from ..control.muscles import keyed_beyond_the_cap
from ..job import Array, ContactOverride, Report
from ..maths.signals import runs
from ..messages import Message, message
from ..motion.loop import RepeatsReport
from ..motion.reference import Reference
from ..rollout.blow_up import hardest_mover
from ..rollout.retry import Stretch
from ..rollout.rollout import Actor
from . import advice
from .clip_error import clip_error, is_retimed
from .to_bones import baked_bones

_CRUSH = 100.0  # [body weights]
_CRUSHING = 0.1  # [s] which no landing lasts
_NOTABLE_STRENGTH = 1.25  # times an athlete's
_TOPPLING = 0.8  # [s] before a fall, in which straying is part of it
_MOST_SPANS = 6


def build_report(actor: Actor, stretches: list[Stretch], bones: dict[str, Array] | None = None) -> Report:
    """`stretches` are this actor's own, and `bones` its `baked_bones` if they are at hand."""
    builder = _ReportBuilder(actor, stretches, bones or baked_bones(actor))
    report = builder.report(0, len(builder.error.joints))
    is_loop = actor.controller.setup.settings.loop != "OFF"
    return RepeatsReport(**vars(report), of_frames=builder.report) if is_loop else report


class _ReportBuilder:
    """One actor's record, frame by frame. Frames count from 0 until they go into a report."""

    def __init__(self, actor: Actor, stretches: list[Stretch], bones: dict[str, Array]) -> None:
        self._actor, self._stretches, self.error = actor, stretches, clip_error(actor, bones)
        self._setup, self._world = actor.controller.setup, actor.controller.world
        self._character = actor.multibody.character
        self._name, self._first = self._character.name, self._world.job.first_frame
        self._torques = self._by_frame(np.abs([command.torques for command in actor.commands]))
        wrenches = [command.pelvis_wrench for command in actor.commands]
        self._assisted = self._by_frame(np.array([wrench is not None and wrench.any() for wrench in wrenches]))

    def _by_frame(self, values: Array) -> Array:
        """For each control step -> the largest of those that lead to each frame."""
        largest = values.reshape(-1, self._world.steps_a_frame, *values.shape[1:]).max(axis=1)
        return np.concatenate([np.zeros_like(largest[:1]), largest])

    def report(self, start: int, end: int) -> Report:
        """Of the frames from `start` up to `end`, numbered as if they began on the job's first frame."""
        actor, setup, first, frames = self._actor, self._setup, self._first, slice(start, end)
        fell_at, down_at = (
            None if at is None or at >= end else max(at, start) for at in (actor.fell_at, actor.down_at)
        )
        upright = slice(start, end if down_at is None else down_at)
        assisted = self._assisted[frames]
        notes = [
            *setup.clip.warnings,
            *setup.warnings,
            *_within((*setup.route.warnings, *actor.controller.retimings), first, frames),
        ]
        notes += self._collisions(upright, frames) + _within(self._lost_grips(), first, frames) + self._timing(upright)
        notes += self._strays(frames, down_at)
        if assisted.any():
            notes.append(self._with_spans("assisted", self._name, runs(assisted)))
        notes += self._falls(start, end)
        notes += self._strength(frames)
        torques = self._torques[frames].max(axis=0)
        return Report(
            fell=fell_at is not None,
            fell_frame=None if fell_at is None else first + fell_at - start,
            assisted_frames=tuple((first + np.flatnonzero(assisted)).tolist()),
            figures={
                "error_mm": 1e3 * float(self.error.joints[frames].mean()),
                "strength": float((torques / self._character.athlete_torques).max()),
                "adult_strength": float((torques / self._character.per_dof(adult_limits(self._character))[3:]).max()),
            },
            stretches=tuple(
                (first + max(stretch.first - start, 0), first + min(stretch.last, end - 1) - start, stretch.remedy)
                for stretch in self._stretches
                if stretch.first < end and stretch.last > start
            ),
        ).with_messages(*notes)

    def _with_spans(self, kind: str, subject: str, spans: list[tuple[int, int]], **details: object) -> Message:
        """A message that lists stretches, which are starts and exclusive ends within the report."""
        ends = [(self._first + start, self._first + end - 1) for start, end in spans]
        listed = ", ".join(f"{first}-{last}" if last > first else str(first) for first, last in ends[:_MOST_SPANS])
        listed = f"frame{'s' * (ends[0][0] < ends[-1][1])} {listed}{' and more' * (len(ends) > _MOST_SPANS)}"
        return message(kind, subject, ends[0][0], ends[-1][1], spans=listed, **details)

    def _falls(self, start: int, end: int) -> list[Message]:
        """Each fall, and each time that it got up; or else why it did not, if it was to."""
        actor, notes, first = self._actor, [], self._first - start
        phases, is_down = (
            [m.phase for m in actor.moments],
            np.array([m.distress >= FALLEN for m in actor.moments[:end]]),
        )
        for falls, stands in runs(is_down | [phase in (Phase.FALLEN, Phase.RISING) for phase in phases[:end]]):
            if stands > start and is_down[falls]:
                remedies = advice.worded(advice.against_falling(actor, max(falls, start)), "keep it up")
                notes.append(message("falls", self._name, first + max(falls, start), advice=remedies))
            rises = [frame for frame in range(max(falls, start), stands) if phases[frame] is Phase.RISING]
            if rises and stands < end:
                notes.append(message("gets_up", self._name, first + rises[0], first + stands))
            elif stands == end and is_down[falls] and self._setup.settings.after_fall == "GET_UP":
                notes.append(message("stays_down", self._name, first + end - 1, why=advice.for_getting_up(actor)))
        return notes

    def _timing(self, upright: slice) -> list[Message]:
        lead = self.error.lead[upright]
        lead = lead - lead[:1] * bool(upright.start)
        if self._setup.route.warnings or self._actor.controller.retimings or not is_retimed(lead):
            return []
        kind = "own_pace" if self._actor.controller.is_self_driven else "retimed"
        frame = self._first + int((np.abs(lead) > 0.5).argmax())
        return [message(kind, self._name, frame, lead=f"{np.abs(lead).max():.0f}")]

    def _strays(self, frames: slice, fell_at: int | None) -> list[Message]:
        """Straying that follows a push is told as the push's doing, and needs no advice."""
        actor, error, fps, start = self._actor, self.error, self._world.job.fps, frames.start
        if fell_at is not None:
            frames = slice(start, max(fell_at - round(_TOPPLING * fps), start))
        notes, pushed = [], dict[str, Array]()
        for kind, spans, errors in (
            ("strays_in_pose", error.strays_in_pose(frames, fps), error.pose[frames]),
            ("strays_from_path", error.strays_from_path(frames, fps), error.off_path(frames)),
        ):
            own = []
            for span in spans:
                if push := advice.push_before(actor, start + span[0]):
                    pushed.setdefault(push.name, np.zeros(len(errors), bool))[slice(*span)] = True
                else:
                    own.append(span)
            if own:
                worst, (first, end) = max((float(np.nanmax(errors[slice(*span)])), span) for span in own)
                remedies = advice.against_straying(actor, start + first, start + end - 1, kind == "strays_from_path")
                size = {"mm": f"{1e3 * worst:.0f}", "metres": f"{worst / self._setup.scale:.2g}"}
                suggestion = advice.worded(remedies, "keep closer")
                notes.append(self._with_spans(kind, self._name, own, advice=suggestion, **size))
        notes += [self._with_spans("pushed_off", name, runs(off), character=self._name) for name, off in pushed.items()]
        return notes

    def _strength(self, frames: slice) -> list[Message]:
        character, notes = self._character, []
        shares = self._torques[frames] / character.athlete_torques
        if shares.max() > _NOTABLE_STRENGTH:
            part = character.links[character.dof_links[6 + shares.max(axis=0).argmax()]].part
            details = {"times": f"{shares.max():.1f}", "part": kind_of(part).replace("_", " ")}
            notes.append(
                self._with_spans("strength", self._name, runs(shares.max(axis=1) > _NOTABLE_STRENGTH), **details)
            )
        if (cut := keyed_beyond_the_cap(character, self._setup.performer.muscles)[frames]).any():
            frame, most = self._first + int(cut.argmax()), character.max_strength
            remedy = advice.worded(["raise Most Strength"] * (most < advice.MOST_STRENGTH), "allow more")
            notes.append(message("strength_capped", self._name, frame, times=f"{most:g}", advice=remedy))
        return notes

    def _lost_grips(self) -> list[Message]:
        """After a fall, the hand is no longer where its object was put."""
        notes, fell_at = [], self._actor.down_at
        last = self._first + (self._world.job.frame_count - 1 if fell_at is None else fell_at)
        for hand in self._world.hands_of(self._character).values():
            grip, lost = hand.grip, partial(message, hand=hand.grip.part, character=self._name)
            if hand.state.slipped_at is not None:
                notes.append(lost("grip_slips", grip.collider, hand.state.slipped_at))
            elif hand.state.closed_at is None and grip.first_frame <= last and grip.last_frame >= self._first:
                notes.append(lost("grip_misses", grip.collider, grip.first_frame))
        return notes

    def _collisions(self, upright: slice, frames: slice) -> list[Message]:
        """The first hard knock against each object, other than feet on the ground, and the first crushing."""
        character, moments, bumps = self._character, self._actor.moments, dict[str, Message]()
        weight = STANDARD_GRAVITY * character.mass
        for frame, moment in enumerate(moments[upright], self._first):
            for touch in self._actor.knocks(moment):
                if touch.other not in bumps:
                    part = kind_of(character.links[touch.link].part).replace("_", " ")
                    bumps[touch.other] = message("bump", touch.other, frame, part=part, character=self._name)
        notes = list(bumps.values())
        loads = np.array([sum(touch.force for touch in moment.touches) for moment in moments[frames]])
        for start, end in runs(loads > _CRUSH * weight):
            if end - start > max(_CRUSHING * self._world.job.fps, 2):
                hardest = max(moments[frames][start].touches, key=lambda touch: touch.force)
                other = hardest_mover(self._world.job, moments[frames][start:end]) or hardest.other
                first, last = self._first + start, self._first + end - 1
                return [*notes, message("crushed", other, first, last, character=self._name)]
        return notes


def _within(messages: Sequence[Message], first: int, frames: slice) -> list[Message]:
    """Those that begin before the end of these frames, with the frames renumbered to begin on `first`."""
    kept = []
    for each in messages:
        if each.frames is None:
            kept.append(each)
        elif each.frames[0] < first + frames.stop:
            begins, ends = (np.clip(each.frames, first + frames.start, first + frames.stop - 1) - frames.start).tolist()
            kept.append(replace(each, frames=(begins, ends)))
    return kept


def contacts_used(reference: Reference, first_frame: int) -> tuple[ContactOverride, ...]:
    """The contacts but for the grips, by the clip's frames."""
    character, frames = reference.character, (first_frame + reference.frames).tolist()
    parts = [character.links[link].part for link in character.patch_origins[0]]
    used = (each for each in reference.schedule if each.grip is None)
    return tuple(ContactOverride(parts[each.patch], frames[each.start], frames[each.end - 1], True) for each in used)
