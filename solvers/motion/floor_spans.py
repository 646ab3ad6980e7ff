"""Where a clip leaves its feet for the floor: to lie, kneel, crawl or roll, or to stand on its hands."""

import numpy as np

from ..body.hull import bottoms_of
from ..body.kinematics import place
from ..body.leg_ik import hips
from ..contacts.pad_detection import pads_of
from ..maths.signals import runs
from .reference import Reference

_NEAR = 0.06  # [m] over the floor
_LOW = 0.65  # share of the leg's length under which the hips are no longer those of a body that stands
_TIPPED = 0.4  # cosine of the pelvis's tilt
_LEAD, _TAIL = 0.4, 0.5  # [s] on the feet before and after, in which the way down is set and the way up ends
_SHORTEST_STAND = 0.7  # [s] that is worth a plan of its own


def floor_spans(reference: Reference) -> tuple[tuple[float, float], ...]:
    """The times [s] at which each begins and ends; infinite if it lasts as long as the reference.

    A body on a boom, or one that grips something meanwhile, has none.
    """
    character, dt, pads = reference.character, reference.dt, pads_of(reference.character)
    if character.plane is not None or not character.legs:
        return ()
    placement = place(character, reference.poses)
    soles = bottoms_of(character.points, placement)[:, np.concatenate([leg.points for leg in character.legs])].min(1)
    floor = np.minimum(soles, reference.floor)
    near, is_end = bottoms_of(pads, placement) < floor[:, None] + _NEAR, np.isin(pads.links, _ends(reference))
    low = hips(character, reference.poses)[..., 2].mean(axis=1) - floor < _LOW * character.hip_height
    low |= placement.rotations[:, 0, 2, 2] < _TIPPED  # a stout body on short legs lies higher than that
    on_ends = near[:, is_end].any(axis=1)
    down = (near[:, ~is_end].any(axis=1) & low) | (on_ends & (soles > floor + 2 * _NEAR))
    wanted = np.zeros(len(down), bool)
    for start, end in runs(down | on_ends):
        if down[start:end].any():
            wanted[max(start - round(_LEAD / dt), 0) : end + round(_TAIL / dt)] = True
    for start, end in runs(~wanted) if wanted.any() else ():
        wanted[start:end] = (end - start) * dt < _SHORTEST_STAND
    grips = [each for each in reference.schedule.holds if each.grip is not None]
    return tuple(
        (reference.time(start), reference.time(end) if end < len(wanted) else np.inf)
        for start, end in runs(wanted)
        if not any(grip.start < end and start < grip.end for grip in grips)
    )


def before_the_floor(spans: tuple[tuple[float, float], ...]) -> float:
    """[s] up to which the feet are planned: into the first span, so that the plan's loose end is never followed."""
    return spans[0][0] + _LEAD if spans else np.inf


def _ends(reference: Reference) -> list[int]:
    """The hands and the head, which a body can bring to the floor without leaving its feet."""
    character = reference.character
    return [*(arm.links[-1] for arm in character.arms), *(i for i, k in enumerate(character.links) if k.kind == "head")]
