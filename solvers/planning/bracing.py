"""Find a reference's holds in the scene: what it leans on, and what its hands grip."""

from dataclasses import replace

import numpy as np

from ..body.character import ContactPoints
from ..body.kinematics import place
from ..contacts.pad_detection import Hold, label_pads, pads_of, with_points
from ..errors import SurefootError
from ..job import Array, Grip, Job, Performer
from ..maths.rotations import length
from ..maths.signals import runs
from ..motion.reference import Reference
from .terrain import Terrain, ground_under

_GRIP_REACH = 0.3  # [m] from where the clip has the hand


def with_holds(reference: Reference, performer: Performer, job: Job, terrain: Terrain, lift: float) -> Reference:
    """The reference with its holds, and its character with their points. The scene is `lift` [m] above the clip."""
    character, pads = reference.character, pads_of(reference.character)

    def scene_gaps(points: Array) -> Array:
        raised = points + np.array([0, 0, lift])
        heights, normals, _ = ground_under(terrain, raised, 0.12, 0.2)
        return np.where(normals[:, 2] > 0.8, raised[:, 2] - heights, np.inf)

    down = label_pads(
        character, reference.poses, reference.floor, reference.standing().any(axis=1), scene_gaps, reference.dt
    )
    for override in performer.contacts:
        if not override.part.startswith("foot"):
            link = character.nearest_link(override.part)
            down[
                reference.samples_of(override.first_frame - job.first_frame, override.last_frame - job.first_frame),
                pads.links == link,
            ] = override.down
    grips = [_grip(reference, index, grip, performer, job, terrain, lift) for index, grip in enumerate(performer.grips)]
    for hold in grips:
        down[hold.span, pads.links == hold.point] = False

    used, first = np.flatnonzero(down.any(axis=0)), len(character.points.links)
    holds = [Hold(first + i, start, end) for i, pad in enumerate(used) for start, end in runs(down[:, pad])]
    character = with_points(character, pads, used)
    for hold in grips:
        if hold.end > hold.start:
            holds.append(replace(hold, point=len(character.points.links)))
            palm = ContactPoints(np.array([hold.point]), character.palm(hold.point)[None], np.zeros(1))
            character = with_points(character, palm, np.array([0]))
    return replace(reference, character=character, holds=tuple(holds))


def _grip(
    reference: Reference, index: int, grip: Grip, performer: Performer, job: Job, terrain: Terrain, lift: float
) -> Hold:
    """A hold whose `point` is, for now, the hand's link."""
    names = [collider.name for collider in job.colliders]
    what = f'{grip.part} of "{performer.name}"'
    if grip.collider not in names:
        raise SurefootError(
            f'"{grip.collider}", which {what} grips, is missing or far away; bring it near, or remove the grip.'
        )
    link = reference.character.nearest_link(grip.part)
    span = reference.samples_of(grip.first_frame - job.first_frame, grip.last_frame - job.first_frame)
    if span.stop <= span.start:
        return Hold(link, 0, 0)
    hand = place(reference.character, reference.poses[span.start]).points(link, reference.character.palm(link))
    hand[2] += lift
    which, anchor = terrain.nearest(grip.collider, hand, reference.time(span.start))
    collider = job.colliders[which]
    handed_on = collider.mass > 0 and any(
        other.collider == grip.collider and other.first_frame < grip.first_frame for other in performer.grips
    )
    if length(anchor - hand) > _GRIP_REACH and not handed_on:
        raise SurefootError(
            f'"{grip.collider}" is out of the reach of {what} at frame {grip.first_frame:g}; '
            "move it to the hand, or start the grip at another frame."
        )
    load = collider.mass / grip.company(performer.grips) if collider.hinge is None else 0.0
    return Hold(link, span.start, span.stop, index, hand if handed_on else anchor, which, load)


def without_stances_in_the_air(reference: Reference, terrain: Terrain) -> Reference:
    """A character that hangs keeps its feet still too, which is no stance unless there is ground there."""
    hanging = [hold for hold in reference.holds if hold.grip is not None and not hold.load]

    def is_real(index: int) -> bool:
        stance = reference.stances[index]
        if not any(hold.start < stance.end and stance.start < hold.end for hold in hanging):
            return True
        return bool(ground_under(terrain, stance.footprint.origin, 0.15, 0.1)[2] >= 0)

    return replace(reference, stances=tuple(s for i, s in enumerate(reference.stances) if is_real(i)))


def hangs_at_the_start(performer: Performer, job: Job) -> bool:
    """If so, the clip's height is set by what it grips, and not by the ground."""
    fixed = {collider.name for collider in job.colliders if collider.mass == 0 or collider.hinge is not None}
    return any(grip.collider in fixed and grip.first_frame <= job.first_frame for grip in performer.grips)
