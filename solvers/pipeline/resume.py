"""Auto Update's short cut: keep the last result up to shortly before the edit, and solve only the rest.

The kept part is not copied but replayed from its recorded torques in the new scene, so the whole is still one rollout.
"""

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from ..job import Collider, Job
from ..maths.rotations import length
from ..planning.path.route import plan_route
from ..rollout.retry import Stretch
from ..rollout.rollout import Actor, Rollout
from ..simulation.timeline import is_fixed
from ..simulation.world import World
from .prepare import PreparedJob

_LOOK_AHEAD = 1.5  # [m] from a changed object at which the walk begins to change
_WORTH_KEEPING = 1.0  # [s]


@dataclass(frozen=True)
class LastSolve:
    """A finished solve of one character."""

    prepared: PreparedJob
    added: tuple[Collider, ...]  # the floor, if the scene had none
    names: list[str]  # of the world's colliders
    actor: Actor
    stretches: list[Stretch]


def remember(prepared: PreparedJob, rollout: Rollout, stretches: list[Stretch]) -> LastSolve | None:
    """None unless it can be resumed: by its method, alone, in a still scene, at the clip's own timing."""
    world, controller = rollout.world, rollout.actors[0].controller
    setup = controller.setup
    plain = (
        controller.can_take_over and not setup.performer.grips and not setup.route.warnings and not setup.floor_spans
    )
    if not plain or not world.is_quiet:
        return None
    added = world.job.colliders[len(prepared.job.colliders) :]
    return LastSolve(prepared, added, world.names, rollout.actors[0], stretches)


def frames_to_keep(last: LastSolve, prepared: PreparedJob) -> int:
    """The last frame, counted from 0, that the edit cannot have changed; 0 to start afresh."""
    if not _same(_without_scene(last.prepared.job), _without_scene(prepared.job)):
        return 0
    if len(last.prepared.fitted[0].clip.matrices) != len(prepared.fitted[0].clip.matrices):
        return 0  # the first push has come or the last has gone, and with it the clip's run-out
    old, new, moments = last.prepared.job, prepared.job, last.actor.moments
    if not all(map(is_fixed, new.colliders)):
        return 0
    path, first = np.array([moment.state.pose.root for moment in moments]), len(moments) - 1
    for ours, theirs in ((old, new), (new, old)):
        others = {collider.name: collider for collider in theirs.colliders}
        for collider in ours.colliders:
            if not _same(collider, others.get(collider.name)):
                corners = collider.vertices[collider.triangles.ravel(), :2]
                near = (
                    length(path[:, :2] - np.clip(path[:, :2], corners.min(axis=0), corners.max(axis=0))) < _LOOK_AHEAD
                )
                first = min(first, int(near.argmax()) if near.any() else first)
        for push in set(ours.performers[0].pushes) - set(theirs.performers[0].pushes):
            first = min(first, int(push.frame) - new.first_frame - 1)
    first = min(first, len(moments) - round(0.5 * new.fps))
    # A new controller takes over best where the old one was calm, on time and had nothing left to mend.
    troubled = min((stretch.first for stretch in last.stretches), default=first)
    pushed = min((int(push.frame) - new.first_frame - 1 for push in old.performers[0].pushes), default=first)
    untouched = enumerate(moments[: max(min(first, troubled, pushed) + 1, 0)])
    calm = [frame for frame, moment in untouched if moment.distress < 0.3 and abs(moment.clip_frame - frame) < 0.01]
    return calm[-1] if calm and calm[-1] >= _WORTH_KEEPING * new.fps else 0


def resumed_rollout(last: LastSolve, prepared: PreparedJob, world: World, frame: int) -> Rollout | None:
    """A rollout in `world` that has got as far as `frame`, or None if the new scene calls for other timing."""
    world.add_colliders(last.added)
    earlier, fitted, time = last.actor.controller.setup, prepared.fitted[0], frame / prepared.job.fps
    reference = earlier.route.reference.with_character(last.actor.multibody.character)
    numbers = {name: index for index, name in enumerate(world.names)}
    stances = reference.schedule.stances
    colliders = [numbers.get(name, -1) for name in last.names] + [-1]
    renumbered = [replace(s, surface=replace(s.surface, collider=colliders[s.surface.collider])) for s in stances]
    taken = sum(reference.time(stance.start) < time + 0.3 for stance in stances)
    schedule = reference.schedule.edited(stances, renumbered)
    route = plan_route(replace(reference, schedule=schedule), world.terrain, reference.floor, taken)
    kept = slice(round(time / reference.dt))
    if not np.array_equal(route.reference.frames[kept], reference.frames[kept]):
        return None
    # The clip and the fit are the same, or no frame would have been kept.
    setup = replace(earlier, route=route, world=world, terrain=world.terrain, performer=fitted.performer, begins=time)
    setup = replace(setup, progress=lambda: None)  # the earlier one reports to a job that is over
    rollout = Rollout(world, [type(last.actor.controller)(setup)], [last.actor.moments[0].state])
    return rollout if rollout.repeat(last.actor, frame) else None


def _without_scene(job: Job) -> Job:
    return replace(job, colliders=(), performers=tuple(replace(performer, pushes=()) for performer in job.performers))


def _same(a: Any, b: Any) -> bool:
    """Equality for a job's plain data, arrays included."""
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return bool(np.array_equal(a, b))
    if is_dataclass(a):
        return type(a) is type(b) and all(_same(getattr(a, f.name), getattr(b, f.name)) for f in fields(a))
    if isinstance(a, tuple):
        return isinstance(b, tuple) and len(a) == len(b) and all(map(_same, a, b))
    return bool(a == b)
