"""A character's way through the scene: its reference, retimed if the scene demands it, with its contacts placed."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...maths.rotations import length
from ...messages import Message, message
from ...motion.reference import Reference
from ..contact_paths import follow_contacts
from ..footsteps.footholds import set_down
from ..footsteps.search import Obstruction, plan_footsteps
from ..initial_guess import body_shift
from ..params import PlanParams
from ..terrain import Terrain, carried_surface
from .pacing import slowdown_for_gravity, slower_steps
from .skidding import fitted_skids
from .stopping import stopped_before

_FEWEST_SAMPLES = 9  # that can be planned


@dataclass(frozen=True)
class Route:
    reference: Reference
    warnings: tuple[Message, ...] = ()  # how it departs from the clip's timing or way


def window_of(reference: Reference, start: float, end: float, terrain: Terrain, on_time: bool = False) -> Reference:
    """The part between two times [s], which begins on a sample unless it is to be `on_time`."""
    count = len(reference)
    first, last = ((time - reference.begins) / reference.dt for time in (start, min(end, reference.time(count))))
    first, last = min(max(first if on_time else round(first), 0), count - _FEWEST_SAMPLES), min(round(last), count - 1)
    begins, contacts = reference.time(first), []
    for each in reference.schedule:
        since = reference.time(each.start)
        contacts.append(replace(each, surface=carried_surface(terrain, each.surface, since, max(since, begins))))
    window = replace(reference, schedule=reference.schedule.with_contacts(contacts))
    return replace(window.retimed(np.arange(first, last + 1e-6)), begins=begins)


def plan_route(reference: Reference, terrain: Terrain, level: float, known: int = 0) -> Route:
    """Start on ground near `level` [m], or with the first `known` stances where they are."""
    who, first_frame, warnings = reference.character.name, reference.first_frame, []
    if not known and (slowdown := slowdown_for_gravity(reference, float(length(terrain.gravity)))) > 1:
        reference = reference.retimed(np.arange(len(reference)) / slowdown)
        warnings.append(message("slowed_for_gravity", who, first_frame, share=f"{1 / slowdown:.0%}"))
    route = _walked(reference, terrain, level, known)
    if not known and (skids := fitted_skids(route.reference, terrain)) is not None:
        warnings.append(message("skid", who, reference.scene_frame(skids[1])))
        route = _walked(skids[0], terrain, level, 0)
    if (at := slower_steps(route.reference)) is not None:
        frame = route.reference.scene_frame(int((np.arange(len(at)) - at > 1).argmax()))
        warnings.append(message("slowed_for_steps", who, frame))
        route = replace(route, reference=route.reference.retimed(at))
        if not terrain.is_still:  # what moves is elsewhere by the later times
            route = _walked(route.reference, terrain, level, 0)
    return Route(_with_pads_down(route.reference, terrain), (*warnings, *route.warnings))


def _walked(reference: Reference, terrain: Terrain, level: float, known: int) -> Route:
    stances = reference.schedule.stances
    placed, obstruction = plan_footsteps(reference, terrain, level, known) if stances else ([], None)
    # Beyond an obstruction they keep the last shift, whatever is there.
    placed += [replace(each, surface=each.source).moved(placed[-1].shift) for each in stances[len(placed) :]]
    reference = replace(reference, schedule=reference.schedule.edited(stances, placed))
    return Route(reference) if obstruction is None else _ended(reference, obstruction, terrain.names)


def _with_pads_down(reference: Reference, terrain: Terrain) -> Reference:
    """Each pad goes with the feet, onto whatever is there. With nothing there, it has no contact."""
    pads, placed = [each for each in reference.schedule.holds if each.grip is None], []
    if pads:
        character, (feet, support) = reference.character, follow_contacts(reference, terrain)
        body, links = body_shift(reference, support, PlanParams()), character.patch_origins[0]
        for pad in pads:
            shift = body[pad.span]
            for index, leg in enumerate(character.legs):
                # A knee goes with its own foot, which a stance may have moved from the clip's.
                if links[pad.patch] in leg.knees and reference.schedule.standing[pad.span, index].all():
                    shift = (feet.ankles - reference.feet.ankles)[pad.span, index]
            moved = replace(pad, surface=pad.source).moved(shift.mean(axis=0))
            placed.append(set_down(moved, reference, terrain.at(reference.time(pad.start))))
    return replace(reference, schedule=reference.schedule.edited(pads, [p for p in placed if p.surface.collider >= 0]))


def _ended(reference: Reference, obstruction: Obstruction, names: list[str]) -> Route:
    """The route that stops before an obstruction, or else runs into it."""
    who, is_named = reference.character.name, obstruction.collider >= 0
    subject = names[obstruction.collider] if is_named else who
    name = f'"{subject}"' if is_named else "the ground"
    way = f"on from the edge of {name}" if obstruction.is_drop else f"past {name}"
    remedy = "extend the ground" if obstruction.is_drop else "clear the way"
    said = partial(message, way=way, character=who, remedy=remedy)
    if (stop := stopped_before(reference, obstruction.stance)) is not None:
        stopped, sample = stop
        return Route(stopped, (said("stops", subject, reference.first_frame + reference.frames[sample]),))
    frame = reference.scene_frame(reference.schedule.stances[obstruction.stance].start)
    return Route(reference, (said("cannot_stop", subject, frame),))
