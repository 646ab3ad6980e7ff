"""A character's way through the scene: its reference, retimed if the scene demands it, and the footsteps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...maths.rotations import length
from ...messages import Message, message
from ...motion.reference import Reference
from ..footsteps.extra_steps import later_footstep
from ..footsteps.search import Footstep, Obstruction, plan_footsteps
from ..terrain import Terrain
from .pacing import slowdown_for_gravity, slower_steps
from .stopping import stopped_before

_FEWEST_SAMPLES = 9  # that can be planned


@dataclass(frozen=True)
class Route:
    """One footstep for each of the reference's stances."""

    reference: Reference
    footsteps: list[Footstep]
    warnings: tuple[Message, ...] = ()  # how it departs from the clip's timing or way

    def during(self, start: float, end: float, terrain: Terrain) -> "Route":
        """The part between two times [s]."""
        reference, count = self.reference, len(self.reference)
        first, last = (
            round((time - reference.begins) / reference.dt) for time in (start, min(end, reference.time(count)))
        )
        first, last = min(max(first, 0), count - _FEWEST_SAMPLES), min(max(last, 0), count - 1)
        steps = [
            later_footstep(step, stance.start, max(stance.start, first), reference, terrain)
            for step, stance in zip(self.footsteps, reference.stances, strict=True)
            if stance.start <= last and stance.end > first
        ]
        return Route(reference.window(first, last), steps, self.warnings)


def plan_route(
    reference: Reference,
    terrain: Terrain,
    level: float,
    names: list[str],
    first_frame: int,
    known: Sequence[Footstep] = (),
) -> Route:
    """Start on ground near `level` [m], or with the `known` footsteps. `names` are the colliders'."""
    who, warnings = reference.character.name, []

    def walk(clip: Reference, taken: Sequence[Footstep]) -> Route:
        steps, obstruction = plan_footsteps(clip, terrain, level, taken) if clip.stances else ([], None)
        return Route(clip, steps) if obstruction is None else _ended(clip, steps, obstruction, names, first_frame)

    if not known and (slowdown := slowdown_for_gravity(reference, float(length(terrain.gravity)))) > 1:
        reference = reference.retimed(np.arange(len(reference)) / slowdown)
        warnings.append(message("slowed_for_gravity", who, first_frame, share=f"{1 / slowdown:.0%}"))
    route = walk(reference, known)
    if (at := slower_steps(route.reference, route.footsteps)) is not None:
        frame = first_frame + round(route.reference.frames[int((np.arange(len(at)) - at > 1).argmax())])
        warnings.append(message("slowed_for_steps", who, frame))
        slowed = route.reference.retimed(at)
        if terrain.is_still:
            route = Route(slowed, route.footsteps[: len(slowed.stances)], route.warnings)
        else:  # what moves is elsewhere by the later times
            route = walk(slowed, ())
    return replace(route, warnings=(*warnings, *route.warnings))


def _ended(
    reference: Reference, steps: list[Footstep], obstruction: Obstruction, names: list[str], first_frame: int
) -> Route:
    """The route that stops before an obstruction, or else runs into it."""
    who, is_named = reference.character.name, obstruction.collider >= 0
    subject = names[obstruction.collider] if is_named else who
    name = f'"{subject}"' if is_named else "the ground"
    way = f"on from the edge of {name}" if obstruction.is_drop else f"past {name}"
    said = partial(
        message, way=way, character=who, remedy="extend the ground" if obstruction.is_drop else "clear the way"
    )
    if (stop := stopped_before(reference, obstruction.stance)) is not None:
        stopped, sample = stop
        warning = said("stops", subject, first_frame + reference.frames[sample])
        return Route(stopped, steps[: len(stopped.stances)], (warning,))
    frame = first_frame + round(reference.frames[reference.stances[obstruction.stance].start])
    blind = [steps[-1].followed_by(stance) for stance in reference.stances[len(steps) :]]
    return Route(reference, steps + blind, (said("cannot_stop", subject, frame),))
